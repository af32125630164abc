"""What each codec's encoder is given, what it implements, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import numpy as np

    from saabcodec.frames import Frame
    from saabcodec.kernels import KernelSet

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


class Coding(Protocol):
    """The `Options` that an encoder reads. The QP, the size and the threads are left to its caller."""

    @property
    def strategy(self) -> str: ...
    @property
    def only_kernel(self) -> int | None: ...
    @property
    def internal_depth(self) -> int | None: ...
    @property
    def embed_kernels(self) -> bool: ...
    @property
    def hash(self) -> str: ...
    @property
    def wavefronts(self) -> bool: ...
    @property
    def tools(self) -> Mapping[str, bool | int]: ...
    def kernel_source(self) -> "str | PathLike[str] | KernelSet | None": ...
    def resolved_preset(self) -> Any: ...


class Encoder(Protocol):
    """Made once from a `Coding`."""

    @property
    def kernels(self) -> "KernelSet | None":
        """The set that its pictures name."""

    def encode(self, frame: "Frame", qp: int, offsets: "np.ndarray | None", threads: int) -> CodedFrame:
        """Code one picture that decodes alone. Calls may overlap, and may differ in format.

        `offsets` has an int8 for each QP_BLOCK x QP_BLOCK luma block, whole or not; with `qp` each gives 0 to 51.
        """
