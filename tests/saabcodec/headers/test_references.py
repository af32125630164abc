from saabcodec.common.bits import BitReader, BitWriter
from saabcodec.hevc.headers.references import parse_reference_set


def test_a_predicted_set_drops_the_current_picture_and_unused_entries():
    bits = BitWriter()
    bits.u(2, 0b10)  # predicted, with a positive step
    bits.ue(0)  # of 1
    bits.u(6, 0b1_01_00_1)  # -1 lands on the current picture, -3 is kept, 2 is dropped, the reference is kept
    reader = BitReader(bits.finish())
    assert parse_reference_set(reader, [(-1, -3, 2)], in_slice=False) == (-2, 1)
    reader.alignment()
