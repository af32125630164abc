import csv
import json
import sys

import pytest
from click.testing import CliRunner
from PIL import Image
from skimage import data

from saabcodec import SaabError, read_video, write_video
from saabeval import measure
from saabeval.cli import main
from saabeval.clips import open_clips
from saabeval.coders import parse_coder
from saabeval.processes import run_process, x265_command

DCT, LEARNED = "--preset paper --strategy dct", "--preset paper"


def compare(clip, anchor, test, folder, *more):
    return CliRunner().invoke(
        main, ["compare", *map(str, (clip, "--anchor", anchor, "--test", test, "-o", folder, *more))]
    )


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def compared(run, clips, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    run("saabeval", "compare", clips, "--anchor", DCT, "--test", "--preset medium", "-o", folder)
    return folder


def test_figures_for_colour_and_for_flat_chroma(compared):
    colour, grey, by_class, mean = rows(compared / "bd.csv")
    assert float(colour["bd_rate_y"]) < 0 < float(colour["bd_psnr_y"])
    assert colour["bd_rate_yuv"] and float(colour["enc_ratio"]) > 0 and float(colour["dec_ratio"]) > 0
    assert grey["bd_rate_y"] and grey["bd_rate_u"] == grey["bd_rate_yuv"] == ""
    assert (by_class["clip"], by_class["bd_rate_y"]) == ("class C mean", colour["bd_rate_y"])
    assert float(mean["bd_rate_y"]) == pytest.approx((float(colour["bd_rate_y"]) + float(grey["bd_rate_y"])) / 2)


def test_the_report_stands_alone_and_names_stay_text(compared):
    page = (compared / "report.html").read_text()
    assert "=grey &lt;b&gt;&amp;" in page and "<b>" not in page
    assert page.count("src=") == page.count('src="data:image/png') == 1
    assert rows(compared / "bd.csv")[1]["clip"].startswith("'=grey")


@pytest.mark.parametrize("options", ["--preset fast --no-sao", "--preset paper --embed-kernels"])
def test_a_point_is_what_saabenc_reports_without_hashes(run, colour_clip, tmp_path, options):
    run("saabenc", colour_clip, "-o", tmp_path / "s", "--qp", 27, "--json", tmp_path / "j", *options.split())
    report = json.loads((tmp_path / "j").read_text())
    point = parse_coder(options).measure(open_clips([colour_clip])[0], 27)
    assert 8 * point["bytes"] == report["bits"] - report["hash_bits"]
    assert point["learned_blocks"] == report["learned_blocks"]
    assert [point[f"psnr_{plane}"] for plane in "yuv"] == pytest.approx(list(report["psnr"].values()))


def test_a_stream_that_decodes_to_other_frames_is_refused(colour_clip, monkeypatch):
    clip = open_clips([colour_clip])[0]
    monkeypatch.setattr(measure, "decode", lambda *_, **__: clip.frames())
    with pytest.raises(SaabError, match="decoded frame 0 is not the encoder's"):
        parse_coder(DCT).measure(clip, 32)


def test_own_points_serve_as_an_anchor_and_the_cache_is_shared(compared, clips, tmp_path):
    result = compare(clips, f"{compared}/points.csv:anchor", "--preset=medium", tmp_path, "--cache", compared / "cache")
    assert "0 to run, 8 in the cache" in result.stderr
    expected = float(rows(compared / "bd.csv")[-1]["bd_rate_y"])
    assert float(rows(tmp_path / "bd.csv")[-1]["bd_rate_y"]) == pytest.approx(expected, abs=1e-3)


def test_the_cache_tells_frames_and_options_apart(colour_clip, tmp_path):
    assert "8 to run" in compare(colour_clip, DCT, LEARNED, tmp_path).stderr
    assert "8 to run" in compare(colour_clip, DCT, LEARNED, tmp_path, "--frames", 1).stderr
    assert "4 to run" in compare(colour_clip, DCT, f"{LEARNED} --no-sao", tmp_path).stderr
    assert "4 to run" in compare(colour_clip, DCT, f"{LEARNED} --kernels default", tmp_path).stderr


def test_x265_as_the_anchor(peers, colour_clip, tmp_path):
    assert compare(colour_clip, "x265 --preset ultrafast", "--preset medium", tmp_path).exit_code == 0
    assert float(rows(tmp_path / "bd.csv")[0]["bd_rate_y"]) < 0


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv422p10le", "gray"])
def test_x265s_rate_is_that_of_a_stream_without_hashes(peers, tmp_path, pixels):
    Image.fromarray(data.astronaut()[80:144, 170:266]).save(tmp_path / "picture.png")
    source, stream = tmp_path / "clip.y4m", tmp_path / "clip.hevc"
    write_video(source, read_video(tmp_path / "picture.png", pix_fmt=pixels) * 2)
    clip = open_clips([source])[0]
    run_process("x265", x265_command(source, stream, 32, "--output-depth", clip.format.bit_depth))
    point = parse_coder("x265").measure(clip, 32)
    assert point["bytes"] == stream.stat().st_size and 30 < point["psnr_y"] < 40


@pytest.mark.parametrize(
    ("anchor", "status", "message"),
    [
        ("--qp 30", 2, "sets --qp itself"),
        ("--preset quick", 2, 'in "--preset quick"'),
        ("--kernels 'open", 2, "no closing quotation"),
        ("--kernels nowhere", 1, "there is no kernel set nowhere"),
        ("x265 --crf 20", 2, "take --crf out"),
        ("absent.csv", 1, "absent.csv: No such file"),
    ],
)
def test_bad_coders(colour_clip, tmp_path, anchor, status, message):
    result = compare(colour_clip, anchor, DCT, tmp_path)
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clip,qp\n", "needs a header"),
        ("config,clip,qp,bytes,psnr_y\na,x,1,1,1\nb,x,1,1,1\n", "configs a, b; choose one"),
        ("clip,qp,bytes,psnr_y\nother,22,9,40\n", "0 point(s) for BQMall"),
        ("clip,qp,bytes,psnr_y\nCLIP,22,9,40\nCLIP,27,5,35\n", "give --frames N"),
        ("clip,qp,frames,bytes,psnr_y\nCLIP,22,1,9,40\nCLIP,27,1,5,35\n", "give --frames 1"),
        ("clip,qp,frames,kbps,psnr_y\nCLIP,22,2,many,40\nCLIP,27,2,5,35\n", "bad number"),
    ],
)
def test_bad_recorded_points(colour_clip, tmp_path, text, message):
    (tmp_path / "theirs.csv").write_text(text.replace("CLIP", colour_clip.stem))
    result = compare(colour_clip, tmp_path / "theirs.csv", DCT, tmp_path)
    assert result.exit_code == 1 and message in result.stderr and result.stderr.count("\n") == 1


def test_the_anchor_file_is_never_overwritten(compared, clips):
    assert "is the input" in compare(clips, f"{compared}/points.csv:anchor", DCT, compared).stderr


def test_a_folder_without_clips(tmp_path):
    assert "holds no .y4m" in compare(tmp_path, DCT, DCT, tmp_path / "out").stderr


def test_a_missing_extra_is_one_line(colour_clip, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bjontegaard", None)
    result = compare(colour_clip, DCT, DCT, tmp_path)
    assert result.exit_code == 1 and result.stderr.count("\n") == 1 and ".[eval]" in result.stderr
