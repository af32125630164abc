"""What the payloads of our own NAL units share, and the unit that embeds a kernel set. See docs/stream-format.md."""

from saabcodec.common.nal import NalType, pack_unit
from saabcodec.errors import StreamError, UnsupportedError

MAGIC = b"Sb"  # tells our units from other uses of the unspecified NAL types
VERSIONS = (1, 2)
TRAILING_BITS = b"\x80"


def wrap(version: int, body: bytes) -> bytes:
    return MAGIC + bytes((version,)) + body + TRAILING_BITS


def unwrap(rbsp: bytes) -> tuple[int, bytes]:
    """A payload's format version, and its body."""
    version = int.from_bytes(rbsp[len(MAGIC) : len(MAGIC) + 1])
    if version > max(VERSIONS):
        raise UnsupportedError(
            f"the stream has format version {version}, and this saabdec reads up to version {max(VERSIONS)}; "
            "upgrade saabcodec"
        )
    if version not in VERSIONS or not rbsp.endswith(TRAILING_BITS):
        raise StreamError("a unit of the learned transforms is malformed")
    return version, rbsp[len(MAGIC) + 1 : -len(TRAILING_BITS)]


def pack_embedded_kernels(packed: bytes) -> bytes:
    """The payload of a LEARNED_KERNELS unit. It has the version that the packed set starts with."""
    return wrap(packed[0], packed)


def parse_embedded_kernels(rbsp: bytes) -> bytes | None:
    """The packed kernels in a LEARNED_KERNELS unit, or None if the unit is someone else's."""
    return unwrap(rbsp)[1] if rbsp.startswith(MAGIC) else None


def kernel_unit(packed: bytes) -> bytes:
    return pack_unit(NalType.LEARNED_KERNELS, pack_embedded_kernels(packed))
