"""NAL units, parameter sets and the slice header (7.3.1, 7.3.2 and 7.3.6)."""

from types import SimpleNamespace


def nal_units(stream):
    """The type and payload of each unit of a byte stream."""
    for unit in stream.split(b"\0\0\1")[1:]:
        unit = unit.rstrip(b"\0").replace(b"\0\0\3", b"\0\0")
        yield unit[0] >> 1, unit[2:]


class Bits:
    def __init__(self, data):
        self.data, self.position = data, 0

    def u(self, count):
        value = 0
        for at in range(self.position, self.position + count):
            value = 2 * value + (self.data[at >> 3] >> 7 - at % 8 & 1)
        self.position += count
        return value

    def ue(self):
        zeros = 0
        while not self.u(1):
            zeros += 1
        return (1 << zeros) - 1 + self.u(zeros)

    def se(self):
        code = self.ue()
        return (code + 1) // 2 if code % 2 else -code // 2

    def absent(self, *features):
        for feature in features:
            assert not self.u(1), f"the reference decoder has no {feature}"

    def align(self):
        assert self.u(-self.position % 8) == 0


def read_sps(bits):
    sps = SimpleNamespace()
    assert bits.u(8) & 0b1110 == 0, "the reference decoder has no sub-layers"
    bits.u(96)  # profile_tier_level()
    bits.ue()  # its id
    sps.chroma_format = bits.ue()
    if sps.chroma_format == 3:
        bits.absent("separate colour planes")
    chroma_steps = [[], [(2, 2)] * 2, [(2, 1)] * 2, [(1, 1)] * 2][sps.chroma_format]
    sps.steps = [(1, 1), *chroma_steps]  # luma samples across and down, for each sample of a plane
    sps.width, sps.height = bits.ue(), bits.ue()
    sps.window = [bits.ue() for _ in range(4)] if bits.u(1) else [0] * 4
    sps.bit_depth = 8 + bits.ue()
    assert 8 + bits.ue() == sps.bit_depth
    bits.ue()  # log2_max_pic_order_cnt_lsb_minus4
    bits.u(1), bits.ue(), bits.ue(), bits.ue()  # the sizes of the picture buffer
    sps.log2_min_cu = 3 + bits.ue()
    sps.log2_ctu = sps.log2_min_cu + bits.ue()
    sps.log2_min_tu = 2 + bits.ue()
    sps.log2_max_tu = sps.log2_min_tu + bits.ue()
    _, sps.tu_depth = bits.ue(), bits.ue()
    bits.absent("scaling lists")
    _, sps.sao = bits.u(1), bits.u(1)
    bits.absent("PCM")
    assert bits.ue() == 0, "the reference decoder has no reference picture sets"
    bits.absent("long-term references")
    _, sps.strong_smoothing = bits.u(1), bits.u(1)
    return sps  # the VUI follows, which decides no sample


def read_pps(bits):
    pps = SimpleNamespace(deblock=True, beta_offset=0, tc_offset=0)
    bits.ue(), bits.ue()  # ids
    bits.absent("dependent slices", "output flags", *["extra slice header bits"] * 3)
    pps.sign_hiding = bits.u(1)
    bits.u(1), bits.ue(), bits.ue()  # for P and B slices
    pps.qp = 26 + bits.se()
    _, pps.transform_skip = bits.u(1), bits.u(1)
    pps.qp_delta_depth = bits.ue() if bits.u(1) else None
    pps.qp_offsets = 0, bits.se(), bits.se()
    bits.absent("chroma QP offsets in slices")
    bits.u(2)  # weighted prediction
    bits.absent("lossless CUs", "tiles")
    pps.wavefronts, pps.filter_across_slices = bits.u(1), bits.u(1)
    if bits.u(1):
        bits.absent("deblocking controls in slices")
        pps.deblock = not bits.u(1)
        if pps.deblock:
            pps.beta_offset, pps.tc_offset = 2 * bits.se(), 2 * bits.se()
    bits.absent("scaling lists")
    bits.u(1), bits.ue()  # for P and B slices
    bits.absent("slice header extensions", "PPS extensions")
    return pps


def read_slice_header(bits, sps, pps):
    """Of an IDR picture's only slice."""
    assert bits.u(1), "the reference decoder takes one slice a picture"
    bits.u(1), bits.ue()  # no_output_of_prior_pics_flag, and the PPS's id
    assert bits.ue() == 2
    luma_sao = sps.sao and bits.u(1)
    chroma_sao = sps.sao and sps.chroma_format and bits.u(1)
    header = SimpleNamespace(sao=(luma_sao, chroma_sao, chroma_sao), qp=pps.qp + bits.se())
    if pps.filter_across_slices and (any(header.sao) or pps.deblock):
        bits.u(1)
    if pps.wavefronts and (entry_points := bits.ue()):
        bits.u(entry_points * (1 + bits.ue()))
    assert bits.u(1)
    bits.align()
    return header
