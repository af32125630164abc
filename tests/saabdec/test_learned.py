"""Finding the kernels of learned streams."""

import io

import pytest
from content import mixed_frames
from peers import by_ffmpeg, mixed_content, raw
from synthetic import random_kernels

from saabcodec import SaabError, VideoFormat, save_kernels
from saabcodec.common.nal import NalType, read_units
from saabcodec.common.payloads import kernel_unit
from saabcodec.hevc.picture import LEARNED
from saabcodec.kernels import pack_kernels
from saabdec import decode
from saabdec.api import decode_pictures
from saabenc import Options, encode_frames

FORMAT = VideoFormat(96, 80)
KERNELS = random_kernels()


@pytest.fixture(scope="module")
def coded(run, tmp_path_factory):
    """A learned stream, its reconstruction and its kernel folder."""
    folder = tmp_path_factory.mktemp("learned")
    save_kernels(KERNELS, folder / "kernels")
    (folder / "in_96x80.yuv").write_bytes(mixed_content(FORMAT, 2))
    options = "--qp", 24, "--kernels", folder / "kernels", "--recon", folder / "recon.yuv"
    stream = run("saabenc", folder / "in_96x80.yuv", "-o", "-", *options).stdout
    return stream, (folder / "recon.yuv").read_bytes(), folder / "kernels"


def test_kernels_come_from_a_set_a_folder_or_the_stream(coded):
    stream, recon, folder = coded
    assert raw(decode(stream, KERNELS)) == raw(decode(stream, folder)) == recon
    assert raw(decode(kernel_unit(pack_kernels(KERNELS)) + stream)) == recon


def test_the_maps_show_each_kernel(coded):
    transforms = next(decode_pictures(coded[0], KERNELS, inspect=True)).maps["transform"]
    assert {LEARNED, LEARNED + 1, LEARNED + 2} <= set(transforms.ravel())


@pytest.mark.parametrize("kernels", [None, random_kernels(seed=1)])
def test_missing_or_wrong_kernels_are_named(coded, kernels):
    with pytest.raises(SaabError, match=f"needs the kernels {KERNELS.digest.hex()}"):
        next(decode(coded[0], kernels))


def test_a_lost_header_does_not_skip_the_first_picture(coded):
    stream = coded[0]
    header = next(unit for unit in read_units(io.BytesIO(stream)) if unit.type == NalType.LEARNED_HEADER)
    with pytest.raises(SaabError, match="frame 0"):
        next(decode(stream[: header.offset] + stream[header.offset + header.size :], KERNELS))


def test_ffmpeg_shows_no_picture(ffmpeg, coded):
    """It must read the whole stream, and show the plain HEVC pictures on either side of the learned ones."""
    plain = b"".join(frame.data for frame in encode_frames(mixed_frames(FORMAT), Options(strategy="dct")))
    assert by_ffmpeg(ffmpeg, plain + coded[0] + plain) == 2 * raw(decode(plain))
