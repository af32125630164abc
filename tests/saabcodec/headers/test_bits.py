import pytest

from saabcodec.common.bits import MAX_UE, BitReader, BitWriter
from saabcodec.errors import StreamError


def test_exp_golomb_codes_are_those_of_table_9_2():
    bits = BitWriter()
    for value in (0, 1, 2, 3):
        bits.ue(value)
    assert bits.finish() == bytes((0b1_010_011_0, 0b0100_1000))


def test_values_come_back():
    bits = BitWriter()
    bits.u(3, 5)
    bits.ue(MAX_UE)
    bits.se(-77)
    bits.u(32, 0xDEADBEEF)
    reader = BitReader(bits.finish())
    assert (reader.u(3), reader.ue("a"), reader.se("b", -77, 0), reader.u(32)) == (5, MAX_UE, -77, 0xDEADBEEF)
    reader.alignment()
    assert reader.bits_left == 0


@pytest.mark.parametrize(
    ("data", "message"), [(b"\x00", "ends too soon"), (bytes(9), "longer than 32 bits"), (b"\x28", "depth is 4")]
)
def test_bad_codes_are_named(data, message):
    with pytest.raises(StreamError, match=message):
        BitReader(data).ue("depth", 3)


def test_a_list_is_read_as_its_elements_are():
    for offset, values in enumerate(([], [0], [255, -255] * 20, list(range(-40, 40)))):
        writer = BitWriter()
        writer.u(offset, 0)
        for value in (*values, 7):
            writer.se(value)
        reader = BitReader(data := writer.finish())
        reader.skip(offset)
        assert (reader.se_list("x", len(values), 255), reader.se("y", 7, 7)) == (values, 7)
    for given, most, message in ((data, 39, "x"), (data[:9], 255, "ends too soon"), (bytes(40), 255, "longer")):
        reader = BitReader(given)
        reader.skip(offset)
        with pytest.raises(StreamError, match=message):
            reader.se_list("x", 80, most)
