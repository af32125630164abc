import json

import pytest
from click.testing import CliRunner

from saabeval.bench import scaling, setup
from saabeval.bench.setup import Bench, Settings, verdict
from saabeval.cli import main
from saabeval.processes import Cost

QUICK = ("--frames", 1, "--decode-frames", 2, "--repeats", 1)


def bench(*arguments):
    return CliRunner().invoke(main, ["bench", *map(str, (*QUICK, *arguments))])


def test_sections_run_apart_and_add_up(peers, colour_clip, tmp_path):
    for section in ("encode", "decode", "scaling", "curve"):
        result = bench(colour_clip, "-o", tmp_path, "--section", section)
        assert result.exit_code == 0, result.stderr
    results = json.loads((tmp_path / "bench.json").read_text())
    rows = {section: {row["name"]: row for row in result["rows"]} for section, result in results.items()}
    fast, peer = rows["encode"]["fast"], rows["encode"]["x265 medium"]
    assert fast["ratio"] == pytest.approx((fast["qp27"] + fast["qp37"]) / (peer["qp27"] + peer["qp37"]))
    assert rows["decode"]["saabdec, learned stream"]["frames"] == 2
    assert [row["met"] for name, row in rows["scaling"].items() if "identical" in name] == ["yes", "yes"]
    assert rows["curve"]["x265 veryslow"]["bd_rate_y"] == 0
    assert {path.name for path in tmp_path.iterdir()} == {"bench.json", "bench.md", "cache", "time-against-bd-rate.png"}


def test_first_runs_get_an_empty_cache_each(tmp_path, monkeypatch):
    """A real first run compiles for longer than all these tests take."""
    caches = []

    def pretend(name, command, environment=None):
        caches.extend((environment or {}).values())
        return Cost(1, 50 if environment else 1, 1)

    monkeypatch.setattr(setup, "run_process", pretend)
    monkeypatch.setattr(scaling, "run_process", pretend)
    made = Bench(Settings((), tmp_path, 1, 1, 1, (), 1, None), tmp_path)
    assert str(made.frames[0].format) == "1920x1080 4:2:0 8-bit" and made.frames[0].planes[1].std() > 1
    assert [row["met"] for row in scaling.measure_startup(made)[-2:]] == ["yes", "no"]
    assert len(set(caches)) == 2


@pytest.mark.parametrize(("section", "program"), [("encode", "x265"), ("decode", "ffmpeg")])
def test_a_missing_peer(tmp_path, monkeypatch, section, program):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = bench("-o", tmp_path, "--section", section)
    assert result.exit_code == 1 and f"{program} is not on PATH" in result.stderr


def test_verdicts():
    assert [verdict(2, 1.5)["met"], verdict(2, 1.5, at_least=True)["met"]] == ["no", "yes"]
