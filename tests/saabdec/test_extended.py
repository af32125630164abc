"""Extended streams, as a user decodes and inspects them."""

import csv
import io
import re
import subprocess
import sys

import numpy as np
import pytest
from content import mixed_frames, photograph
from peers import raw, until_error
from scipy.fft import dctn

from saabcodec import Bank, KernelSet, SaabError, StreamError, VideoFormat, save_kernels
from saabdec import decode, decode_blocks
from saabdec.api import decode_pictures
from saabenc import Options, encode, encode_frames


def coded_frames(frames, **settings):
    return list(encode_frames(frames, Options(codec="extended", preset="fast", **settings)))


def joined(coded):
    return b"".join(each.data for each in coded)


def recons(coded):
    return raw(each.recon for each in coded)


@pytest.fixture(scope="module")
def small():
    """Three pictures of two rows of CTUs."""
    return coded_frames(mixed_frames(VideoFormat(24, 72), 3), qp=40)


def test_threads_change_no_sample():
    """A lone picture shares its rows among the threads, and a clip its pictures."""
    coded = coded_frames(mixed_frames(VideoFormat(456, 136), 2), qp=36)
    for component in coded[:1], coded * 2:
        for threads in (1, 2, 3):
            assert raw(decode(joined(component), threads=threads)) == recons(component)


def test_one_picture_leaves_nothing_to_the_next():
    frames = mixed_frames(VideoFormat(40, 24))
    settings = {"qp_map": [[0, 9, -9]] * 2}, {}, {"strategy": "dct", "tools": {"trellis": False}}, {"kernels": "paper"}
    settings += {"qp": 44}, {"qp": 10}, {"tools": {"learned_prediction": False}}, {}, {"internal_depth": 8}
    coded = [coded_frames(frames, **each)[0] for each in settings]
    assert raw(decode(joined(coded + coded[::-1]), threads=1)) == recons(coded + coded[::-1])


def test_pictures_of_both_codecs_may_be_mixed(small):
    plain, learned = (list(encode_frames([photograph(size=24)], Options(strategy=name))) for name in ("dct", "III"))
    mixed = small[:1] + plain + small[1:2] + learned + plain + small[2:]
    assert raw(decode(joined(mixed))) == recons(mixed)


@pytest.mark.parametrize("chroma", ["400", "420", "422", "444"])
def test_blocks_tile_the_planes_and_add_up_to_the_picture(chroma):
    unfiltered = dict.fromkeys(("deblock", "learned_filters", "tuned_filters"), False)
    [coded] = coded_frames(mixed_frames(VideoFormat(88, 72, chroma, 12)), qp=27, tools=unfiltered)
    [picture] = decode_pictures(coded.data, inspect=True)
    blocks, table = picture.blocks, picture.blocks.table
    for number, plane in enumerate(coded.recon.planes):
        assert np.array_equal(blocks.prediction[number] + blocks.residual[number], plane)
        cover = np.zeros(plane.shape, int)
        for block in table[table["plane"] == "yuv"[number]]:
            place = np.s_[block["y"] : block["y"] + block["height"], block["x"] : block["x"] + block["width"]]
            cover[place] += 1
            assert np.count_nonzero(blocks.levels[number][place]) == block["nonzero"]
            assert (block["nonzero"] == 0) == (block["transform"] == "none")
            assert block["nonzero"] or not blocks.residual[number][place].any()
        assert (cover == 1).all()
    luma = table["transform"][table["plane"] == "y"]
    counts = len(luma), np.sum(luma != "none"), np.sum(luma == "learned")
    assert counts == (coded.luma_blocks, coded.coded_blocks, coded.learned_blocks)
    assert np.array_equal(table["bank"] >= 0, table["transform"] == "learned")
    assert (table["residual_bits"] <= table["bits"]).all()
    assert table["bits"].sum() == pytest.approx(sum(picture.bits.values()), abs=1)
    assert 8 * (len(coded.data) - 56) < table["bits"].sum() < 8 * (len(coded.data) - 40)  # the rest is the header


def test_levels_lie_where_the_dct_has_its_coefficients():
    tools = {"trellis": False, "binary_depth": 3}
    [coded] = coded_frames([photograph("astronaut", 256)], qp=34, strategy="dct", tools=tools)
    [(_, blocks)], fits = decode_blocks(coded.data), {}
    for x, y, width, height in blocks.table[blocks.table["transform"] == "dct"][["x", "y", "width", "height"]].tolist():
        if min(width, height) > 4:  # a side of 4 has the DST
            residual, levels = (each[0][y : y + height, x : x + width] for each in (blocks.residual, blocks.levels))
            spectrum = dctn(residual, norm="ortho").ravel()
            cosine = spectrum @ levels.ravel() / np.linalg.norm(spectrum) / np.linalg.norm(levels)
            fits.setdefault(np.sign(width - height), []).append(cosine)
    assert len(fits) == 3 and all(np.median(each) > 0.99 for each in fits.values())


