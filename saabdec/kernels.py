"""Finding the kernel set that a picture names."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from saabcodec.io.output import PathLike
    from saabcodec.kernels import KernelSet


class KernelFinder:
    """Looks in the stream, then in what the user gave, then among the shipped sets. Remembers the last answer."""

    def __init__(self, given: "KernelSet | PathLike | None") -> None:
        self._given = given
        self._packed: bytes | None = None
        self._embedded: KernelSet | None = None
        self._last: KernelSet | None = None

    def find(self, digest: bytes, embedded: bytes | None) -> "KernelSet":
        """The very same object for as long as the digest stays the same."""
        from saabcodec import kernels  # its parts load on first use: plain HEVC needs neither zip nor JSON

        if embedded is not None and embedded != self._packed:
            self._embedded, self._packed = kernels.unpack_kernels(embedded), embedded
        folder = None if isinstance(self._given, kernels.KernelSet) else self._given
        for known in (self._last, self._embedded, self._given):
            if isinstance(known, kernels.KernelSet) and known.digest == digest:
                self._last = known
                return known
        self._last = kernels.find_kernels(digest, folder)
        return self._last
