import json
from fractions import Fraction

import numpy as np
import pytest
from content import mixed_frames, photograph
from peers import by_ffmpeg, raw

from saabcodec import Frame, SaabError, VideoFormat, write_video
from saabenc import CodedFrame, Options, encode, encode_frames
from saabenc.hevc.codec import HevcEncoder
from saabenc.rate.model import Ladder, block_costs
from saabenc.rate.search import code_to_size


def options(**settings):
    return Options(strategy="dct", preset="fast", **settings)


@pytest.mark.parametrize("preset", ["fast", "medium"])
def test_sizes_are_met_in_few_encodings(preset, monkeypatch):
    frame, areas, encode_one = photograph("astronaut", 384), [], HevcEncoder.encode

    def counting(encoder, frame, *arguments):
        areas.append(frame.planes[0].size / 384**2)
        return encode_one(encoder, frame, *arguments)

    monkeypatch.setattr(HevcEncoder, "encode", counting)
    rates = (0.3, 0.6, 1.2, 2.5)
    for bpp in rates:
        assert 0.98 * bpp <= 8 * len(encode([frame], Options(strategy="dct", preset=preset, bpp=bpp))) / 384**2 <= bpp
    assert sum(areas) <= 3 * len(rates)  # on average, since any one count is partly chance


def test_a_bitrate_holds_for_each_picture_at_any_thread_count(ffmpeg):
    frames = mixed_frames(VideoFormat(200, 136, fps=Fraction(30000, 1001)), 3)
    coded = list(encode_frames(frames, options(bitrate=600, threads=1)))
    assert all(0.98 * 600 <= len(each.data) * 8 * 30 / 1001 <= 600 for each in coded)
    assert any(each.qp % 1 for each in coded) and not any(each.missed_size for each in coded)
    stream = encode(frames, options(bitrate=600, threads=3))
    assert stream == b"".join(each.data for each in coded)
    assert by_ffmpeg(ffmpeg, stream) == raw(each.recon for each in coded)


def test_a_map_keeps_its_differences_under_a_size():
    frame, offsets = photograph(size=128), np.repeat([[-12] * 4 + [12] * 4], 8, axis=0)
    [coded] = encode_frames([frame], options(bpp=1.5, qp_map=offsets))
    errors = (coded.recon.planes[0] - frame.planes[0].astype(int)) ** 2
    assert 0.98 * 3072 <= len(coded.data) <= 3072 and 5 * errors[:, :64].mean() < errors[:, 64:].mean()


@pytest.mark.parametrize(("bpp", "qp"), [(1e-9, 51), (1e300, 0)])
def test_out_of_reach_gives_the_nearest_and_one_warning(bpp, qp):
    frames = [photograph(size=64)] * 2
    with pytest.warns(UserWarning, match=f"frame 0 .* even at QP {qp}") as caught:
        assert encode(frames, options(bpp=bpp)) == encode(frames, options(qp=qp))
    assert len(caught) == 1


@pytest.mark.parametrize("size_at", [lambda qp: 9000 - 150 * qp, lambda qp: 9000 if qp < 40.3 else 100], ids="ab")
def test_a_codec_that_defies_the_model_is_still_never_over(size_at):
    flat = Frame([np.zeros((64, 80), np.uint8)], VideoFormat(80, 64, "400"))

    def code(frame, qps):
        return CodedFrame(bytes(int(size_at(qps.mean())) if frame is flat else 50), frame, (0,), 0, 0, 0, 0)

    size = len(code_to_size(flat, np.zeros((4, 5), np.int16), 3000, code).data)
    assert 2940 <= size <= 3000 or size == size_at(51)


def test_each_rung_raises_one_block():
    frame = mixed_frames(VideoFormat(70, 150, "400", 12))[0]
    ladder = Ladder(block_costs(frame), np.zeros((10, 5), np.int16))
    assert not ladder.qps(0).any() and (ladder.qps(ladder.last) == 51).all()
    for rung in range(990, 1060):
        assert np.abs(ladder.qps(rung + 1) - ladder.qps(rung)).sum() == 1
        assert ladder.rung_for(ladder.cost(rung)) == rung


@pytest.mark.parametrize("settings", [{"bpp": 0}, {"bpp": np.nan}, {"bitrate": "9"}, {"bpp": 1, "bitrate": 9}])
def test_bad_sizes_are_refused(settings):
    with pytest.raises(SaabError, match=r"bpp|bitrate"):
        Options(**settings)


def test_the_command_reports_sizes_and_levels(run, tmp_path):
    write_video(tmp_path / "in.y4m", mixed_frames(VideoFormat(128, 96)))
    command = ("saabenc", "in.y4m", "-o", "out", "--strategy", "dct", "--json", "report")
    assert "drop --qp" in run(*command, "--bpp", 1, "--qp", 32, cwd=tmp_path, status=2).stderr
    assert "level   1 is signalled, but the stream exceeds its limit of 140.8 kbit/s" in (
        run(*command, "--bitrate", 200, cwd=tmp_path).stderr
    )
    report = json.loads((tmp_path / "report").read_text())
    assert 196 <= report["kbps"] <= 200 and (report["level_kbps"], report["options"]["qp"]) == (140.8, None)
    messages = run(*command, "--bitrate", 1, cwd=tmp_path).stderr
    assert "warning: frame 0 is over its size" in messages and "level" not in messages
