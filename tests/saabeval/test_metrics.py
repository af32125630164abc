import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from skimage import data

from saabcodec import Frame, SaabError, read_video, write_video
from saabenc import Options, encode_frames
from saabeval.clips import open_clips
from saabeval.metrics import vmaf
from saabeval.metrics.ms_ssim import ms_ssim
from saabeval.metrics.pairs import Channels
from saabeval.metrics.scoring import Conditions, clip_scores

DCT, OTHER = "--preset fast --strategy dct", "--preset fast --strategy dct --no-sao --no-deblock"
ASKED = ("ms_ssim", "vmaf")


def decibels(first, second, peak=255):
    return 10 * np.log10(peak**2 / np.mean((np.asarray(first, float) - second) ** 2))


def recons(frames, qp=32):
    return [coded.recon for coded in encode_frames(frames, Options(preset="fast", strategy="dct", qp=qp))]


def similarity(source, decoded, white=255):
    return ms_ssim(Channels(*(np.moveaxis(np.atleast_3d(pixels), 2, 0) for pixels in (source, decoded)), white))


def ffmpegs_vmaf(decoded, source):
    command = [vmaf.find_ffmpeg()[0], "-i", decoded, "-i", source, "-lavfi", "libvmaf", "-f", "null", "-"]
    return float(re.search(r"VMAF score: (\S+)", subprocess.run(command, capture_output=True, text=True).stderr)[1])


