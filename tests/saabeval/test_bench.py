import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from saabeval.bench import SECTIONS, avx2, run, setup, startup
from saabeval.bench.curve import relative_times
from saabeval.bench.saved import overview, read_results
from saabeval.bench.setup import verdict
from saabeval.cli import main
from saabeval.running.processes import Cost

QUICK = ("--frames", 1, "--decode-frames", 2, "--repeats", 1)
RESULTS = Path(__file__).parents[2] / "results"


def bench(*arguments):
    return CliRunner().invoke(main, ["bench", *map(str, (*QUICK, *arguments))])


def saved(folder):
    results = json.loads((folder / "bench.json").read_text())
    return {section: {row["name"]: row for row in result["rows"]} for section, result in results.items()}


@pytest.fixture
def pretended(monkeypatch):
    """Processes that take 1 s to start and, on all but the tiny clip, 2 s more; slow, screens and AVX2 take longer."""
    environments = []

    def pretend(_name, command, environment=None):
        environments.append(environment or {})
        work = 0 if any("tiny" in word for word in command) else 2
        work *= (10 if "slow" in command else 1) * (3 if "NUMBA_CPU_NAME" in " ".join(command) else 1)
        work *= 4 if any(word.endswith("screen.y4m") for word in command) else 1
        threads = int(command[command.index("--threads") + 1]) if "--threads" in command else 1
        if "--hash" in command and os.devnull not in command:
            Path(command[command.index("-o") + 1]).write_bytes(b"a stream")
        return Cost(1 + work, 40 if "SAAB_CACHE_DIR" in environments[-1] else 1 + work / threads, 100)

    for module in (setup, startup):
        monkeypatch.setattr(module, "run_process", pretend)
    monkeypatch.setattr(
        setup, "run_in_slices", lambda commands, *_: {name: pretend(name, each) for name, each in commands.items()}
    )
    monkeypatch.setattr(avx2, "has_feature", lambda _: True)
    return environments


def test_real_sections_run_apart_and_add_up(peers, colour_clip, tmp_path):
    for section in ("decode", "threads"):
        result = bench(colour_clip, "-o", tmp_path, "--section", section, "--codec", "hevc", "--results", tmp_path)
        assert result.exit_code == 0, result.stderr
    rows = saved(tmp_path)
    ours, peer = rows["decode hevc"]["saabdec, dct stream"], rows["decode hevc"]["ffmpeg -threads 1"]
    assert ours["ratio"] == pytest.approx((ours["qp27"] + ours["qp37"]) / (peer["qp27"] + peer["qp37"]))
    assert ours["frames"] == 2
    assert [row["met"] for name, row in rows["threads hevc"].items() if "identical" in name] == ["yes", "yes"]


def test_every_section_sets_its_figures_against_their_limits(peers, pretended, colour_clip, tmp_path):
    result = bench(colour_clip, "-o", tmp_path, "--results", RESULTS)
    assert result.exit_code == 0, result.stderr
    rows = saved(tmp_path)
    assert {key.split()[0] for key in rows} == set(SECTIONS) and (tmp_path / "time-against-bd-rate.png").exists()
    slow = rows["encode extended"]["extended-slow"]
    assert (slow["ratio"], slow["net_ratio"], slow["limit"], slow["met"]) == (7, 10, "at most 5", "no")
    assert [row["value"] for name, row in rows["threads extended"].items() if "speed-up" in name] == [2, 2, 2]
    assert [row["limit"] for row in rows["decode extended"].values() if "peer" in row] == ["at most 1.5", "at most 2.5"]
    screen = rows["screen extended"]["extended-fast, screenshot"]
    assert (screen["peer"], screen["ratio"], screen["met"]) == ("extended-fast", 3, "no")
    assert {(row["ratio"], row["met"]) for row in rows["avx2 extended"].values()} == {(3, "no")}
    assert [row["met"] for row in rows["first-run extended"].values()] == ["yes", "yes"]
    assert f"{run._processor()}{run._vectors()}, " in (tmp_path / "bench.md").read_text()
    assert len({found["SAAB_CACHE_DIR"] for found in pretended if "SAAB_CACHE_DIR" in found}) == 4
    assert rows["curve hevc"]["vvenc-medium"]["bd_rate_y"] == pytest.approx(-16.9, abs=0.05)


def test_the_overview_has_the_limits_and_tables_prefer_times_at_four_qps(peers, pretended, colour_clip, tmp_path):
    for section in "encode", "four-qps":
        assert bench(colour_clip, "-o", tmp_path, "--section", section, "--codec", "extended").exit_code == 0
    results = read_results(tmp_path)
    assert "| extended-slow: over x265-veryslow | 7.00 | at most 5 | no |" in overview(results, "extended")
    slow = next(row for row in results["four-qps extended"]["rows"] if row["name"] == "extended-slow")
    assert {"qp22", "qp27", "qp32", "qp37"} <= slow.keys()
    slow["per_frame"] *= 2
    assert relative_times(results, None)["extended-slow"] == 14


def test_without_a_clip_a_mosaic_is_timed(pretended, tmp_path):
    assert bench("-o", tmp_path, "--section", "threads", "--codec", "hevc").exit_code == 0
    assert "a mosaic of photographs, 1920x1080 4:2:0 8-bit" in (tmp_path / "bench.md").read_text()


@pytest.mark.parametrize(("section", "program"), [("encode", "x265"), ("decode", "ffmpeg")])
def test_a_missing_peer(tmp_path, monkeypatch, section, program):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = bench("-o", tmp_path, "--section", section)
    assert result.exit_code == 1 and f"{program} is not on PATH" in result.stderr


def test_verdicts():
    answers = verdict(2, 1.5), verdict(2, 1.5, at_least=True), verdict(None, 1.5)
    assert [answer["met"] for answer in answers] == ["no", "yes", "unknown"]
