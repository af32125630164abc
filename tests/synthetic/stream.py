"""Parameter sets, slices and pictures around the random coding trees."""

import random
from dataclasses import dataclass
from itertools import pairwise, product

from saabcodec.common.bits import BitWriter
from saabcodec.common.nal import NalType, pack_unit
from saabcodec.formats import CHROMA_FORMATS
from saabcodec.frames import VideoFormat
from saabcodec.hevc.headers.levels import write_profile_tier_level
from saabcodec.hevc.headers.writer import write_entry_points
from synthetic.cabac import Encoder, initial_contexts
from synthetic.tree import TreeWriter

LEVEL_4 = 120


@dataclass(frozen=True)
class Options:
    width: int = 136
    height: int = 104
    chroma: str = "420"
    bit_depth: int = 8
    log2_ctu: int = 5
    log2_min_cu: int = 3
    log2_min_tu: int = 2
    log2_max_tu: int = 5
    tu_depth: int = 2
    window: tuple = (0, 0, 0, 0)  # in chroma samples
    orders: tuple = (0,)  # of each picture; the first is an IDR, the others trailing I pictures
    hidden: tuple = ()  # the orders whose pic_output_flag is 0
    max_level: int = 8
    sign_hiding: bool = True
    sao: bool = True
    transform_skip: bool = False
    log2_max_skip: int = 2
    qp_delta_depth: int | None = None
    scaling_lists: str | None = None  # "default", "sps" or "pps"
    lossless: bool = False
    pcm: bool = False
    pcm_unfiltered: bool = False
    tiles: tuple = ((), ())  # where the inner columns and rows start, in CTUs
    across_tiles: bool = True
    wavefronts: bool = False
    slice_chance: float = 0.0  # that a CTU ends its slice segment
    dependent_slices: bool = False
    across_slices: bool | None = True  # None is drawn for each slice
    slice_deblocking: bool = False  # each slice draws its own deblocking controls
    range_tools: bool = False  # rotation, skip contexts, implicit RDPCM and persistent Rice adaptation
    no_smoothing: bool = False
    cross_component: bool = False
    chroma_qp_lists: bool = False

    @property
    def extended(self):
        return self.chroma != "420" or self.bit_depth > 10

    def ctus(self, samples):
        return -(-samples >> self.log2_ctu)


def synthesize(options, seed=0):
    rng = random.Random(seed)
    stream = vps(options) + sps(options, rng) + pps(options, rng)
    return stream + b"".join(PictureWriter(options, rng, order).write() for order in options.orders)


def write_profile(bits, o):
    write_profile_tier_level(bits, VideoFormat(o.width, o.height, o.chroma, o.bit_depth), LEVEL_4)


def write_ordering(bits):
    bits.flag(True)
    for value in (5, 3, 0):
        bits.ue(value)


def vps(o):
    bits = BitWriter()
    bits.u(32, 0x0C01FFFF)
    write_profile(bits, o)
    write_ordering(bits)
    bits.u(9, 0b100)
    return pack_unit(NalType.VPS, bits.finish())


def sps(o, rng):
    bits = BitWriter()
    bits.u(8, 1)
    write_profile(bits, o)
    bits.ue(3)  # its id
    bits.ue(CHROMA_FORMATS.index(o.chroma))
    bits.u(o.chroma == "444", 0)
    bits.ue(o.width)
    bits.ue(o.height)
    bits.flag(True)
    for value in (*o.window, o.bit_depth - 8, o.bit_depth - 8, 0):
        bits.ue(value)
    write_ordering(bits)
    cu_sizes = o.log2_min_cu - 3, o.log2_ctu - o.log2_min_cu
    for value in (*cu_sizes, o.log2_min_tu - 2, o.log2_max_tu - o.log2_min_tu, 0, o.tu_depth):
        bits.ue(value)
    if bits.flag(o.scaling_lists) and bits.flag(o.scaling_lists != "default"):
        write_scaling_lists(bits, rng)
    bits.u(2, o.sao)
    if bits.flag(o.pcm):
        bits.u(4, o.bit_depth - 2)
        bits.u(4, o.bit_depth - 4)
        bits.ue(o.log2_min_cu - 3)
        bits.ue(min(o.log2_ctu, 5) - o.log2_min_cu)
        bits.flag(o.pcm_unfiltered)
    bits.ue(0)  # no short-term sets
    bits.u(4, 0b0110)  # temporal motion prediction and strong smoothing
    if bits.flag(o.extended):
        bits.u(8, 0x80)
        for flag in (*[o.range_tools] * 3, False, False, o.no_smoothing, False, o.range_tools, False):
            bits.flag(flag)
    return pack_unit(NalType.SPS, bits.finish())


