"""The seam between the stream and a codec, with a stand-in for the extended decoder."""

import numpy as np
import pytest
from peers import until_error
from synthetic import Options, synthesize

from saabcodec import Frame, StreamError, VideoFormat
from saabcodec.common.nal import FramingError, NalType, pack_unit
from saabcodec.depths import at_depth
from saabdec import decode
from saabdec.api import decode_pictures
from saabdec.pictures import DecodedPicture

HEVC = synthesize(Options(), 0)


def unit(value, start=b"Sb", nal_type=NalType.EXTENDED_PICTURE):
    return pack_unit(nal_type, start + bytes([value]))


class OneSample:
    """A unit's one byte is a 10-bit sample, or 255 for damage."""

    def __init__(self, *settings):
        pass

    def prepare(self, coded):
        def job():
            if coded.unit.rbsp[2] == 255:
                raise FramingError("the sample is wrong", coded.unit.stream_offset(2))
            deep = Frame([np.full((1, 1), coded.unit.rbsp[2], np.uint16)], VideoFormat(1, 1, "400", 10))
            return DecodedPicture(at_depth(deep, 8), coded, False, internal=deep)

        return job


@pytest.fixture(autouse=True)
def stand_in(monkeypatch):
    monkeypatch.setattr("saabdec.extended.codec.ExtendedDecoder", OneSample)


def test_codecs_may_be_mixed():
    stream = unit(9) + HEVC + unit(21) + unit(33) + HEVC
    pictures = list(decode_pictures(stream, threads=2))
    assert [picture.coded.codec for picture in pictures] == ["extended", "hevc", "extended", "extended", "hevc"]
    assert [picture.coded.index for picture in pictures] == list(range(5))
    assert sum(picture.coded.unit_bytes.total() for picture in pictures) == len(stream)


def test_the_output_depth_starts_from_the_internal_samples():
    assert [next(decode(unit(9), output_depth=depth)).planes[0].item() for depth in (None, 10, 12)] == [2, 9, 36]


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        (unit(255), "frame 1 at byte 15: the sample is wrong; the stream is cut or corrupted"),
        (unit(5, start=b"Sc"), "frame 1 at byte 8: an unknown unit of type 59"),
        (unit(5, nal_type=63), "frame 1 at byte 8: an unknown unit of type 63"),
    ],
)
@pytest.mark.parametrize("after", [b"", unit(7)])
def test_damage_is_located_and_no_picture_is_dropped_in_silence(damaged, message, after):
    frames, error = until_error(unit(9) + damaged + after)
    assert len(frames) == 1 and isinstance(error, StreamError) and str(error).startswith(message)


def test_someone_elses_unit_of_that_type_is_passed_over_in_hevc():
    foreign = unit(5, start=b"Xy")
    assert len(list(decode(foreign + HEVC + foreign + HEVC + foreign))) == 2
