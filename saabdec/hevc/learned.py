"""Finding the kernels that a learned picture names."""

from dataclasses import dataclass

from saabcodec.errors import SaabError
from saabcodec.headers.learned import LearnedHeader
from saabcodec.io.output import PathLike
from saabcodec.kernels.model import KernelSet
from saabcodec.transform.offers import KernelTable, kernel_table
from saabdec.stream import CodedPicture, locate


@dataclass(frozen=True)
class Transforms:
    """What a picture's blocks may choose from."""

    table: KernelTable
    states: bytes | None = None  # the initial states of the learned contexts, if the kernel set has them


class KernelFinder:
    """Looks in the stream, then in what the user gave, then among the shipped sets. Remembers the last answer."""

    def __init__(self, given: KernelSet | PathLike | None) -> None:
        self._given = given
        self._plain = self._transforms = Transforms(kernel_table())
        self._header: LearnedHeader | None = None
        self._kernels: KernelSet | None = None

    def transforms_for(self, picture: CodedPicture) -> Transforms:
        header = picture.learned
        if header is None:
            return self._plain
        if header != self._header:
            try:
                if self._kernels is None or self._kernels.digest != header.digest:
                    self._kernels = self._find(header.digest, picture.embedded_kernels)
                table = kernel_table(self._kernels, header.strategy, header.only_kernel)
            except SaabError as error:
                raise locate(error, picture.index, picture.offset) from None
            contexts = self._kernels.contexts
            self._header = header
            self._transforms = Transforms(table, None if contexts is None else contexts.astype("uint8").tobytes())
        return self._transforms

    def _find(self, digest: bytes, embedded: bytes | None) -> KernelSet:
        from saabcodec.kernels import find_kernels, unpack_kernels  # plain HEVC needs neither zip nor JSON

        if embedded is not None and (kernels := unpack_kernels(embedded)).digest == digest:
            return kernels
        if not isinstance(self._given, KernelSet):
            return find_kernels(digest, self._given)
        return self._given if self._given.digest == digest else find_kernels(digest)