def write_scaling_lists(bits, rng):
    for size_id in range(4):
        for earlier in range(2 if size_id == 3 else 6):
            if not bits.flag(rng.random() < 0.6):
                bits.ue(rng.randint(0, earlier))
                continue
            previous = 8
            for _ in range((64 if size_id else 16) + (size_id > 1)):
                value = rng.randint(1, 60)
                bits.se(value - previous)
                previous = value


def pps(o, rng):
    bits = BitWriter()
    bits.ue(5)  # its id
    bits.ue(3)
    bits.flag(o.dependent_slices)
    bits.flag(o.hidden)
    bits.u(3, 1)  # one extra slice header bit
    bits.flag(o.sign_hiding)
    bits.u(5, 0b01110)  # one reference a list, init_qp 26
    bits.flag(o.transform_skip)
    if bits.flag(o.qp_delta_depth is not None):
        bits.ue(o.qp_delta_depth)
    bits.se(rng.randint(-6, 6))
    bits.se(rng.randint(-6, 6))
    bits.u(3, 0b100)  # slices have chroma QP offsets
    bits.flag(o.lossless)
    bits.flag(any(o.tiles))
    bits.flag(o.wavefronts)
    if any(o.tiles):
        write_tiles(bits, o)
    bits.flag(o.across_slices is not False)
    bits.flag(True)
    bits.flag(o.slice_deblocking)
    write_deblocking(bits, rng, 0)
    if bits.flag(o.scaling_lists == "pps"):
        write_scaling_lists(bits, rng)
    bits.u(3, 0b011)  # slice headers have an extension
    if bits.flag(o.extended):
        write_pps_extension(bits, o, rng)
    return pack_unit(NalType.PPS, bits.finish())


def write_tiles(bits, o):
    for starts in o.tiles:
        bits.ue(len(starts))
    bits.flag(False)
    for starts in o.tiles:
        for start, end in pairwise((0, *starts)):
            bits.ue(end - start - 1)
    bits.flag(o.across_tiles)


def write_deblocking(bits, rng, off_chance):
    if bits.flag(rng.random() < off_chance):
        return False
    bits.se(rng.randint(-2, 6))
    bits.se(rng.randint(-2, 6))
    return True


def write_pps_extension(bits, o, rng):
    bits.u(8, 0x80)
    if o.transform_skip:
        bits.ue(o.log2_max_skip - 2)
    bits.flag(o.cross_component)
    if bits.flag(o.chroma_qp_lists):
        bits.ue(1)
        bits.ue(5)
        for _ in range(12):
            bits.se(rng.randint(-12, 12))
    for _ in range(2):
        bits.ue(rng.randint(0, max(o.bit_depth - 10, 0)))


@dataclass
class Span:
    """A slice or a slice segment. It lies in one tile or holds whole tiles (6.3.1), and likewise wavefront rows."""

    starts_tile: bool
    starts_row: bool
    tiles: int = 1  # that it has entered

    def must_end(self, tile_ends, wavefront_row_ends):
        return (tile_ends and not self.starts_tile) or (wavefront_row_ends and not self.starts_row)

    def may_end(self, tile_ends):
        return tile_ends or self.tiles == 1