def test_info_and_the_listing_account_for_every_bit(run, tmp_path):
    coded = coded_frames(
        mixed_frames(VideoFormat(40, 40), 2), qp_map=np.arange(9).reshape(3, 3), tools={"mixing": False}
    )
    info = run("saabdec", "-", "--info", "--blocks", tmp_path / "b.csv", input=joined(coded)).stdout.decode()
    assert re.search(r"codec +extended", info) and "coded at 12 bits" in info and "2 with a hash" in info
    assert "QP offsets" in info and "Cr from Cb" not in info
    bits = {name: int(count) for name, count in re.findall(r"  (\S.*?) +(\d+) +[\d.]+%", info.partition("\nBits\n")[2])}
    assert bits.pop("total") == 8 * len(joined(coded)) == pytest.approx(sum(bits.values()), abs=len(bits) / 2)
    listed = sum(float(row["bits"]) for row in csv.DictReader(io.StringIO((tmp_path / "b.csv").read_text())))
    assert listed == pytest.approx(8 * len(joined(coded)) - bits["slice headers, ends"], abs=2)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_cut_keeps_the_frames_before_it(small, threads):
    first, second = small[0].data, small[1].data
    for length in (*range(5 + threads, len(second), 17), len(second) - 1):
        frames, error = until_error(first + second[:length], threads=threads)
        assert raw(frames) == recons(small[:1]) and isinstance(error, StreamError), length
        offset = int(re.fullmatch(r"frame 1 at byte (\d+): .+", str(error))[1])
        assert len(first) <= offset <= len(first) + length


@pytest.mark.parametrize("threads", [1, 3])
def test_a_corrupted_byte_never_gives_a_wrong_frame(small, threads):
    stream, start = joined(small), len(small[0].data)
    for at in range(start + 5 + threads, start + len(small[1].data), 13):
        frames, error = until_error(stream[:at] + bytes([stream[at] ^ 1 << at % 8]) + stream[at + 1 :], threads=threads)
        assert raw(frames) == recons(small[: 1 if error else 3]), at
        assert error is None or re.fullmatch(r"frame 1 at byte \d+: .+", str(error)), at


def test_the_command_names_the_damage_and_writes_the_intact_frames(run, small, tmp_path):
    [line] = run(
        "saabdec", "-", "-o", tmp_path / "out.yuv", "-q", input=joined(small)[:-9], status=1
    ).stderr.splitlines()
    assert "frame 2 at byte" in line and "2 intact frames" in line
    assert (tmp_path / "out.yuv").read_bytes() == recons(small[:2])


def test_a_missing_set_is_named(run, small, tmp_path):
    kernels = KernelSet((Bank.separable(4, (0,), np.eye(4), np.eye(4)),), codec="extended")
    coded = small[:1] + coded_frames([small[0].recon], kernels=kernels)
    [line] = run("saabdec", "-", "-o", tmp_path / "out.yuv", "-q", input=joined(coded), status=1).stderr.splitlines()
    assert kernels.digest.hex() in line and "--kernels DIR" in line
    assert (tmp_path / "out.yuv").read_bytes() == recons(coded[:1])
    with pytest.raises(SaabError, match=f"needs the kernels {kernels.digest.hex()}, but paper holds"):
        list(decode(joined(coded), "paper"))
    save_kernels(kernels, tmp_path / "set")
    assert raw(decode(joined(coded), tmp_path / "set")) == recons(coded)


@pytest.mark.parametrize("forced", [(), ("-f", "hevc")])
def test_ffmpeg_shows_no_picture(ffmpeg, small, forced):
    command = [ffmpeg, "-v", "quiet", *forced, "-i", "-", "-f", "rawvideo", "-"]
    result = subprocess.run(command, input=joined(small), capture_output=True)
    assert result.returncode and not result.stdout


def test_each_codecs_decoder_loads_nothing_of_the_others(small):
    program = "import sys, saabdec; list(saabdec.decode(sys.stdin.buffer)); print(*sys.modules)"
    for stream, own, other in (encode([photograph(size=8)]), "hevc", "extended"), (small[0].data, "extended", "hevc"):
        loaded = subprocess.run([sys.executable, "-c", program], input=stream, capture_output=True, check=True).stdout
        components = {
            component for name in loaded.decode().split() if name.startswith("saab") for component in name.split(".")
        }
        assert own in components and other not in components
