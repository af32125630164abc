import json

import numpy as np
import pytest
from content import extreme_frame, mixed_frames

from saabcodec import Frame, VideoFormat, read_video, write_video


@pytest.fixture
def summarise(run, tmp_path):
    def summary_of(name, *flags):
        """The text, the JSON, and the mean squared error by frame and plane."""
        recon = f"recon{name[2:]}"
        flags = "--strategy", "dct", "--qp", 22, "--recon", recon, "--json", "report", *flags
        text = run("saabenc", name, "-o", "out", *flags, cwd=tmp_path).stderr
        frames = zip(read_video(tmp_path / name), read_video(tmp_path / recon), strict=True)
        planes = [zip(source.planes, coded.planes, strict=True) for source, coded in frames]
        errors = np.array([[np.mean((a - b.astype(float)) ** 2) for a, b in frame] for frame in planes])
        return text, json.loads((tmp_path / "report").read_text()), errors

    return summary_of


def test_exact_frames_are_left_out_and_counted(summarise, tmp_path):
    format = VideoFormat(48, 40)
    flat = [np.full(shape, 128, np.uint8) for shape in format.plane_shapes]
    busy = [Frame([*frame.planes[:2], flat[2]], format) for frame in mixed_frames(format, 2)]
    write_video(tmp_path / "in.y4m", [Frame(flat, format), *busy])
    text, report, errors = summarise("in.y4m")
    assert report["psnr"]["y"] == pytest.approx(np.mean(10 * np.log10(255**2 / errors[1:, 0])))
    assert report["exact_frames"] == {"y": 1, "u": 1, "v": 3} and report["psnr"]["v"] == 100
    assert [frame["exact"] for frame in report["per_frame"]] == [["y", "u", "v"], ["v"], ["v"]]
    assert "V exact" in text and "left out of these means: 1 in Y, 1 in U\n" in text
    assert f"with {report['hash_bits']} bits of picture hashes" in text


@pytest.mark.parametrize(("flags", "peak"), [((), 1020), (("--psnr-peak", "full"), 1023)])
def test_the_peak_above_8_bits(summarise, tmp_path, flags, peak):
    write_video(tmp_path / "in.y4m", [extreme_frame(VideoFormat(48, 40, bit_depth=10))])
    text, report, errors = summarise("in.y4m", *flags)
    assert list(report["psnr"].values()) == pytest.approx(10 * np.log10(peak**2 / errors[0]))
    assert (report["psnr_peak"], report["psnr_rgb"]) == (peak, None) and f"peak {peak}" in text


def test_rgb_has_one_psnr_from_the_error_of_all_planes(summarise, tmp_path):
    planes = np.random.default_rng(0).integers(0, [[[256]], [[6]], [[40]]], (3, 8, 16), np.uint8)
    (tmp_path / "in_16x8.gbr").write_bytes(planes.tobytes())
    text, report, errors = summarise("in_16x8.gbr")
    assert report["psnr_rgb"] == pytest.approx(10 * np.log10(255**2 / errors.mean()))
    assert f"RGB {report['psnr_rgb']:.3f} dB" in text