class PictureWriter:
    def __init__(self, options, rng, order):
        self.o, self.rng, self.order, self.cabac = options, rng, order, Encoder(rng)
        self.columns, self.rows = options.ctus(options.width), options.ctus(options.height)
        self.units = []

    def write(self):
        o = self.o
        column_spans, row_spans = pairwise((0, *o.tiles[0], self.columns)), pairwise((0, *o.tiles[1], self.rows))
        tiles = [(range(*columns), range(*rows)) for rows, columns in product(row_spans, column_spans)]
        self.header = None
        for columns, rows in tiles:
            for row, column in product(rows, columns):
                self.write_ctu(column, row, columns, rows)
                tile_ends = (column, row) == (columns[-1], rows[-1])
                ends = tile_ends, o.wavefronts and column == columns[-1]
                self.slice_must_end, self.slice_may_end = self.slice.must_end(*ends), self.slice.may_end(tile_ends)
                is_last = tile_ends and (columns, rows) == tiles[-1]
                forced = is_last or self.slice_must_end or self.segment.must_end(*ends)
                self.end_ctu(
                    forced or (self.segment.may_end(tile_ends) and self.rng.random() < o.slice_chance), any(ends)
                )
        return b"".join(self.units)

    def write_ctu(self, column, row, columns, rows):
        o, cabac = self.o, self.cabac
        starts_tile, starts_slice = (column, row) == (columns[0], rows[0]), False
        if self.header is None:
            starts_slice = self.begin_segment(column, row)
            self.segment = Span(starts_tile, column == columns[0])
        else:
            self.segment.tiles += starts_tile
        if starts_slice:
            self.slice = Span(starts_tile, column == columns[0])
        else:
            self.slice.tiles += starts_tile
        fresh = starts_tile or starts_slice
        x, y, size = column << o.log2_ctu, row << o.log2_ctu, 1 << o.log2_ctu
        if fresh:
            self.tree = TreeWriter(cabac, o, self.sao_flags)
        if fresh or (o.wavefronts and column == columns[0]):
            cabac.contexts = dict(self.saved) if self.tree.seen(x + size, y - 1) else initial_contexts(self.qp)
        self.tree.ctu(x, y)
        if column == columns[0] + 1:
            self.saved = dict(cabac.contexts)

    def end_ctu(self, segment_ends, substream_ends):
        if self.cabac.terminate(segment_ends) or (substream_ends and self.cabac.terminate(True)):
            self.substreams.append(self.cabac.take_bytes())
        if segment_ends:
            if any(self.o.tiles) or self.o.wavefronts:
                write_entry_points(self.header, self.substreams)
            self.header.ue(1)
            self.header.u(8, 0xA5)
            nal_type = NalType.TRAIL_R if self.order else NalType.IDR_W_RADL
            self.units.append(b"\0" + pack_unit(nal_type, self.header.finish() + b"".join(self.substreams)))
            self.header = None

    def begin_segment(self, column, row):
        """Returns whether it begins a slice too."""
        bits = self.header = BitWriter()
        self.substreams = []
        first = bits.flag(not self.units)
        bits.u(not self.order, 0)
        bits.ue(5)
        if not first:
            dependent = self.o.dependent_slices and bits.flag(self.slice_goes_on())
            bits.u((self.columns * self.rows - 1).bit_length(), row * self.columns + column)
            if dependent:
                return False
        self.write_slice_values(bits)
        return True

    def slice_goes_on(self):
        return not self.slice_must_end and (not self.slice_may_end or self.rng.random() < 0.7)

    def write_slice_values(self, bits):
        o, rng = self.o, self.rng
        bits.flag(False)
        bits.ue(2)
        if o.hidden:
            bits.flag(self.order not in o.hidden)
        if self.order:
            bits.u(4, self.order % 16)
            bits.u(4, 0b0110)  # an empty reference picture set of its own
        self.sao_flags = [o.sao and there and bits.flag(rng.random() < 0.9) for there in (True, o.chroma != "400")]
        self.qp = rng.randint(14, 38)
        for value in (self.qp - 26, rng.randint(-6, 6), rng.randint(-6, 6)):
            bits.se(value)
        bits.u(o.chroma_qp_lists, o.chroma_qp_lists)
        deblocked = not (o.slice_deblocking and bits.flag(rng.random() < 0.8)) or write_deblocking(bits, rng, 0.3)
        if o.across_slices is not False and (deblocked or any(self.sao_flags)):
            bits.flag(o.across_slices or rng.random() < 0.5)
