"""Pictures before and after decoding, and what each codec's decoder implements."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np

from saabcodec.common.nal import FramingError, NalUnit
from saabcodec.depths import at_depth
from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.frames import Frame

if TYPE_CHECKING:
    from saabdec.blocks import Blocks


def locate(error: SaabError, frame: int, offset: int) -> SaabError:
    """`error` again, saying where in the stream it arose. `frame` counts from 0, in decoding order."""
    where = f"frame {frame} at byte {offset}"
    if type(error) in (StreamError, FramingError):
        return StreamError(f"{where}: {error}; the stream is cut or corrupted, so get a fresh copy")
    return (UnsupportedError if isinstance(error, UnsupportedError) else SaabError)(f"{where}: {error}")


@dataclass(eq=False, kw_only=True)
class CodedPicture:
    """All that decoding one picture takes, independent of every other picture. Each codec adds its own units."""

    codec: ClassVar[str]
    index: int  # in decoding order
    offset: int  # where its first slice starts in the stream
    embedded_kernels: bytes | None = None  # the latest before it, packed
    unit_bytes: Counter[str] = field(default_factory=Counter)  # of its units and those before it, by category
    order: int = 0  # PicOrderCntVal
    starts_sequence: bool = True  # NoRaslOutputFlag
    output: bool = True  # PicOutputFlag
    max_reordered: int = 0  # pictures that may precede it in the stream and follow it in output

    @property
    def origin(self) -> tuple[int, int]:
        """The luma (x, y) in the coded picture at which the frame begins."""
        return 0, 0


@dataclass(eq=False, kw_only=True)
class ExtendedPicture(CodedPicture):
    """A picture of the extended codec: one unit that holds everything."""

    codec = "extended"
    unit: NalUnit


@dataclass(frozen=True, eq=False)
class DecodedPicture:
    """A frame and where it came from. The fields from `headers` on are filled only when inspecting."""

    frame: Frame
    coded: CodedPicture
    hashed: bool  # it had a hash, and matches it
    internal: Frame | None = None  # the samples as coded, if `frame` was rounded from deeper ones
    damage_after: SaabError | None = None  # found among slices that follow the whole picture
    headers: dict[str, str] = field(default_factory=dict)  # rows for --info that seldom change between pictures
    bits: dict[str, float] = field(default_factory=dict)  # of the slice data, by category
    slices: int = 1
    blocks: "Blocks | None" = None
    maps: dict[str, np.ndarray] = field(default_factory=dict)  # the codec's own, an entry for each 4x4 luma samples

    def frame_at(self, depth: int | None) -> Frame:
        """From the deepest samples that there are."""
        return self.frame if depth is None else at_depth(self.internal or self.frame, int(depth))

    def placed_blocks(self) -> "Blocks":
        """Those of an inspected picture, with the frame's origin among them."""
        assert self.blocks
        return replace(self.blocks, origin=self.coded.origin)


class Decoder(Protocol):
    """A codec's decoder, made once for a stream from a `KernelFinder` and whether to inspect."""

    def prepare(self, coded: Any) -> Callable[[], DecodedPicture]:
        """Called in stream order, on one thread. The job that it returns runs on any thread, beside others."""
