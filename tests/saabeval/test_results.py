import hashlib
from pathlib import Path

import pytest
from click.testing import CliRunner

from saabcodec.extended.tools import TOOLS, Tool
from saabeval.cli import main
from saabeval.results.cells import Question, answer
from saabeval.results.publish import pages
from saabeval.results.store import Store

RESULTS = Path(__file__).parents[2] / "results"
TABLES = """
[tables.gain]
anchor = "dct"
rows = ["*"]
columns = [{ heading = "Y" }, { heading = "back", test = "dct", anchor = "{row}" }]
"""


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_the_docs_show_the_recorded_points():
    stale = [path.name for path, text in pages(Store(RESULTS)).items() if text != path.read_text(encoding="utf-8")]
    assert not stale, "run `make results`"


def test_figures_of_the_peers_and_of_the_paper():
    store = Store(RESULTS)
    assert answer(store, Question("vvenc-fast", clips="tune", plane="yuv")) == pytest.approx(-13.4, abs=0.05)
    assert answer(store, Question("paper-III", published=True)) == pytest.approx(-3.27, abs=0.005)
    assert answer(store, Question("paper-III", published=True, of="median")) == -2.07
    assert answer(store, Question("vtm")) == pytest.approx(-20.8, abs=0.05)
    assert answer(store, Question("vvenc-medium", "vvenc-medium", "screen")) == 0


def test_a_new_tool_gets_its_row_on_its_own_clips(monkeypatch):
    monkeypatch.setitem(TOOLS, "new_one", Tool("", "", None, presets=("slow",), clips="stills"))
    configurations = Store(RESULTS).configurations
    assert configurations["tool-no-new-one"]["options"] == "--codec extended --preset slow --no-new-one"
    assert configurations["tool-no-new-one"]["sets"] == "stills" and "stills" in configurations["extended-slow"]["sets"]
    assert configurations["tool-no-palette"]["sets"] == "screen"


def test_points_are_measured_once_and_reach_the_docs(colour_clip, tmp_path):
    folder, page = tmp_path / "results", tmp_path / "README.md"
    folder.mkdir()
    md5 = hashlib.md5(colour_clip.read_bytes()).hexdigest()
    (folder / "clips.csv").write_text(f"set,clip,size,fps,md5\neval,{colour_clip.name},96x64,25,{md5}\n")
    (folder / "tables.toml").write_text(TABLES)
    page.write_text("Before.\n<!-- table: gain -->\nold\n<!-- end -->\nAfter.\n")

    def points(tool, *names, absent=""):
        base = "--preset paper --strategy dct"
        (folder / "configurations.csv").write_text(
            f"name,sets,options\ndct,eval,{base}\nless,eval,{base} {tool}\n{absent}"
        )
        return command("points", colour_clip.parent, *names, "--results", folder, "-o", tmp_path / "out").stderr

    assert "on eval: dct\n" in points("--no-sao", "d*")
    assert "on eval: less\n" in points("--no-sao")
    assert "nothing to measure" in points("--no-sao")
    assert "on eval: less\n" in points("--no-deblock")
    assert "no configuration is named more" in points("--no-deblock", "more")
    assert "mine is left out: there is no" in points("--no-deblock", absent="mine,eval,--kernels nowhere")
    assert "error: there is no kernel set" in points("--no-deblock", "mine", absent="mine,eval,--kernels nowhere")
    points("--no-deblock")
    assert 0 < answer(Store(folder), Question("dct", figure="multiplications")) <= 16
    assert command("results", "--results", folder).exit_code == 0
    start, *_, row, _, _, end = page.read_text().splitlines()
    label, loss, gain = row.strip("| ").split(" | ")
    assert (start, end, label) == ("Before.", "After.", "--no-deblock") and float(loss) * float(gain) < 0
    (folder / "clips.csv").write_text((folder / "clips.csv").read_text().replace(md5, "0" * 32))
    assert "its MD5 should be 000" in points("--no-deblock", "dct")
