"""Ranks a block's pairs of mode and transform by the cheap cost, and keeps the best few for a full trial."""

from saabcodec.entropy.contexts import MAX_CANDIDATES, TRANSFORM_SKIP
from saabcodec.kernels.model import KERNEL_ONE
from saabcodec.native import (
    F32,
    I16,
    Const,
    bitmask,
    cast,
    compiled,
    constant,
    inline,
    load,
    local,
    madd,
    shuffle,
    splat,
    store,
    total,
    trailing_zeros,
    unrolled,
    where,
)
from saabcodec.picture import DCT, LEARNED, SKIP
from saabcodec.transform.offers import Offer, offer_for
from saabcodec.transform.reconstruct import COEFFICIENT_BITS
from saabcodec.transform.scans import GROUP
from saabcodec.vectors import smallest
from saabenc.hevc.entropy.cabac import Coder, bin_bits
from saabenc.hevc.entropy.residual import POSITIONS, kind_and_scan
from saabenc.hevc.search.rough import predict_mode
from saabenc.hevc.state import MAX_MODES, NO_COST, Search
from saabenc.hevc.transform.forward import apply_kernel, forward_dct, kernel_inputs, kernel_shift, to_scan_order
from saabenc.search.estimate import MIN_SHEET, SHEET, energy_of, estimate_run, estimate_sheet

MIN_CODED_BITS = 4.0  # a residual whose whole error costs less is never worth coding
# These were chosen on held-back training pictures. A preset's `leeway` widens the margins.
MODE_SHARE, MODE_BITS = 0.08, 6.0  # how far a mode may be behind the best, and still try the kernels
TRIAL_SHARE, TRIAL_BITS = 0.05, 4.0  # and a candidate, and still get a trial
DCT_HEAD_START = 2.0  # in bits: the best of many kernels is partly the luckiest estimate
QUIET_ENERGY = 0.03  # in steps^2 a coefficient: see `estimate_sheet`


@inline
def per_step(log2: int, search: Search) -> float:
    """1 over the quantiser step, on the scale of the coefficients."""
    return (1 << (search.picture.bit_depth + log2)) / (search.settings.step[search.plane] * (1 << COEFFICIENT_BITS))


@inline
def _within(search: Search, best: float, share: float, bits: float) -> float:
    return best + (best * share + bits) * search.settings.leeway


@inline
def _worst(search: Search) -> float:
    """An estimate must be under this to join the shortlist."""
    if search.shortlisted == 0:
        return NO_COST / 2
    margin = _within(search, search.estimates[0], TRIAL_SHARE, TRIAL_BITS)
    is_full = search.shortlisted == search.settings.trials
    return min(margin, search.estimates[search.shortlisted - 1]) if is_full else margin


@inline
def _with_tail(search: Search, slot: int, coefficients: I16, count: int, scale: float, is_large: bool) -> float:
    """The estimate of a block that starts with these coefficients."""
    bits, reach = estimate_run(coefficients, 0, count, scale, is_large)
    return bits + search.tail_estimates[slot] + max(reach, search.tail_reaches[slot])


@inline
def _nominate(search: Search, estimate: float, slot: int, transform: int) -> None:
    place = search.shortlisted
    if estimate >= _worst(search):
        return
    search.shortlisted = min(place + 1, search.settings.trials)
    while place and search.estimates[place - 1] > estimate:
        search.estimates[place], search.slots[place] = search.estimates[place - 1], search.slots[place - 1]
        search.transforms[place] = search.transforms[place - 1]
        place -= 1
    search.estimates[place], search.slots[place], search.transforms[place] = estimate, slot, transform


