"""HEVC's blocks, as the trainer sees them."""

import numpy as np

from saabcodec import limits
from saabcodec.common.matrices import dct_matrix
from saabcodec.common.scans import DIAGONAL, block_scan
from saabcodec.hevc.entropy.contexts import MODE_CLASSES
from saabcodec.hevc.transform.dct import DST_MATRIX
from saabcodec.kernels import KernelSet
from saabtrain.bases import nearest_orthonormal
from saabtrain.data.domains import SUPPORT, Domain, Geometry
from saabtrain.data.groups import PAPER_GROUPS, Group
from saabtrain.options import Recipe, Shape


def _mirrored(mode: int) -> Group:
    """Mode m on a transposed block is mode 36 - m. Planar, DC and mode 18 are their own mirrors."""
    mirror = mode if mode < 2 else 36 - mode
    return Group((mode,), (mode,), (mirror,), () if mirror == mode else (mirror,))


MIRRORED_GROUPS = tuple(map(_mirrored, range(MODE_CLASSES)))


class HevcGeometry(Geometry):
    codec, modes, last_angle = "hevc", limits.INTRA_MODES, limits.INTRA_MODES - 1

    def line(self, side: int, chroma: bool) -> np.ndarray:
        return nearest_orthonormal((DST_MATRIX if side == 4 and not chroma else dct_matrix(side)).astype(float))

    def scan(self, shape: Shape) -> np.ndarray:
        return np.array(block_scan(shape[0].bit_length() - 1, DIAGONAL))

    def step(self, qp: int) -> float:
        return 2 ** ((qp - 4) / 6)

    def domains(self, recipe: Recipe, start: KernelSet | None) -> list[Domain]:
        """Secondary kernels keep the length that they have in the set to start from."""
        given = {bank.size: bank.length for bank in start.banks if bank.planes != "chroma"} if start else {}
        domains = []
        for chroma in (False, True) if recipe.chroma_candidates else (False,):
            for size, _ in recipe.shapes:
                domain, is_graph = Domain.whole(self, (size, size), chroma), recipe.primary == "graph"
                if not (recipe.method.on_samples or size == 4 or (size == 8 and not is_graph)):
                    is_kept = size > 8 and not chroma and given.get(size) in limits.KERNEL_LENGTHS[size]
                    domain = domain.secondary(given[size] if is_kept else SUPPORT, is_graph and not chroma)
                domains.append(domain)
        return domains

    def groups(self, recipe: Recipe, domain: Domain) -> tuple[Group, ...]:
        return MIRRORED_GROUPS if recipe.method.mirrors else PAPER_GROUPS


HEVC = HevcGeometry()