@pytest.mark.parametrize(
    ("pixels", "white", "theirs"),
    [
        (lambda: data.astronaut()[:192, 150:406], 255, 0.965538),
        (lambda: data.astronaut()[20:181, 150:353], 255, 0.968601),  # the least height, and odd at every scale
        (lambda: data.camera()[100:275, 100:300], 255, 0.967917),
        (lambda: data.camera()[100:276, 100:276].astype(np.uint16) * 4, 1023, 0.967057),
    ],
)
def test_ms_ssim_is_that_of_pytorch_msssim(pixels, white, theirs):
    """The values are what its version 1.0.0 gave."""
    source, step = pixels(), (white + 1) // 16
    coarse = (source // step * step + step // 2).astype(int)
    damaged = (coarse + np.roll(coarse, 1, 1) + np.roll(coarse, 2, 0)) // 3
    assert similarity(source, damaged, white) == pytest.approx(theirs, abs=1e-5)
    assert (similarity(source, source, white), similarity(source, white - source, white)) == (1, 0)


@pytest.mark.parametrize("pix_fmt", [None, "yuv420p", "gbrp", "yuv444p10le"])
def test_a_picture_is_measured_against_its_original(measure, tmp_path, pix_fmt):
    Image.fromarray(original := data.astronaut()[40:202, 150:320]).save(tmp_path / "in.png")
    [recon] = recons(read_video(tmp_path / "in.png", pix_fmt=pix_fmt))
    Image.fromarray(decoded := recon.to_rgb(np.uint8)).save(tmp_path / "out.png")
    scores = measure(DCT, tmp_path / "in.png", asked=ASKED, pix_fmt=pix_fmt).scores
    assert scores["psnr_rgb"] == pytest.approx(decibels(original, decoded))
    assert scores["ms_ssim"] == pytest.approx(similarity(original, decoded))
    assert scores["vmaf"] == pytest.approx(ffmpegs_vmaf(tmp_path / "out.png", tmp_path / "in.png"), abs=0.3)


def test_a_deep_picture_has_its_own_white_as_the_peak(measure, tmp_path):
    Image.fromarray(original := data.camera()[100:164, 200:264].astype(np.uint16) * 257).save(tmp_path / "in.png")
    [recon] = recons(read_video(tmp_path / "in.png", note=lambda _: None))
    assert measure(DCT, tmp_path / "in.png").scores["psnr_rgb"] == pytest.approx(
        decibels(original, recon.to_rgb(), 65535)
    )


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv422p10le"])
def test_video_is_measured_in_luma(measure, tmp_path, pix_fmt):
    frames = [Frame.from_rgb(data.astronaut()[40:202, left : left + 170], pix_fmt) for left in (150, 153)]
    write_video(tmp_path / "in.y4m", frames)
    write_video(tmp_path / "out.y4m", decoded := recons(frames))
    scores, white = measure(DCT, tmp_path / "in.y4m", asked=ASKED).scores, frames[0].format.max_sample
    by_frame = [similarity(a.planes[0], b.planes[0], white) for a, b in zip(frames, decoded, strict=True)]
    assert scores["ms_ssim"] == pytest.approx(np.mean(by_frame)) and "psnr_rgb" not in scores
    assert scores["vmaf"] == pytest.approx(ffmpegs_vmaf(tmp_path / "out.y4m", tmp_path / "in.y4m"), abs=1e-4)


def test_metrics_that_a_clip_cannot_have_are_named_and_the_rest_reported(compare_to, colour_clip):
    run = compare_to(
        colour_clip, DCT, OTHER, *"--metric psnr-rgb --metric ms-ssim --metric vmaf".split(), rd_plots=True
    )
    assert "no ms-ssim of BQMall_96x64_25.y4m: a side is under 161" in run.said and "no RGB original" in run.said
    point, figures = run.rows("points.csv")[0], run.rows("bd.csv")[0]
    assert point["psnr_rgb"] == point["ms_ssim"] == figures["bd_rate_ms_ssim"] == ""
    assert float(point["vmaf"]) > 80 and float(figures["bd_rate_vmaf"]) and "vmaf_v0.6.1" in run.text("report.html")
    assert float(point["bits_per_pixel"]) == pytest.approx(8 * int(point["bytes"]) / (2 * 96 * 64), abs=1e-6)
    assert (run.folder / "plots/rd-vmaf.pdf").exists()


def test_without_libvmaf_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    monkeypatch.setattr(shutil, "which", lambda _: sys.executable)
    with pytest.raises(SaabError, match="pip install --upgrade imageio-ffmpeg"):
        vmaf.find_ffmpeg.__wrapped__()


@pytest.mark.parametrize(
    ("errors", "means", "left_out"),
    [
        ([[0, 1, 100], [50, 10, 1000]], [10, 20], 1),  # only the first point codes frame 0 exactly
        ([[0, 0, 0], [10, 10, 10]], [None, 10], 0),  # a lossless point takes nothing from the others
        ([[0, 0, 1], [1, 1, 0], [10, 10, 10]], [None, None, 10], 0),
    ],
)
def test_all_points_leave_out_the_same_exact_frames(tmp_path, errors, means, left_out):
    """`means` are of the errors, in dB."""
    (tmp_path / "grey_2x2.y").write_bytes(bytes(12))
    [clip], warnings = open_clips([tmp_path / "grey_2x2.y"]), []
    scores, count = clip_scores(clip, [{"psnr_y": point} for point in errors], Conditions(), warnings.append)
    expected = [mean and 20 * np.log10(255) - mean for mean in means]
    assert [point["psnr_y"] for point in scores] == pytest.approx(expected)
    assert count == len(warnings) == left_out


def test_an_exact_frame_is_left_out_of_a_comparison(compare_to, colour_clip, tmp_path):
    frames = read_video(colour_clip)
    write_video(
        tmp_path / "fade.y4m", [Frame([0 * plane + 128 for plane in frames[0].planes], frames[0].format), *frames]
    )
    plain, fade = (compare_to(clip, DCT, OTHER) for clip in (colour_clip, tmp_path / "fade.y4m"))
    assert fade.numbers("points.csv", "psnr_yuv") == plain.numbers("points.csv", "psnr_yuv")
    assert "of 3 frames" in fade.said and "1 in Y" in fade.text("report.html")
    assert "are wrong" not in compare_to(tmp_path / "fade.y4m", f"{fade.folder}/points.csv:anchor", OTHER).said
    (tmp_path / "log.csv").write_text(fade.text("points.csv").replace("frames_left_out", "other"))
    assert (
        "unless log.csv:anchor leaves out"
        in compare_to(tmp_path / "fade.y4m", f"{tmp_path}/log.csv:anchor", OTHER).said
    )


def test_the_peak_above_8_bits_is_hms_unless_asked(compare_to, tmp_path):
    frames = [Frame.from_rgb(data.astronaut()[80:144, 170:266], "yuv420p10le")]
    write_video(tmp_path / "ten.y4m", frames)
    for flags, peak in (((), 1020), (("--psnr-peak", "full"), 1023)):
        run = compare_to(tmp_path / "ten.y4m", DCT, OTHER, *flags)
        expected = decibels(frames[0].planes[0], recons(frames, 22)[0].planes[0], peak)
        assert run.numbers("points.csv", "psnr_y")[0] == pytest.approx(expected, abs=1e-5)
        assert f"peak of {peak}" in run.text("report.html")
    assert "0 to run" in run.said


def test_rgb_planes_are_headed_gbr_and_have_one_psnr(compare_to, pictures):
    run = compare_to(pictures / "p1.png", DCT, OTHER, "--pix-fmt", "gbrp")
    point, heading = run.rows("points.csv")[0], run.text("tables/bd.md").splitlines()[2]
    joint = -10 * np.log10(np.mean([10 ** (-float(point[f"psnr_{plane}"]) / 10) for plane in "yuv"]))
    assert float(point["psnr_yuv"]) == float(point["psnr_rgb"]) == pytest.approx(joint, abs=1e-5)
    assert re.findall(r"BD-rate \(%\): (\w+)", heading) == ["G", "B", "R", "RGB"]
    assert "YUV" not in run.text("tables/summary.tex") and "6:1:1" not in run.said

    mixed = compare_to(pictures / "p1.png", f"{run.folder}/points.csv:anchor", DCT)
    assert "other planes" in mixed.said and mixed.rows("bd.csv")[0]["bd_rate_y"] == ""
    assert float(mixed.rows("bd.csv")[0]["bd_rate_rgb"]) < -10


def test_rgb_video_has_an_rgb_psnr(measure, tmp_path):
    (tmp_path / "in_32x24.gbr").write_bytes(np.moveaxis(data.astronaut()[100:124, 200:232], 2, 0).tobytes())
    [frame] = read_video(tmp_path / "in_32x24.gbr")
    expected = decibels(frame.planes, np.array(recons([frame])[0].planes))
    assert measure(DCT, tmp_path / "in_32x24.gbr").scores["psnr_rgb"] == pytest.approx(expected)
