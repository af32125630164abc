import csv
import json
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from skimage import data

from saabcodec import SaabError, read_video, write_video
from saabenc import encode_frames
from saabeval.cli import main
from saabeval.clips import open_clips
from saabeval.coders import verify
from saabeval.coders.parse import parse_coder
from saabeval.running.processes import run_process, x265_command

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
    colour, grey, by_class, _, mean = rows(compared / "bd.csv")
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
def test_a_point_is_what_saabenc_reports_without_hashes(run, measure, colour_clip, tmp_path, options):
    run("saabenc", colour_clip, "-o", tmp_path / "s", "--qp", 27, "--json", tmp_path / "j", *options.split())
    report = json.loads((tmp_path / "j").read_text())
    point = measure(options, colour_clip, 27)
    assert 8 * point.bytes == report["bits"] - report["hash_bits"]
    assert point.learned_blocks == report["learned_blocks"]
    assert [point.scores[f"psnr_{plane}"] for plane in "yuv"] == pytest.approx(list(report["psnr"].values()))


def test_deeper_coding_is_measured_at_the_clips_depth(measure, colour_clip):
    [frame], options = read_video(colour_clip, frames=1), f"{DCT} --internal-depth 10"
    [coded] = encode_frames([frame], parse_coder(options).options_at(22))
    error = np.minimum((coded.recon.planes[0] + 2) // 4, 255) - frame.planes[0].astype(float)
    point = measure(options, colour_clip, 22, frames=1)
    assert point.scores["psnr_y"] == pytest.approx(10 * np.log10(255**2 / np.mean(error**2)))


def test_a_qp_map_counts_by_its_content(measure, colour_clip, tmp_path):
    options, sizes, identities = f"{DCT} --qp-map '{tmp_path}/map.npy'", [], []
    for offset in (-6, 6):
        np.save(tmp_path / "map.npy", np.full((4, 6), offset))
        sizes.append(measure(options, colour_clip, frames=1).bytes)
        identities.append(json.dumps(parse_coder(options).identity()))
    assert sizes[0] > 2 * sizes[1] and identities[0] != identities[1]


def test_curves_of_sizes_and_a_single_size(colour_clip, tmp_path):
    result = compare(colour_clip, DCT, f"{DCT} --bpp 1.25", tmp_path, "--bpp", 0.75, 1, 1.5, 2, "--frames", 1)
    assert result.exit_code == 0 and "one point is no curve" in result.stderr, result.stderr
    points = rows(tmp_path / "points.csv")
    assert [float(row["bpp"]) for row in points] == [2, 1.5, 1, 0.75, 1.25]
    assert all(0.9 < 8 * int(row["bytes"]) / (96 * 64) / float(row["bpp"]) <= 1 for row in points)
    assert len(parse_coder(f"{tmp_path}/points.csv:anchor").curve(open_clips([colour_clip], frames=1)[0])) == 4


def test_a_stream_that_decodes_to_other_frames_is_refused(measure, colour_clip, monkeypatch):
    clip = open_clips([colour_clip])[0]
    monkeypatch.setattr(verify, "decode", lambda *_, **__: clip.frames())
    with pytest.raises(SaabError, match="decoded frame 0 is not the encoder's"):
        measure(DCT, colour_clip)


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
def test_x265s_rate_is_that_of_a_stream_without_hashes(peers, measure, tmp_path, pixels):
    Image.fromarray(data.astronaut()[80:144, 170:266]).save(tmp_path / "picture.png")
    source, stream = tmp_path / "clip.y4m", tmp_path / "clip.hevc"
    write_video(source, read_video(tmp_path / "picture.png", pix_fmt=pixels) * 2)
    clip = open_clips([source])[0]
    run_process("x265", x265_command(source, stream, 32, "--output-depth", clip.format.bit_depth))
    point = measure("x265", source)
    assert point.bytes == stream.stat().st_size and 30 < point.scores["psnr_y"] < 40


@pytest.mark.parametrize(
    ("anchor", "status", "message"),
    [
        ("--qp 30", 2, "sets --qp itself"),
        ("--psnr-peak full", 2, "sets --psnr-peak itself"),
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


def test_several_tests_at_chosen_qps(colour_clip, tmp_path):
    more = "--test", f"{LEARNED} --no-sao", "--qp", 40, "20,25", "--qp=30", 35, "--frames", 1
    result = compare(colour_clip, DCT, DCT, tmp_path, *more)
    assert result.exit_code == 0, result.stderr
    points = [(row["config"], int(row["qp"])) for row in rows(tmp_path / "points.csv")]
    assert points == [(name, qp) for name in ("anchor", "test1", "test2") for qp in (20, 25, 30, 35, 40)]
    anchor, same, other = rows(tmp_path / "tables" / "summary.csv")
    means = {row["config"]: row["bd_rate_y"] for row in rows(tmp_path / "bd.csv") if row["clip"] == "mean"}
    assert float(same["mean_y"]) == 0 != float(other["mean_y"]) == float(means["test2"])
    assert float(anchor["encode_seconds"]) > 0 and "own depth, 8 bits" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("qps", "message"), [("22,27,32,32", "4 or more different"), ("22,27,32,60", "from 0 to 51")])
def test_bad_qps(colour_clip, tmp_path, qps, message):
    result = compare(colour_clip, DCT, DCT, tmp_path, "--qp", qps)
    assert result.exit_code and message in result.stderr and "to run" not in result.stderr


def test_the_anchor_file_is_never_overwritten(compared, clips):
    assert "is the input" in compare(clips, f"{compared}/points.csv:anchor", DCT, compared).stderr


def test_a_folder_without_clips(tmp_path):
    assert "holds no .y4m" in compare(tmp_path, DCT, DCT, tmp_path / "out").stderr


def test_a_missing_extra_is_one_line(colour_clip, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    result = compare(colour_clip, DCT, DCT, tmp_path)
    assert result.exit_code == 1 and result.stderr.count("\n") == 1 and ".[eval]" in result.stderr
