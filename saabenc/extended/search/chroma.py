"""A chroma block: a rough look at its choices by SATD, then a full one at the best few."""

from saabcodec.extended.entropy.chroma_modes import (
    CCLM_MODES,
    CCLM_SIGNALLED,
    NO_CCLM,
    SPATIAL_CHOICES,
    cclm_mode,
    chroma_mode,
    code_chroma_choice,
    code_mix,
    mode_class,
)
from saabcodec.extended.entropy.coder import PRICE
from saabcodec.extended.entropy.pred_modes import code_pred_mode
from saabcodec.extended.picture import CHROMA, COPIED, INTRA, LUMA_DOWN, NOT_CODED, Block, has_pred_modes, uses
from saabcodec.extended.predict.cclm import MIXES, SIGNALLED_SLOPES, SLOPE_SHIFT, add_share, derived_slope, subtract
from saabcodec.extended.predict.ibc import copy_chroma
from saabcodec.extended.reconstruct import LUMA_REFERENCES, area_of, predict_mode, take_block
from saabcodec.extended.samples import LANES
from saabcodec.extended.shapes import is_transposed
from saabcodec.native import (
    F64,
    I16,
    U8,
    Ptr,
    Struct,
    array,
    cast,
    compiled,
    copy,
    inline,
    load,
    local_struct,
    madd,
    splat,
    total,
)
from saabenc.extended.search.component import canonical_source, code_slots, set_residual
from saabenc.extended.search.hadamard import satd
from saabenc.extended.search.luma import open_plane
from saabenc.extended.search.shortlist import MAX_SLOTS
from saabenc.extended.search.state import Outcome, Search
from saabenc.search.estimate import NO_COST

CHOICE_SHARE, CHOICE_BITS = 0.12, 5.0  # how far a choice's rough cost may be behind the best, times the margin_scale
MIX_SHARE = 0.06  # of Cr's residual energy, that mixing must remove to be tried
_CCLM_CHOICES = 2  # of the spatial ones, the first so many are tried with CCLM
COPY_CHOICE = CCLM_MODES * SPATIAL_CHOICES  # the search counts a copy as one more spatial choice, from here on
_CHOICES = COPY_CHOICE + CCLM_MODES


class _Choices(Struct):
    costs: F64 = array(_CHOICES)
    slopes: Ptr[U8] = array(SPATIAL_CHOICES + 1, 2)  # the signalled ones
    derived: I16 = array(2)


@inline
def _spatial(search: Search, number: int, component: int) -> I16:
    """Chroma uses only the first slot. The others keep each spatial choice's Cb, Cr and luma residual."""
    return search.slots[MAX_SLOTS - 1 - (3 * number + component)].prediction


