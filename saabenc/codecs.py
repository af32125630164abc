"""The codecs, and what each one's encoder implements. An encoder's code is imported only when it is asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from saabenc.extended import presets as extended
from saabenc.presets import PRESETS, TOOLS, Tool

if TYPE_CHECKING:
    import numpy as np

    from saabcodec.frames import Frame
    from saabcodec.kernels import KernelSet
    from saabenc.options import Options

QP_BLOCK = 16  # the side of the luma blocks that have a QP offset each


@dataclass(frozen=True)
class CodedFrame:
    """One frame's part of the stream, and what the decoder will make of it."""

    data: bytes
    recon: "Frame"
    squared_error: tuple[int, ...]  # of each plane, at the depth of `recon`
    luma_blocks: int  # TUs
    coded_blocks: int  # of those, the ones with coefficients
    learned_blocks: int  # of those, the ones with a learned kernel
    hash_bytes: int
    # `encode_frames` fills in the rest.
    qp: float = 0.0  # the mean over the picture's blocks
    missed_size: bool = False  # that of `bpp` or `bitrate` was out of reach


class Encoder(Protocol):
    """Made once from `Options`, of which it leaves the QP, the size, the threads and embedding to its caller."""

    @property
    def kernels(self) -> "KernelSet | None":
        """The set that its pictures name."""

    def encode(self, frame: "Frame", qp: int, offsets: "np.ndarray | None", threads: int) -> CodedFrame:
        """Code one picture that decodes alone. Calls may overlap, and may differ in format.

        `offsets` has an int8 for each QP_BLOCK x QP_BLOCK luma block, whole or not; with `qp` each gives 0 to 51.
        """


@dataclass(frozen=True)
class Codec:
    presets: Mapping[str, Any]  # dataclasses, with a field for each tool and `kernels`
    tools: Mapping[str, Tool]
    new_encoder: Callable[["Options"], Encoder]
    shares_pictures: bool  # its threads work on one picture, unasked
    scales_depth: bool  # it takes `internal_depth` itself, and its decoder gives back the input's depth


def _hevc_encoder(options: "Options") -> Encoder:
    from saabenc.hevc.codec import HevcEncoder

    return HevcEncoder(options)


def _extended_encoder(options: "Options") -> Encoder:
    from saabenc.extended.codec import ExtendedEncoder

    return ExtendedEncoder(options)


CODECS = {
    "hevc": Codec(PRESETS, TOOLS, _hevc_encoder, shares_pictures=False, scales_depth=False),
    "extended": Codec(extended.PRESETS, extended.TOOLS, _extended_encoder, shares_pictures=True, scales_depth=True),
}


def new_encoder(options: "Options") -> Encoder:
    return CODECS[options.codec].new_encoder(options)
