"""The size that `bpp` or `bitrate` allows a picture, and what to say when it is missed."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from saabcodec.limits import MAX_QP
from saabenc.encoder import CodedFrame
from saabenc.options import Options

if TYPE_CHECKING:
    from saabcodec.frames import VideoFormat

SLACK = 0.02  # how far under its size a picture may be
_DRAFT_PRESET, _DRAFTED_PRESETS = "fast", ("medium", "slow")
_BEYOND_REACH = 1 << 40  # bytes; keeps any size within what a float holds


class Miss(NamedTuple):
    kind: str
    text: str  # follows "frame N"


def allowed_bytes(options: Options, format: "VideoFormat") -> int | None:
    """None at a fixed QP. The options count as the decimals that were typed, not as the nearest floats."""
    if options.bpp:
        bits = Fraction(str(options.bpp)) * format.width * format.height
    elif options.bitrate:
        bits = Fraction(str(options.bitrate)) * 1000 / format.fps
    else:
        return None
    return min(bits // 8, _BEYOND_REACH)


def draft_options(options: Options) -> Options | None:
    """Those of an encoder that guesses sizes in under half the time, if they are needed and there is one."""
    if not (options.bpp or options.bitrate) or options.preset not in _DRAFTED_PRESETS:
        return None
    return replace(options, preset=_DRAFT_PRESET, kernels=options.kernel_source())


def is_within(size: int, allowed: int) -> bool:
    return (1 - SLACK) * allowed <= size <= allowed


def describe_miss(options: Options, coded: CodedFrame) -> Miss | None:
    size, allowed = len(coded.data), allowed_bytes(options, coded.recon.format)
    if allowed is None or is_within(size, allowed):
        return None
    flag = "--bpp" if options.bpp else "--bitrate"
    if size > allowed:
        return Miss("over", f"is over its size even at QP {MAX_QP}: {size} bytes for {allowed}; raise {flag}")
    if coded.qp == 0:
        return Miss("under", f"cannot reach its size even at QP 0: {size} bytes for {allowed}; lower {flag}")
    return Miss("gap", f"cannot come within {SLACK:.0%} of its size: the nearest is {size} bytes for {allowed}")