@compiled
def _dot(first: I16, second: I16, count: int) -> int:
    sums = splat(0, "int64", LANES // 2)
    for start in range(0, count, LANES):
        sums += cast(madd(load(first + start, LANES), load(second + start, LANES)), "int64")
    return total(sums)


@compiled
def _best_share(shares: I16, count: int, residual: I16, other: I16, area: int) -> tuple[int, float]:
    """Which of some shares of `other` leaves the least of a residual, and the energy that it removes."""
    product, energy, best, most = _dot(residual, other, area), _dot(other, other, area), 0, 0.0
    for index in range(1, count):
        share = shares[index] / (1 << SLOPE_SHIFT)
        removed = share * (2 * product - share * energy)
        if removed > most:
            best, most = index, removed
    return best, most


@inline
def _set_choice(search: Search, block: Block, choices: _Choices, choice: int) -> float:
    """Returns its bits."""
    block.choice, block.mix, search.coder.bits = choice % COPY_CHOICE, 0, 0.0
    if has_pred_modes(search.picture):
        block.pred_mode = code_pred_mode(
            PRICE, search.coder, search.picture, block, COPIED if choice >= COPY_CHOICE else INTRA
        )
    copy(block.slopes, choices.slopes[choice // CCLM_MODES], 2)
    code_chroma_choice(PRICE, search.coder, search.picture, block)
    return search.coder.bits


@compiled
def _predict_choice(search: Search, block: Block, choices: _Choices, component: int, target: I16) -> None:
    number = SPATIAL_CHOICES if block.pred_mode == COPIED else block.choice // CCLM_MODES
    slope = choices.derived[component]
    if cclm_mode(block.choice) == NO_CCLM:
        copy(target, _spatial(search, number, component), area_of(block))
        return
    if cclm_mode(block.choice) == CCLM_SIGNALLED:
        slope = SIGNALLED_SLOPES[block.slopes[component]]
    prediction, luma_residual = _spatial(search, number, component), _spatial(search, number, 2)
    add_share(target, prediction, luma_residual, slope, area_of(block), search.picture.bit_depth)


@inline
def _prepare(search: Search, block: Block, choices: _Choices, number: int, mode: int, has_cclm: bool) -> bool:
    """Predict with one spatial choice, and find the slopes that would be signalled. False if a copy copies nothing."""
    recon, area, luma_residual = search.recon, area_of(block), _spatial(search, number, 2)
    transposed = is_transposed(block.log2_width, block.log2_height, mode)
    for component in range(2 + int(has_cclm)):
        target = _spatial(search, number, component)
        predict_mode(recon, recon.references[component], block, mode, target)
        if number == SPATIAL_CHOICES and not copy_chroma(search.picture, CHROMA + component, block, transposed, target):
            return False
    if not has_cclm:
        return True
    take_block(search.picture.samples, search.picture, LUMA_DOWN, block, transposed, recon.luma_residual)
    subtract(luma_residual, recon.luma_residual, luma_residual, area)
    for component in range(2):
        subtract(
            recon.samples, canonical_source(search, block, component, mode), _spatial(search, number, component), area
        )
        choices.slopes[number][component] = _best_share(
            SIGNALLED_SLOPES, len(SIGNALLED_SLOPES), recon.samples, luma_residual, area
        )[0]
    return True


@inline
def _rank_choices(search: Search, block: Block, choices: _Choices, known: int) -> None:
    long, short = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
    per_bit, picture = search.settings.satd_per_bit[block.qp], search.picture
    for choice in range(_CHOICES):
        choices.costs[choice] = NO_COST
    for number in range(SPATIAL_CHOICES + int(uses(picture, "block_copy"))):
        mode, is_copy = chroma_mode(picture, block, number * CCLM_MODES % COPY_CHOICE), number == SPATIAL_CHOICES
        is_repeat = number > 0 and mode == chroma_mode(picture, block, 0)
        if not is_copy and (is_repeat if known < 0 else number != known % COPY_CHOICE // CCLM_MODES):
            continue
        has_cclm = uses(picture, "from_luma") and (number < _CCLM_CHOICES or is_copy)
        if not _prepare(search, block, choices, number, mode, has_cclm):
            continue
        for choice in range(number * CCLM_MODES, number * CCLM_MODES + (CCLM_MODES if has_cclm else 1)):
            cost = _set_choice(search, block, choices, choice) * per_bit
            for component in range(2):
                _predict_choice(search, block, choices, component, search.recon.prediction)
                source = canonical_source(search, block, component, mode)
                cost += satd(source, search.recon.prediction, long, short, picture.bit_depth)
            choices.costs[choice] = cost


@inline
def _mix(search: Search, outcome: Outcome) -> float:
    """Let Cr's prediction, in the first slot, take a share of what Cb's levels changed. Returns the bits of that."""
    block, slot, change = outcome.block[0], search.slots[0], search.recon.change
    block.mix, removed = _best_share(MIXES, len(MIXES), slot.residual, change, area_of(block))
    if removed * search.error_bits < 2.0 + MIX_SHARE * slot.energy:
        block.mix = 0
    else:
        add_share(slot.prediction, slot.prediction, change, MIXES[block.mix], area_of(block), search.picture.bit_depth)
        set_residual(search, block, 1, slot)
    search.coder.bits = 0.0
    code_mix(PRICE, search.coder, block)
    return search.coder.bits


@inline
def _code_choice(search: Search, outcome: Outcome, choices: _Choices, choice: int, limit: float) -> float:
    block, slot = outcome.block[0], search.slots[0]
    cost, outcome.distortion = _set_choice(search, block, choices, choice), 0.0
    search.slot_count, slot.mode, slot.kind, slot.bits = 1, block.mode, mode_class(block), 0.0
    ceiling = search.ceiling
    for component in range(2):
        mixes = component == 1 and uses(search.picture, "mixing") and block.transform[0] != NOT_CODED
        if mixes:
            subtract(search.recon.change, outcome.samples[0], slot.prediction, area_of(block))
        _predict_choice(search, block, choices, component, slot.prediction)
        set_residual(search, block, component, slot)
        cost += _mix(search, outcome) if mixes else 0.0
        search.ceiling = min(ceiling, limit) - cost
        cost += code_slots(search, outcome, component)
        search.ceiling = ceiling
        if cost >= limit:
            return NO_COST
    return cost


@compiled
def search_chroma(search: Search, known: int) -> float:
    """Both outcomes hold the block. `known` is the choice that it took on another way down the tree, or -1."""
    block, choices, recon = search.outcomes[0].block[0], local_struct(_Choices), search.recon
    for component in range(2 + int(uses(search.picture, "from_luma"))):
        open_plane(search, block, CHROMA + component, component)
    for component in range(2):
        for transposed in range(
            int(block.log2_height > block.log2_width), 1 + int(block.log2_height >= block.log2_width)
        ):
            take_block(
                search.source,
                search.picture,
                CHROMA + component,
                block,
                transposed != 0,
                search.sources[2 * component + transposed],
            )
        if uses(search.picture, "from_luma"):
            choices.derived[component] = derived_slope(
                recon.references[LUMA_REFERENCES], recon.references[component], block, search.picture.bit_depth
            )
    _rank_choices(search, block, choices, known)
    best, limit = NO_COST, NO_COST
    for _ in range(search.settings.chroma_modes):
        choice = 0
        for each in range(1, _CHOICES):
            choice = each if choices.costs[each] < choices.costs[choice] else choice
        if choices.costs[choice] >= limit:
            break
        margin = choices.costs[choice] * CHOICE_SHARE + CHOICE_BITS * search.settings.satd_per_bit[block.qp]
        limit, choices.costs[choice] = (
            min(limit, choices.costs[choice] + margin * search.settings.margin_scale),
            NO_COST,
        )
        cost = _code_choice(search, search.outcomes[1 - search.best], choices, choice, best)
        if cost < best:
            best, search.best = cost, 1 - search.best
    return best
