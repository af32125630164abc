"""The summary of a decoding run, and the report of `saabdec --info`."""

from collections import Counter, defaultdict

import numpy as np

from saabcodec.frames import UNSPECIFIED, VideoFormat
from saabcodec.headers.pps import Pps
from saabcodec.headers.sps import Sps
from saabcodec.picture import BYPASS, DCT, LEARNED, NOT_CODED, SKIP
from saabdec.hevc.pictures import DecodedPicture
from saabdec.stream import CodedPicture

_MAX_LISTED = 8  # different sets of headers; a stream may change them at every picture
_TRANSFORMS = {NOT_CODED: "no residual", DCT: "DCT or DST", SKIP: "skipped", BYPASS: "lossless", LEARNED: "learned"}
_LABEL_WIDTH = 20


class StreamInfo:
    """Totals over the pictures of a stream, in flat memory."""

    def __init__(self) -> None:
        self.frames = 0
        self._hashed = 0
        self._seconds = 0.0
        self._slices = 0
        self._qps: set[int] = set()
        self._format: VideoFormat | None = None
        self._headers: dict[str, int] = {}  # each description, and the first frame that has it
        self._bits: defaultdict[str, float] = defaultdict(float)
        self._areas: defaultdict[str, Counter[int]] = defaultdict(Counter)

    def add(self, picture: DecodedPicture) -> None:
        coded = picture.coded
        self._format = self._format or coded.format
        self._hashed += coded.hash is not None
        if picture.maps:
            self._add_details(picture)
        self.frames += 1

    def _add_details(self, picture: DecodedPicture) -> None:
        coded = picture.coded
        self._seconds += float(1 / coded.format.fps)
        self._slices += len(coded.segments)
        self._qps.update(np.unique(picture.maps["qp"]).tolist())
        if len(self._headers) < _MAX_LISTED:
            self._headers.setdefault(_describe_headers(coded), self.frames)
        units = {name: 8.0 * size for name, size in coded.unit_bytes.items()}
        units["slice headers, ends"] = units.pop("slices") - sum(picture.bits.values())
        for name, bits in (units | picture.bits).items():
            self._bits[name] += bits
        for name in ("cu_log2", "tu_log2", "transform"):
            values = np.minimum(picture.maps[name], LEARNED) if name == "transform" else picture.maps[name]
            self._areas[name].update(dict(enumerate(np.bincount(values.ravel()).tolist())))

    def summary(self, seconds: float) -> str:
        """One line about a run that took `seconds`."""
        frames = f"{self.frames} frame{'s' * (self.frames != 1)}"
        hashes = f"{self._hashed} checked by hash" if self._hashed else "no picture hashes"
        return f"{frames} of {self._format} in {seconds:.2f} s, {hashes}"

    def describe(self) -> str:
        """The headers, the block statistics and the table of bits. The pictures must have been inspected."""
        total = sum(self._bits.values())
        lines = [f"Headers from frame {frame}\n{text}" for text, frame in self._headers.items()]
        lines += [
            "Pictures",
            _row("frames", f"{self.frames}, in {self._slices} slice segments; {self._hashed} with a hash"),
            _row("size", f"{round(total / 8)} bytes, {total / self._seconds / 1000:.1f} kbit/s"),
            _row("QP", " to ".join(map(str, sorted({min(self._qps), max(self._qps)})))),
            "Share of the luma area",
            _row("coding units", self._shares("cu_log2", {log2: _square(log2) for log2 in range(3, 7)})),
            _row("transform units", self._shares("tu_log2", {log2: _square(log2) for log2 in range(2, 6)})),
            _row("transforms", self._shares("transform", _TRANSFORMS)),
            "Bits",
        ]
        spent = [(name, bits) for name, bits in self._bits.items() if bits] + [("total", total)]
        return "\n".join(lines + [_row(name, f"{bits:12.0f} {bits / total:7.2%}") for name, bits in spent])

    def _shares(self, name: str, labels: dict[int, str]) -> str:
        areas = self._areas[name]
        return ", ".join(f"{label} {areas[key] / areas.total():.1%}" for key, label in labels.items() if areas[key])


def _row(label: str, text: str) -> str:
    return f"  {label:{_LABEL_WIDTH}} {text}"


def _square(log2: int) -> str:
    return f"{1 << log2}x{1 << log2}"


def _describe_headers(coded: CodedPicture) -> str:
    sps, format = coded.header.sps, coded.format
    coding, transforms = f"{sps.pic_width_in_luma_samples}x{sps.pic_height_in_luma_samples}", "those of HEVC"
    if learned := coded.learned:
        only = "" if learned.only_kernel is None else f", only kernel {learned.only_kernel}"
        transforms = f"learned, strategy {learned.strategy}, kernels {learned.digest.hex()}{only}"
    rows = {
        "format": f"{format}, {format.fps} frames/s, coded as {coding}",
        "display": _describe_display(format),
        "profile": str(sps.profile),
        "coding units": f"{_square(sps.log2_min_cb_size)} to {_square(sps.log2_ctb_size)}",
        "transform units": f"{_square(sps.log2_min_tb_size)} to {_square(sps.log2_max_tb_size)}, "
        f"tree depth {sps.max_transform_hierarchy_depth_intra}",
        "transforms": transforms,
        "tools": ", ".join(_tools(sps, coded.header.pps)) or "none",
    }
    return "\n".join(_row(label, text) for label, text in rows.items())


def _describe_display(format: VideoFormat) -> str:
    parts = [f"{'full' if format.full_range else 'limited'} range"]
    if format.aspect:
        parts.append(f"sample aspect {format.aspect.numerator}:{format.aspect.denominator}")
    if format.chroma == "420":
        parts.append(f"chroma siting {format.chroma_siting}")
    codes = {"matrix": format.matrix, "primaries": format.primaries, "transfer": format.transfer}
    return ", ".join(parts + [f"{name} {code}" for name, code in codes.items() if code != UNSPECIFIED])


def _tools(sps: Sps, pps: Pps) -> list[str]:
    enabled = {
        "deblocking": not pps.deblocking.disabled or pps.deblocking_filter_override_enabled_flag,
        "SAO": sps.sample_adaptive_offset_enabled_flag,
        "sign hiding": pps.sign_data_hiding_enabled_flag,
        "transform skip": pps.transform_skip_enabled_flag,
        "strong smoothing": sps.strong_intra_smoothing_enabled_flag,
        "per-CU QP": pps.cu_qp_delta_enabled_flag,
        "scaling lists": sps.scaling_lists,
        "PCM": sps.pcm,
        "lossless CUs": pps.transquant_bypass_enabled_flag,
        f"{pps.num_tile_columns}x{pps.num_tile_rows} tiles": pps.tiles_enabled_flag,
        "wavefronts": pps.entropy_coding_sync_enabled_flag,
        "dependent slices": pps.dependent_slice_segments_enabled_flag,
        "residual rotation": sps.transform_skip_rotation_enabled_flag,
        "skip contexts": sps.transform_skip_context_enabled_flag,
        "implicit RDPCM": sps.implicit_rdpcm_enabled_flag,
        "no reference smoothing": sps.intra_smoothing_disabled_flag,
        "persistent Rice adaptation": sps.persistent_rice_adaptation_enabled_flag,
        "cross-component prediction": pps.cross_component_prediction_enabled_flag,
        "chroma QP offset lists": pps.chroma_qp_offset_list,
    }
    return [name for name, on in enabled.items() if on]
