import json
import shutil
import subprocess

import numpy as np
import pytest

from saabcodec import SaabError
from saabeval.coders.parse import parse_coder, parse_coders
from saabeval.curves.bd import deltas
from saabeval.metrics.table import MS_SSIM
from saabeval.report.rd_plots import Line, mean_plot

DCT, OTHER = "--preset fast --strategy dct", "--preset paper --strategy dct"
TABLE = "config,bpp,psnr_rgb,source\n" + "".join(
    f"{name},{n}.5,3{n}.25,{name} et al.\n" for name in "AB" for n in range(4)
)
POINTS = [(n + 0.5, {"psnr_rgb": 30.25 + n}) for n in range(4)]


def mean_curve(run, config):
    rows = [row for row in run.rows("points.csv") if row["config"] == config]
    by_qp = np.reshape([(8 * int(row["bytes"]) / (80 * 64), float(row["psnr_rgb"])) for row in rows], (5, 4, 2))
    return [tuple(point) for point in by_qp.mean(0).tolist()]


@pytest.fixture(scope="module")
def measured(compare_to, pictures):
    return compare_to(pictures, DCT, OTHER, "--name", "Base", "--name", "_Mine $x$", rd_plots=True)


@pytest.fixture(scope="module")
def published(measured, tmp_path_factory):
    """Curves at 1.25 and 2 times the anchor's rate."""
    path = tmp_path_factory.mktemp("published") / "theirs.csv"
    rows = [
        f"{name},{bpp * x},{psnr},a paper\n"
        for name, x in (("Near", 1.25), ("Far", 2))
        for bpp, psnr in mean_curve(measured, "anchor")
    ]
    path.write_text("config,bpp,psnr_rgb,source\n" + "".join(rows))
    return path


def test_the_mean_curves_bd_rate_stands_beside_the_mean_of_the_pictures(measured):
    row = next(row for row in measured.table("mean-curve") if row["config"] == "test")
    of_the_curve = deltas(mean_curve(measured, "anchor"), mean_curve(measured, "test")).rate
    assert row["curve_rgb"] == pytest.approx(of_the_curve, abs=1e-3) != row["mean_rgb"]
    assert row["mean_rgb"] == pytest.approx(np.mean(measured.numbers("bd.csv", "bd_rate_rgb")[:5]), abs=1e-5)
    assert all(row[f"{key}_low"] < row[key] < row[f"{key}_high"] for key in ("curve_rgb", "mean_rgb"))
    assert "of the mean curve" in measured.said and "mean of the pictures' BD-rates" in measured.said


def test_the_interval_is_in_every_form(measured):
    row = measured.table("summary")[1]
    interval = f"[{row['mean_y_low']:+.2f}, {row['mean_y_high']:+.2f}]"
    assert all(
        interval in text for text in (measured.said, *map(measured.text, ("tables/summary.md", "tables/summary.tex")))
    )
    assert float(measured.rows("bd.csv")[-1]["bd_rate_y_low"]) == pytest.approx(row["mean_y_low"], abs=1e-6)
    assert f"{row['mean_y_high']:+.2f}" in measured.text("tables/bd.tex")


@pytest.mark.skipif(not shutil.which("pdffonts"), reason="poppler is not on PATH")
def test_pdfs_are_one_column_wide_with_embedded_fonts_and_the_names(measured):
    for name, pages in (("mean-psnr-rgb", 1), ("rd-psnr-rgb", 5)):
        path = measured.folder / "plots" / f"{name}.pdf"
        fonts, facts = (subprocess.check_output([tool, path], text=True) for tool in ("pdffonts", "pdfinfo"))
        assert all("TrueType" in line and line.split()[-5] == "yes" for line in fonts.splitlines()[2:])
        assert f"Pages: {pages} " in " ".join(facts.split()) and "size: 248.4 x" in " ".join(facts.split())
        text = subprocess.check_output(["pdftotext", path, "-"], text=True)
        assert all(part in text for part in ("Base", "_Mine $x$", "bits per pixel"))


def test_published_curves_as_the_anchor_and_as_tests(compare_to, pictures, published):
    run = compare_to(pictures, f"{published}:near", DCT, "--test", published, "--range", 31, 36)
    rows = {row["name"]: row for row in run.table("mean-curve")}
    assert list(rows) == ["Far", "Near (anchor)", f"saabenc {DCT}"]
    assert [row["curve_rgb"] for row in rows.values()] == [pytest.approx(60), 0, pytest.approx(-20, abs=1e-3)]
    assert (rows["Far"]["curve_rgb_from"], rows["Far"]["curve_rgb_to"], rows["Far"]["curve_rgb_low"]) == (31, 36, None)
    assert [row["test1_rgb"] for row in run.table("against-published")] == pytest.approx([-20, -50], abs=1e-3)
    assert run.numbers("bd.csv", "bd_rate_rgb") == pytest.approx([-20, 60], abs=1e-3)
    assert "Near from a paper" in run.text("report.html") and "from 31 to 36 dB" in run.text("tables/mean-curve.tex")


