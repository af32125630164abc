import shutil

import numpy as np
import pytest

from saabcodec import SaabError
from saabeval.classes import sequence_of
from saabeval.clips import open_clips

RATES = {
    "Tango2": -1,
    "CatRobot1": -2,
    "Cactus": -3,
    "RitualDance": -6,
    "BQSquare": -20,
    "ArenaOfValor": -30,
    "own": -50,
}


@pytest.mark.parametrize(
    ("name", "width", "expected"),
    [
        ("Tango2_3840x2160_60fps_10bit_420.yuv", 3840, ("A1", "Tango2")),
        ("CatRobot1_3840x2160p_60_10_709_420.yuv", 3840, ("A2", "CatRobot")),
        ("ClassB_MarketPlace.y4m", 1920, ("B", "MarketPlace")),
        ("Kimono1_1920x1080_24.yuv", 1920, ("B", "Kimono")),
        ("RaceHorses_832x480_30.yuv", 832, ("C", "RaceHorses")),
        ("RaceHorses_416x240_30.yuv", 416, ("D", "RaceHorses")),
        ("BasketballDrillText_832x480_50.yuv", 832, ("F", "BasketballDrillText")),
        ("a.y4m", 64, ("", "")),
    ],
)
def test_classes(name, width, expected):
    assert sequence_of(name, width) == expected


@pytest.fixture
def recorded(tmp_path):
    """Clips, and points at the known BD-rates of RATES. The test takes 1 or 4 times the anchor's time."""
    (folder := tmp_path / "clips").mkdir()
    lines = ["config,clip,qp,bytes,psnr_y,encode_seconds"]
    for name, rate in RATES.items():
        (folder / f"{name}_8x8_30.yuv").write_bytes(bytes(96))
        lines += [f"a,{name}_8x8_30,{n},{100 << n},{30 + n},1" for n in range(4)]
        lines += [f"b,{name}_8x8_30,{n},{100 + rate << n},{30 + n},{4 ** (n % 2)}" for n in range(4)]
    (tmp_path / "points.csv").write_text("\n".join(lines))
    return folder, f"{tmp_path}/points.csv:a", f"{tmp_path}/points.csv:b"


def test_jvets_table_leaves_d_and_f_out_of_the_overall_mean(compare_to, recorded):
    run = compare_to(*recorded, "--name", "VTM", "--name", "Mine")
    rows = {row["class"]: row for row in run.table("classes")}
    assert list(rows) == ["Class A1", "Class A2", "Class B", "Overall", "Class D", "Class F"]
    assert [row["bd_rate_y"] for row in rows.values()] == pytest.approx([-1, -2, -4.5, -3, -20, -30])
    assert rows["Overall"]["enc_time"] == pytest.approx(200) and rows["Overall"]["bd_rate_y_low"] < -3
    assert "Mine against VTM" in run.text("tables/classes.md") and "6 of JVET's 26" in run.said
    assert run.numbers("bd.csv", "bd_rate_y")[-1] == pytest.approx(np.mean(list(RATES.values())))


def test_a_range_holds_for_each_clip_of_video(compare_to, recorded):
    run = compare_to(*recorded, "--range", "29:32")
    assert run.rows("bd.csv")[-1]["bd_rate_y"] == "" and "not all of 29 to 32" in run.said


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--name a --name b --name c", "3 names for 2 coders"),
        ("--name a --name a", 'two coders are named "a"'),
        ("--range 37:30", "is no range"),
        ("--range ssim=1:2", "there is no metric ssim"),
        ("--range vmaf=60:90", "add --metric vmaf"),
    ],
)
def test_bad_options(compare_to, recorded, flags, message):
    run = compare_to(*recorded, *flags.split())
    assert run.status and message in run.said


def test_every_file_of_a_folder_is_measured_or_named(colour_clip, tmp_path):
    (tmp_path / "ClassD").mkdir()
    for name in ("a.y4m", "ClassD/c.y4m"):
        shutil.copy(colour_clip, tmp_path / name)
    (tmp_path / "b_8x8_30.raw").write_bytes(bytes(96))
    (tmp_path / "d.mp4").write_bytes(b"x")

    def opened(*folders):
        notes = []
        return [clip.name for clip in open_clips(folders, notes.append)], " ".join(notes)

    names, notes = opened(tmp_path)
    assert names == ["a.y4m", "b_8x8_30.raw"] and "c.y4m" in notes and "d.mp4" in notes
    names, notes = opened(tmp_path, tmp_path / "ClassD")
    assert len(names) == 3 and "c.y4m" not in notes


def test_a_folder_of_folders_gives_their_clips_but_not_our_own_plots(pictures, tmp_path):
    for name in ("ClassB/one.png", "ClassC/two.png", "out/plots/rd.png"):
        (tmp_path / name).parent.mkdir(parents=True)
        shutil.copy(pictures / "p1.png", tmp_path / name)
    (tmp_path / "out/points.csv").touch()
    assert [clip.name for clip in open_clips([tmp_path])] == ["one.png", "two.png"]


@pytest.mark.parametrize("change", [lambda data: data[:96], lambda data: data * 2, lambda data: data[:-1] + b"x"])
def test_a_clip_that_has_changed_is_refused(tmp_path, change):
    (path := tmp_path / "a_8x8.yuv").write_bytes(bytes(192))
    [clip] = open_clips([path])
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(SaabError, match="not the clip that the sweep began with"):
        list(clip.frames())
