import csv
import re

import numpy as np
import pytest

from saabeval.paper import published
from saabeval.paper.measures import Fits, coding_gain, decorrelation_cost, energy_compaction, kappa


@pytest.fixture(scope="module")
def folder(run, clips, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    run("saabeval", "paper", clips, "-o", folder, "--frames", 1)
    return folder


def table(folder, name):
    return list(csv.DictReader((folder / "tables" / f"{name}.csv").read_text().splitlines()))


def test_all_items_and_each_table_in_three_forms(folder):
    page = (folder / "report.html").read_text()
    assert re.findall(r"<h2[^>]*>(\d+)\.", page) == [str(number) for number in range(1, 12)]
    for suffix in ("csv", "tex", "md"):
        assert len(list(folder.glob(f"tables/*.{suffix}"))) == page.count("<table>")
    assert len(list(folder.glob("plots/*.png"))) == len(list(folder.glob("plots/*.pdf"))) == page.count("<img")


def test_the_papers_figures_stand_beside_ours(folder):
    ours, theirs, *_, their_mean = table(folder, "strategies-by-clip")
    assert ours["clip"].startswith("BQMall") and ours["bd_rate_y_III"]
    assert (theirs["bd_rate_y_III"], their_mean["bd_rate_y_III"]) == ("-2.03", "-3.07")
    summary = table(folder, "strategies")[-1]  # of BQMall alone, since the paper lacks the other clip
    assert (summary["bd_rate_y_ours"], summary["bd_rate_y_paper"]) == (ours["bd_rate_y_III"], "-2.03")
    assert table(folder, "precision")[0]["digits_20"] == ours["bd_rate_y_III"]
    assert table(folder, "single-kernels")[12]["modes"] == "17, 18"


def test_the_analyses_keep_their_identities(folder):
    for row in table(folder, "energy-compaction"):
        assert float(row["klt"]) >= max(float(row[key]) for key in ("dct", "saab", "saab2")) - 1e-4
    assert float(table(folder, "decorrelation")[0]["klt"]) == pytest.approx(0, abs=0.1)
    assert sum(float(row["mean"]) for row in table(folder, "mode-shares")) == pytest.approx(100)


def test_another_kind_of_kernel_set_is_refused(run, clips, tmp_path):
    assert "24 8x8 kernels" in run("saabeval", "paper", clips, "-o", tmp_path, "--kernels", "default", status=1).stderr


@pytest.mark.parametrize("figures", [published.SINGLE_KERNELS, published.SBT_SHARE, published.VARIANCE_CHANGE])
def test_the_published_rows_give_the_published_means(figures):
    rows = [row for name, row in figures.items() if name != "mean"]
    assert np.mean(rows, axis=0) == pytest.approx(figures["mean"], rel=0.005, abs=0.01)  # its own sums are that loose


def test_measures_by_hand():
    values = np.array([[2.0, 1.0], [-2.0, -1.0]])
    assert energy_compaction(values).tolist() == [0.8, 1]
    assert decorrelation_cost(values) == 4
    assert coding_gain(values) == pytest.approx(10 * np.log10(2.5 / 2))
    assert kappa(24.899, 37) == pytest.approx(21.6978, rel=2e-3)  # the paper's PeopleOnStreet
    assert kappa(64, 22) == pytest.approx(64 / 13 + 0.57 * 2 ** (10 / 3) * np.log2(2**0.5 * np.e))


def test_the_right_density_fits_best():
    random = np.random.default_rng(0)
    for values, is_laplace in ((random.laplace(size=5000), True), (random.normal(size=5000), False)):
        fits = Fits.of(values)
        assert (fits.laplace_bits < fits.gauss_bits) == is_laplace
        assert -np.log2([fits.laplace(values), fits.gauss(values)]).mean(1) == pytest.approx(
            [fits.laplace_bits, fits.gauss_bits]
        )