def test_our_mean_curves_serve_as_published_ones(compare_to, pictures, measured):
    run = compare_to(pictures, f"{measured.folder}/mean-curves.csv:anchor", DCT)
    assert run.numbers("bd.csv", "bd_rate_rgb") == pytest.approx([0], abs=1e-3) and "anchor is Base" in run.said


def test_a_range_that_a_curve_does_not_cover_gives_no_figure(compare_to, pictures, published):
    run = compare_to(pictures, f"{published}:Near", DCT, "--range", "20:36")
    assert run.rows("bd.csv")[0]["bd_rate_rgb"] == "" and "not all of 20 to 36" in run.said


def test_a_curve_of_other_pictures_or_for_video_is_not_passed_in_silence(compare_to, pictures, colour_clip, tmp_path):
    (path := tmp_path / "kodak.csv").write_text(TABLE)
    assert "these 1 are not that set" in compare_to(pictures / "p1.png", f"{path}:A", DCT).said
    assert "mean curve over pictures, but BQMall" in compare_to(colour_clip, f"{path}:A", DCT).said
    path.write_text("bpp,ms-ssim\n1,0.9\n2,0.95\n")
    assert "add --metric ms-ssim" in compare_to(pictures, path, DCT).said


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.replace(",", ";").replace(".5", ",5").replace(".25", ",25"),
        "Kodak, mean of 24\n\n" + TABLE.replace("config,bpp,psnr_rgb", "Method,Rate (bpp),RGB-PSNR (dB)"),
        TABLE.replace("\nA,1", "\n,1").replace("bpp", "bits per pixel"),
    ],
    ids=lambda _: "",
)
def test_every_spelling_gives_the_same_curves(tmp_path, content):
    (tmp_path / "curves.csv").write_text(content)
    curves = parse_coders(f"{tmp_path}/curves.csv")
    assert [(curve.name, curve.source, curve.points) for curve in curves] == [(n, f"{n} et al.", POINTS) for n in "AB"]


@pytest.mark.parametrize(("psnr", "ms_ssim"), [("psnr", "ms-ssim"), ("psnr-rgb", "ms-ssim-rgb")])
def test_compressais_json(tmp_path, capsys, psnr, ms_ssim):
    results = {psnr: [35, 30.5], ms_ssim: [0.99, 0.9], "bpp": [1, 0.25], "encoding_time": [2, 1], "lpips": [0, 1]}
    (tmp_path / "vtm.json").write_text(json.dumps({"name": "VTM", "description": "", "results": results}), "utf-8-sig")
    curve = parse_coder(f"{tmp_path}/vtm.json")
    assert curve.name == "VTM" and capsys.readouterr().err.endswith("not read: lpips\n")
    assert curve.points == [(0.25, {"psnr_rgb": 30.5, "ms_ssim": 0.9}), (1, {"psnr_rgb": 35, "ms_ssim": 0.99})]


def test_ms_ssim_may_be_given_in_db(tmp_path):
    (tmp_path / "db.csv").write_text("bpp,MS-SSIM (dB)\n1,10\n2,20\n")
    values = [scores["ms_ssim"] for _, scores in parse_coder(f"{tmp_path}/db.csv").points]
    assert values == pytest.approx([0.9, 0.99]) and list(map(MS_SSIM.scale, values)) == pytest.approx([10, 20])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", TABLE, "holds the configs A, B; choose one"),
        ("a.csv", "bpp,psnr\n1,30\n2,35\n", "head that column psnr_rgb or psnr_y"),
        ("a.csv", "bpp,ms_ssim\n1,10\n2,20\n", "line 2: .* if it is in dB, head it ms_ssim_db"),
        ("a.csv", "bpp,psnr_rgb\n1,30\n,35\n", "line 3 has no bpp"),
        ("a.csv", "bpp,psnr_rgb\n1,30\n", "1 point.s., which is no curve"),
        ("a.json", "{", "is not JSON"),
        ("a.json", "[1]", 'needs "results"'),
        ("a.json", '{"results": {"bpp": [1, 2], "psnr": [30]}}', "2 of bpp, 1 of psnr_rgb"),
        ("a.json", '{"results": {"bpp": [1, "2"], "psnr": [30, 31]}}', '"2" in bpp is not a number'),
        ("a.json", '{"results": {"bpp": [0, 2], "psnr": [30, 31]}}', "0 in bpp must be positive"),
    ],
    ids=lambda _: "",
)
def test_refusals_name_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(SaabError, match=message):
        parse_coder(str(tmp_path / name))


@pytest.mark.parametrize("names", [[f"Coder {n}" for n in range(12)], ["A very long name of a coder, " * 4, "B"]])
def test_the_legend_covers_nothing_and_lines_differ_without_colour(names):
    lines = [Line(name, [(1, 30 + n), (2, 33 + n)], n, bool(n)) for n, name in enumerate(names)]
    figure = mean_plot(lines, MS_SSIM, None)
    figure.draw_without_rendering()
    [legend], [axes] = figure.legends, figure.axes
    box = legend.get_window_extent()
    assert not box.overlaps(axes.get_tightbbox()) and 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert axes.bbox.height > 1.9 * figure.dpi
    assert len({handle.get_marker() for handle in legend.legend_handles}) == len(names)
