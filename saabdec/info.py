"""The summary of a decoding run, and the report of `saabdec --info`."""

from collections import Counter, defaultdict

import numpy as np

from saabcodec.formats import UNSPECIFIED
from saabcodec.frames import VideoFormat
from saabdec.pictures import DecodedPicture

_MAX_LISTED = 8  # different sets of headers; a stream may change them at every picture
_TRANSFORMS = {"none": "no residual", "skip": "skipped", "bypass": "lossless", "dct": "DCT", "dst": "DST", "pcm": "PCM"}
_LABEL_WIDTH = 20
_MAP_AREA = 16  # luma samples for each entry of a map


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
        self._sizes: defaultdict[str, Counter[tuple[int, int]]] = defaultdict(Counter)  # luma area by width and height
        self._transforms: Counter[str] = Counter()  # luma area by name
        self._pred_modes: Counter[str] = Counter()  # likewise

    def add(self, picture: DecodedPicture) -> None:
        self._format = self._format or picture.frame.format
        self._hashed += picture.hashed
        if picture.headers:
            self._add_details(picture)
        self.frames += 1

    def _add_details(self, picture: DecodedPicture) -> None:
        self._seconds += float(1 / picture.frame.format.fps)
        self._slices += picture.slices
        if len(self._headers) < _MAX_LISTED:
            self._headers.setdefault(_describe_headers(picture), self.frames)
        units = {name: 8.0 * size for name, size in picture.coded.unit_bytes.items()}
        units["slice headers, ends"] = units.pop("slices") - sum(picture.bits.values())
        for name, bits in (*units.items(), *picture.bits.items()):
            self._bits[name] += bits
        if "cu_log2" in picture.maps:
            for log2, count in enumerate(np.bincount(picture.maps["cu_log2"].ravel()).tolist()):
                self._sizes["coding units"][1 << log2, 1 << log2] += count * _MAP_AREA
        if picture.blocks:
            self._add_luma_blocks(picture.blocks.table[picture.blocks.table["plane"] == "y"])

    def _add_luma_blocks(self, blocks: np.ndarray) -> None:
        self._qps.update(blocks["qp"].tolist())
        columns = (blocks[name].tolist() for name in ("width", "height", "transform", "pred_mode"))
        for (width, height, transform, pred_mode), count in Counter(zip(*columns, strict=True)).items():
            self._pred_modes[pred_mode] += count * width * height
            self._sizes["transform units"][width, height] += count * width * height
            self._transforms[_TRANSFORMS.get(transform, transform)] += count * width * height

    def summary(self, seconds: float) -> str:
        """One line about a run that took `seconds`."""
        frames = f"{self.frames} frame{'s' * (self.frames != 1)}"
        hashes = f"{self._hashed} checked by hash" if self._hashed else "no picture hashes"
        return f"{frames} of {self._format} in {seconds:.2f} s, {hashes}"

    def describe(self) -> str:
        """The headers, the block statistics and the table of bits. The pictures must have been inspected."""
        total, has_screen_tools = sum(self._bits.values()), bool(self._pred_modes.keys() - {"intra"})
        lines = [f"Headers from frame {frame}\n{text}" for text, frame in self._headers.items()]
        lines += [
            "Pictures",
            _row("frames", f"{self.frames}, in {self._slices} slice segments; {self._hashed} with a hash"),
            _row("size", f"{round(total / 8)} bytes, {total / self._seconds / 1000:.1f} kbit/s"),
            _row("QP", " to ".join(map(str, sorted({min(self._qps, default=0), max(self._qps, default=0)})))),
            "Share of the luma area",
            *(
                _row(name, _shares({f"{width}x{height}": area for (width, height), area in sorted(areas.items())}))
                for name, areas in self._sizes.items()
            ),
            *([_row("prediction", _shares(dict(self._pred_modes.most_common())))] if has_screen_tools else []),
            _row("transforms", _shares(dict(self._transforms.most_common()))),
            "Bits",
        ]
        spent = [(name, bits) for name, bits in self._bits.items() if bits] + [("total", total)]
        return "\n".join(lines + [_row(name, f"{bits:12.0f} {bits / total:7.2%}") for name, bits in spent])


def _shares(areas: dict[str, int]) -> str:
    total = sum(areas.values())
    return ", ".join(f"{label} {area / total:.1%}" for label, area in areas.items() if area)


def _row(label: str, text: str) -> str:
    return f"  {label:{_LABEL_WIDTH}} {text}"


def _describe_headers(picture: DecodedPicture) -> str:
    format = picture.frame.format
    deeper = f", coded at {picture.internal.format.bit_depth} bits" if picture.internal else ""
    rows = {
        "codec": picture.coded.codec,
        "format": f"{format}, {format.fps} frames/s{deeper}",
        "display": _describe_display(format),
    }
    return "\n".join(_row(label, text) for label, text in (rows | picture.headers).items())


def _describe_display(format: VideoFormat) -> str:
    parts = [f"{'full' if format.full_range else 'limited'} range"]
    if format.aspect:
        parts.append(f"sample aspect {format.aspect.numerator}:{format.aspect.denominator}")
    if format.chroma == "420":
        parts.append(f"chroma siting {format.chroma_siting}")
    codes = {"matrix": format.matrix, "primaries": format.primaries, "transfer": format.transfer}
    return ", ".join(parts + [f"{name} {code}" for name, code in codes.items() if code != UNSPECIFIED])