@inline
def _subtract(log2: Const, source: I16, prediction: I16, residual: I16) -> int:
    """Returns the residual's energy."""
    lanes = min(1 << (2 * log2), 64)
    sums = splat(0, "int32", lanes // 2)
    for start in range(0, 1 << (2 * log2), lanes):
        difference = load(source + start, lanes) - load(prediction + start, lanes)
        store(residual + start, difference)
        sums += madd(difference, difference)
    return total(cast(sums, "int64"))


@inline
def skip_coefficients(search: Search, residual: I16, scan: int, coefficients: I16) -> None:
    """What transform skip codes for a 4x4 block."""
    to_scan_order(2, residual, scan, GROUP, coefficients)
    store(coefficients, load(coefficients, GROUP) << (COEFFICIENT_BITS - 2 - search.picture.bit_depth))


@inline
def _rank_fixed(log2: Const, search: Search, slot: int) -> float:
    """Predict with one mode, and nominate its DCT and its transform skip. Returns its rank for trying kernels.

    That is the DCT's estimate, with the mode's bits counted twice: a kernel can make up for a poorer prediction.
    """
    area = 1 << (2 * log2)
    mode, chroma, settings = search.modes[slot], search.plane != 0, search.settings
    start = slot * area
    prediction, residual, spectrum = search.predictions + start, search.residuals + start, search.spectra + start
    predict_mode(log2, search, mode, prediction)
    search.energies[slot] = _subtract(log2, search.source, prediction, residual) * settings.error_bits[search.plane]
    if search.energies[slot] < MIN_CODED_BITS:
        return NO_COST
    offer, coefficients = offer_for(settings.kernels, chroma, log2, mode), local("int16", area)
    scan, scale = kind_and_scan(search, chroma, log2, mode, DCT)[1], per_step(log2, search)
    forward_dct(log2, residual, not chroma, search.picture.bit_depth, spectrum)
    to_scan_order(log2, spectrum, scan, area, coefficients)
    tail, search.tail_reaches[slot] = estimate_run(coefficients, offer.support, area, scale, log2 > 2)
    search.tail_estimates[slot] = search.mode_bits[mode] + tail
    estimate = _with_tail(search, slot, coefficients, offer.support, scale, log2 > 2)
    if offer.count == 0:
        _nominate(search, estimate, slot, DCT)
    elif offer.optional:
        _nominate(search, estimate + bin_bits(search.coder, offer.context, 0) - DCT_HEAD_START, slot, DCT)
    if log2 == 2 and settings.transform_skip:
        skip_coefficients(search, residual, scan, coefficients)
        bits, reach = estimate_run(coefficients, 0, area, scale, False)
        bits += search.mode_bits[mode] + bin_bits(search.coder, TRANSFORM_SKIP + int(chroma), 1)
        _nominate(search, bits + reach, slot, SKIP)
    return estimate + search.mode_bits[mode] if offer.count else NO_COST


@inline
def _index_bits(coder: Coder, offer: Offer, bits: F32) -> F32:
    """The cost of choosing each kernel, worked down the tree of its contexts."""
    bits[1] = bin_bits(coder, offer.context, 1) if offer.optional else 0.0
    for depth in unrolled(MAX_CANDIDATES.bit_length() - 1):
        nodes = 1 << depth
        if depth < offer.index_bits:
            parents = shuffle(load(bits + nodes, nodes), _twice(nodes))
            store(bits + 2 * nodes, parents + load(coder.prices + 2 * (offer.context + nodes), 2 * nodes))
    return bits + (1 << offer.index_bits)


def _twice(lanes: int) -> tuple[int, ...]:
    return tuple(lane // 2 for lane in range(2 * lanes))


@inline
def _rank_sheets(log2: Const, search: Search, slot: int, offer: Offer, inputs: I16, bits: F32) -> None:
    support = 1 << (2 * log2) if log2 <= 3 else offer.support
    scale = per_step(log2, search) / (1 << kernel_shift(log2, search.picture.bit_depth))
    energy = energy_of(inputs, support) * (scale * KERNEL_ONE) * (scale * KERNEL_ONE)
    for first in range(0, offer.count, SHEET):
        sheet = search.settings.sheets + offer.start + first * support * support
        estimates = estimate_sheet(
            sheet, inputs, support, scale, energy, search.tail_reaches[slot], QUIET_ENERGY / search.settings.leeway
        )
        estimates += load(bits + first, SHEET) + search.tail_estimates[slot]
        estimates = where(constant(POSITIONS, "int16") < offer.count - first, estimates, NO_COST)
        while smallest(estimates, SHEET) < _worst(search):
            least = smallest(estimates, SHEET)
            index = trailing_zeros(bitmask(estimates == least))
            _nominate(search, least, slot, LEARNED + first + index)
            estimates = where(constant(POSITIONS, "int16") == index, NO_COST, estimates)


@inline
def _rank_kernels(log2: Const, search: Search, slot: int) -> None:
    area = 1 << (2 * log2)
    offer = offer_for(search.settings.kernels, search.plane != 0, log2, search.modes[slot])
    inputs, coefficients = local("int16", area), local("int16", area)
    residual, spectrum = search.residuals + slot * area, search.spectra + slot * area
    kernel_inputs(log2, residual, spectrum, offer.mirrored, offer.support, inputs)
    bits = _index_bits(search.coder, offer, local("float32", 2 * MAX_CANDIDATES))
    if offer.count >= MIN_SHEET:
        _rank_sheets(log2, search, slot, offer, inputs, bits)
        return
    for index in range(offer.count):
        apply_kernel(search.settings, offer, index, inputs, kernel_shift(log2, search.picture.bit_depth), coefficients)
        estimate = _with_tail(search, slot, coefficients, offer.support, per_step(log2, search), log2 > 2)
        _nominate(search, estimate + bits[index], slot, LEARNED + index)


@compiled
def rank_candidates(log2: Const, search: Search) -> None:
    """Kernels are tried only for the modes that do best with the DCT."""
    estimates, search.shortlisted = local("float64", MAX_MODES), 0
    for slot in range(search.mode_count):
        estimates[slot] = _rank_fixed(log2, search, slot)
    limit = NO_COST
    for _ in range(min(search.settings.kernel_modes, search.mode_count)):
        best = 0
        for slot in range(1, search.mode_count):
            best = slot if estimates[slot] < estimates[best] else best
        if estimates[best] >= limit:
            break
        limit = min(limit, _within(search, estimates[best], MODE_SHARE, MODE_BITS))
        estimates[best] = NO_COST
        _rank_kernels(log2, search, best)
    while search.shortlisted > 1 and search.estimates[search.shortlisted - 1] > _worst(search):
        search.shortlisted -= 1
