"""The table of the kernels that a learned picture names."""

from dataclasses import dataclass

from saabcodec.errors import SaabError
from saabcodec.hevc.headers.learned import LearnedHeader, check_kernels, learned_states
from saabcodec.hevc.transform.offers import KernelTable, kernel_table
from saabcodec.kernels.model import KernelSet
from saabdec.hevc.stream import HevcPicture
from saabdec.kernels import KernelFinder
from saabdec.pictures import locate


@dataclass(frozen=True)
class Transforms:
    """What a picture's blocks may choose from."""

    table: KernelTable
    learned: tuple[LearnedHeader, KernelSet] | None = None

    def states(self, qp: int) -> bytes | None:
        """The initial states of the learned contexts in a slice, if the kernel set has them."""
        states = learned_states(*self.learned, qp) if self.learned else None
        return None if states is None else states.tobytes()


class TransformTables:
    """Makes each picture's `Transforms`, and remembers the last."""

    def __init__(self, finder: KernelFinder) -> None:
        self._finder = finder
        self._plain = self._transforms = Transforms(kernel_table())
        self._header: LearnedHeader | None = None

    def transforms_for(self, picture: HevcPicture) -> Transforms:
        header = picture.learned
        if header is None:
            return self._plain
        if header != self._header:
            try:
                kernels = self._finder.find(header.digest, picture.embedded_kernels).frozen()
                check_kernels(header, kernels)
                table = kernel_table(kernels, header.strategy, header.only_kernel)
            except SaabError as error:
                raise locate(error, picture.index, picture.offset) from None
            self._header, self._transforms = header, Transforms(table, (header, kernels))
        return self._transforms
