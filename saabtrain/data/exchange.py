"""From the trainer's piles to `Residuals`, and back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from saabcodec.common.strategies import extended_mode, hevc_mode
from saabcodec.errors import SaabError
from saabcodec.io.video.source import Note
from saabcodec.limits import INTRA_MODES
from saabtrain.data.blocks import Blocks, BlockSource, shape_name
from saabtrain.data.domains import Domain, Geometry
from saabtrain.data.piles import Piles
from saabtrain.data.residuals import Residuals
from saabtrain.options import Shape


def from_piles(piles: Sequence[Piles], domain: Domain) -> Residuals:
    """Of a domain that keeps its blocks' origin: by pile, and then by mode."""
    geometry, modes = domain.geometry, range(domain.geometry.modes)
    found = [each.rows(domain, [mode]) for each in piles for mode in modes]
    rows = np.concatenate(found)
    blocks = rows["inputs"].astype(np.float32).reshape(-1, *domain.shape[::-1])
    if geometry.depth:
        blocks *= np.exp2(rows["bit_depth"] - np.float32(geometry.depth))[:, None, None]
    origin: dict[str, Any] = {
        "coded": rows["coded"],
        "bit_depth": rows["bit_depth"],
        "chroma": domain.chroma,
        "codec": geometry.codec,
    }
    return Residuals(blocks, np.repeat([*modes] * len(piles), list(map(len, found))), rows["qp"], **origin)


def into_piles(given: Sequence[Residuals], piles: Piles, only_coded: bool, seed: int, note: Note) -> None:
    geometry, random = piles.domains[0].geometry, np.random.default_rng(seed)
    _check_use(given, piles, note)
    for each in given:
        modes = _modes_in(geometry, each, max(other.modes.max(initial=0) for other in given))
        for qp, bit_depth in sorted(set(zip(each.qps.tolist(), each.bit_depth.tolist(), strict=True))):
            chosen, depth = (each.qps == qp) & (each.bit_depth == bit_depth), geometry.depth or bit_depth
            inputs = np.rint(each.blocks[chosen] * 2.0 ** (depth - bit_depth)).astype(np.int16)
            step = geometry.step(qp) * 2 ** (depth - 8)
            blocks = Blocks(inputs.reshape(len(inputs), -1), modes[chosen], each.coded[chosen], step, depth)
            for domain, rows, its_modes in piles.select(_only(each, blocks), qp, bit_depth, only_coded):
                piles.add(domain, rows, its_modes, 1, random)
    piles.settle()


def _only(residuals: Residuals, blocks: Blocks) -> BlockSource:
    def source(shape: Shape, chroma: bool) -> Blocks:
        if (shape, chroma) == (residuals.shape, residuals.chroma):
            return blocks
        none = np.zeros((0, shape[0] * shape[1]), np.int16)
        return replace(blocks, inputs=none, modes=blocks.modes[:0], is_coded=blocks.is_coded[:0])

    return source


def _check_use(given: Sequence[Residuals], piles: Piles, note: Note) -> None:
    def served(domain: Domain) -> set[tuple[Shape, bool]]:
        return {(shape, domain.chroma) for shape in domain.served_shapes}

    def named(place: tuple[Shape, bool]) -> str:
        return shape_name(place[0]) + " chroma" * place[1]

    held = {(each.shape, each.chroma) for each in given if len(each.blocks)}
    for domain in piles.domains:
        if not domain.chroma and not held & served(domain):
            raise SaabError(
                f"the residuals have no luma blocks of {shape_name(domain.shape)} (width x height), only "
                f"{', '.join(map(named, sorted(held))) or 'none'}; say which to train with --sizes"
            )
    if spare := sorted(held.difference(*map(served, piles.domains))):
        note(f"the residuals of {', '.join(map(named, spare))} are not used; see --sizes and --chroma-candidates")


def _modes_in(geometry: Geometry, residuals: Residuals, highest: int) -> np.ndarray:
    """Renumbered if they are the other codec's. `highest` is the highest mode of all the residuals."""
    if residuals.codec is None and highest < INTRA_MODES and geometry.codec != "hevc":
        raise SaabError("the residuals' modes are all under 35: state `codec`, as hevc for HM's or extended for VTM's")
    if residuals.codec is None and highest >= INTRA_MODES and geometry.codec == "hevc":
        raise SaabError(
            f"the residuals hold mode {highest}, beyond HEVC's 34: if they are VTM's, state `codec` as extended"
        )
    if residuals.codec in (None, geometry.codec):
        return residuals.modes
    return np.array(list(map(hevc_mode if geometry.codec == "hevc" else extended_mode, range(68))))[residuals.modes]
