"""The payloads that only learned streams have. docs/stream-format.md lays them out."""

from dataclasses import dataclass

from saabcodec.errors import StreamError, UnsupportedError
from saabcodec.kernels.model import DIGEST_BYTES

FORMAT_VERSION = 1
MAGIC = b"Sb"  # tells our units from other uses of the unspecified NAL types
STRATEGIES = ("I", "II", "III")
_ONLY_KERNEL_FLAG = 4  # in the byte whose two low bits are the strategy
_ONLY_KERNEL_BYTES = 2
_TRAILING_BITS = b"\x80"


@dataclass(frozen=True)
class LearnedHeader:
    """How the slices that follow choose their transforms, and from which kernel set."""

    strategy: str
    only_kernel: int | None
    digest: bytes


def pack_learned_header(header: LearnedHeader) -> bytes:
    """The payload of a LEARNED_HEADER unit."""
    if len(header.digest) != DIGEST_BYTES:
        raise ValueError(f"a kernel digest has {DIGEST_BYTES} bytes, not {len(header.digest)}")
    choice, only_kernel = STRATEGIES.index(header.strategy), b""
    if header.only_kernel is not None:
        choice, only_kernel = choice | _ONLY_KERNEL_FLAG, header.only_kernel.to_bytes(_ONLY_KERNEL_BYTES)
    return _wrap(bytes((choice,)) + only_kernel + header.digest)


def parse_learned_header(rbsp: bytes) -> LearnedHeader | None:
    """The header in a LEARNED_HEADER unit, or None if the unit is someone else's."""
    body = _unwrap(rbsp)
    if body is None:
        return None
    choice = int.from_bytes(body[:1])
    strategy, extra = choice & ~_ONLY_KERNEL_FLAG, _ONLY_KERNEL_BYTES if choice & _ONLY_KERNEL_FLAG else 0
    if strategy >= len(STRATEGIES) or len(body) != 1 + extra + DIGEST_BYTES:
        raise StreamError("the header of the learned transforms is malformed")
    only_kernel = int.from_bytes(body[1 : 1 + extra]) if extra else None
    return LearnedHeader(STRATEGIES[strategy], only_kernel, body[-DIGEST_BYTES:])


def pack_embedded_kernels(packed: bytes) -> bytes:
    """The payload of a LEARNED_KERNELS unit."""
    return _wrap(packed)


def parse_embedded_kernels(rbsp: bytes) -> bytes | None:
    """The packed kernels in a LEARNED_KERNELS unit, or None if the unit is someone else's."""
    return _unwrap(rbsp)


def _wrap(body: bytes) -> bytes:
    return MAGIC + bytes((FORMAT_VERSION,)) + body + _TRAILING_BITS


def _unwrap(rbsp: bytes) -> bytes | None:
    if not rbsp.startswith(MAGIC):
        return None
    version = int.from_bytes(rbsp[len(MAGIC) : len(MAGIC) + 1])
    if version > FORMAT_VERSION:
        raise UnsupportedError(
            f"the stream has format version {version}, and this saabdec reads version {FORMAT_VERSION}; "
            "upgrade saabcodec"
        )
    if version != FORMAT_VERSION or not rbsp.endswith(_TRAILING_BITS):
        raise StreamError("a unit of the learned transforms is malformed")
    return rbsp[len(MAGIC) + 1 : -len(_TRAILING_BITS)]
