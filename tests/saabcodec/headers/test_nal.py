import io
import random

import pytest

from saabcodec.common.nal import FramingError, escape, pack_unit, read_units, unescape


class Trickle(io.BytesIO):
    def read1(self, size):
        return super().read1(1)


def test_escaping_hides_every_start_code():
    rng = random.Random(1)
    for _ in range(500):
        rbsp = bytes(rng.choices((0, 0, 0, 1, 2, 3, 4), k=12)) + rng.choice((b"\x80", b"\x80\0\0"))
        escaped = escape(rbsp)
        assert unescape(escaped) == rbsp
        assert escaped[-1] and not any(bytes((0, 0, last)) in escaped for last in range(3))


@pytest.mark.parametrize("source", [io.BytesIO, Trickle])
def test_units_and_offsets_do_not_depend_on_how_the_bytes_arrive(source):
    data = bytes(5) + pack_unit(20, b"\0\0\1\x80") + pack_unit(33, b"ab") + pack_unit(36, b"") + bytes(4)
    units = [(unit.type, unit.rbsp, unit.offset) for unit in read_units(source(data))]
    assert units == [(20, b"\0\0\1\x80", 5), (33, b"ab", 16), (36, b"", 23)]


@pytest.mark.parametrize(("data", "offset"), [(b"YUV4MPEG2", 0), (b"\0\0\1\x40\1a\0\0\1\x40", 6), (b"\0\0\1\xc0\1", 0)])
def test_bad_framing_has_an_offset(data, offset):
    with pytest.raises(FramingError) as raised:
        list(read_units(io.BytesIO(data)))
    assert raised.value.offset == offset
