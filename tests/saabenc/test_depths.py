import json

import numpy as np
import pytest
from content import mixed_frames
from peers import by_ffmpeg, raw

from saabcodec import Frame, SaabError, VideoFormat, read_video, write_video
from saabcodec.depths import at_depth
from saabdec import decode
from saabenc import Options, encode


def test_depths_shift_up_and_round_down():
    deep = Frame([np.array([[0, 1, 2, 5, 6, 1021, 1023]], np.uint16)], VideoFormat(7, 1, "400", 10))
    shallow = at_depth(deep, 8)
    assert shallow.planes[0].tolist() == [[0, 0, 1, 1, 2, 255, 255]]
    assert at_depth(shallow, 12).planes[0].tolist() == [[0, 0, 16, 16, 32, 4080, 4080]]


def test_an_8_bit_clip_goes_through_plain_10_bit_hevc(run, ffmpeg, tmp_path):
    [frame] = mixed_frames(VideoFormat(48, 40))
    write_video(tmp_path / "in.y4m", [frame])
    flags = ("--strategy", "dct", "--internal-depth", 10, "--recon", "recon.y4m", "--json", "report")
    assert "dB, at 10 bits" in run("saabenc", "in.y4m", "-o", "out", *flags, cwd=tmp_path).stderr
    stream, [recon] = (tmp_path / "out").read_bytes(), read_video(tmp_path / "recon.y4m")
    assert recon.format.bit_depth == 10 and by_ffmpeg(ffmpeg, stream) == raw([recon])
    error = np.mean((recon.planes[0] / 4 - frame.planes[0]) ** 2)
    report = json.loads((tmp_path / "report").read_text())
    assert (report["psnr"]["y"], report["psnr_depth"]) == (pytest.approx(10 * np.log10(255**2 / error)), 10)
    run("saabdec", "out", "-o", "back.yuv", "--output-depth", 8, cwd=tmp_path)
    rounded = np.minimum((np.frombuffer(raw([recon]), np.uint16) + 2) // 4, 255).astype(np.uint8).tobytes()
    assert (tmp_path / "back.yuv").read_bytes() == rounded == raw(decode(stream, output_depth=8))


def test_the_internal_depth_never_drops_bits():
    with pytest.raises(SaabError, match="has 10 bits, more than --internal-depth 8"):
        encode(mixed_frames(VideoFormat(16, 16, bit_depth=10)), Options(strategy="dct", internal_depth=8))
