"""Ranks a block's pairs of mode and transform by the cheap cost, and keeps the best few for a full trial."""

from saabcodec.contexts import MAX_CANDIDATES, TRANSFORM_SKIP
from saabcodec.kernels.table import Offer, offer_for
from saabcodec.native import F64, I16, Const, cast, compiled, inline, load, local, madd, splat, store, total
from saabcodec.picture import DCT, LEARNED, SKIP
from saabcodec.reconstruct import COEFFICIENT_BITS
from saabcodec.scans import GROUP
from saabenc.cabac import Coder, bin_bits
from saabenc.estimate import estimate_bits, estimate_kernel
from saabenc.forward import forward_dct, kernel_inputs, kernel_shift, to_scan_order
from saabenc.residual_syntax import kind_and_scan
from saabenc.rough import predict_mode
from saabenc.state import MAX_MODES, NO_COST, Search

MIN_CODED_BITS = 4.0  # a residual whose whole error costs less is never worth coding


@inline
def per_step(log2: int, search: Search) -> float:
    """1 over the quantiser step, on the scale of the coefficients."""
    return 1.0 / (
        search.settings.step[search.plane] * (1 << (COEFFICIENT_BITS + 2 - search.picture.bit_depth - log2)) / 4
    )


@inline
def _nominate(search: Search, estimate: float, slot: int, transform: int) -> None:
    place = search.shortlisted
    if place == search.settings.trials and estimate >= search.estimates[place - 1]:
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
    """Predict with one mode, and nominate its DCT and its transform skip. Returns the estimate for the DCT."""
    area = 1 << (2 * log2)
    mode, chroma, settings = search.modes[slot], search.plane != 0, search.settings
    prediction, residual, spectrum = (
        search.predictions + slot * area,
        search.residuals + slot * area,
        search.spectra + slot * area,
    )
    predict_mode(log2, search, mode, prediction)
    search.energies[slot] = _subtract(log2, search.source, prediction, residual) * settings.error_bits[search.plane]
    if search.energies[slot] < MIN_CODED_BITS:
        return NO_COST
    offer, coefficients = offer_for(settings.kernels, chroma, log2, mode), local("int16", area)
    scan, scale = kind_and_scan(search, chroma, log2, mode, DCT)[1], per_step(log2, search)
    forward_dct(log2, residual, not chroma, search.picture.bit_depth, spectrum)
    to_scan_order(log2, spectrum, scan, area, coefficients)
    search.tail_estimates[slot] = search.mode_bits[mode] + estimate_bits(coefficients, offer.support, area, scale)
    estimate = search.tail_estimates[slot] + estimate_bits(coefficients, 0, offer.support, scale)
    if offer.count == 0:
        _nominate(search, estimate, slot, DCT)
    elif offer.optional:
        _nominate(search, estimate + bin_bits(search.coder, offer.context, 0) + settings.tuning[1], slot, DCT)
    if log2 == 2 and settings.transform_skip:
        skip_coefficients(search, residual, scan, coefficients)
        bits = search.mode_bits[mode] + bin_bits(search.coder, TRANSFORM_SKIP + int(chroma), 1)
        _nominate(search, bits + estimate_bits(coefficients, 0, area, scale), slot, SKIP)
    return estimate if offer.count else NO_COST


@inline
def _index_bits(coder: Coder, offer: Offer, bits: F64) -> F64:
    """The cost of choosing each kernel, worked down the tree of its contexts."""
    bits[1] = bin_bits(coder, offer.context, 1) if offer.optional else 0.0
    for node in range(1, 1 << offer.index_bits):
        bits[2 * node] = bits[node] + bin_bits(coder, offer.context + node, 0)
        bits[2 * node + 1] = bits[node] + bin_bits(coder, offer.context + node, 1)
    return bits + (1 << offer.index_bits)


@inline
def _rank_kernels(log2: Const, search: Search, slot: int) -> None:
    area = 1 << (2 * log2)
    offer, inputs = (
        offer_for(search.settings.kernels, search.plane != 0, log2, search.modes[slot]),
        local("int16", area),
    )
    support = area if log2 <= 3 else offer.support
    kernel_inputs(log2, search.residuals + slot * area, search.spectra + slot * area, offer.mirrored, support, inputs)
    bits = _index_bits(search.coder, offer, local("float64", 2 * MAX_CANDIDATES))
    scale = per_step(log2, search) / (1 << kernel_shift(log2, search.picture.bit_depth))
    for index in range(offer.count):
        estimate = estimate_kernel(
            search.settings.columns + offer.start + index * support * support, inputs, support, scale
        )
        _nominate(search, search.tail_estimates[slot] + bits[index] + estimate, slot, LEARNED + index)


@compiled
def rank_candidates(log2: Const, search: Search) -> None:
    """Kernels are tried only for the modes that do best with the DCT."""
    estimates, search.shortlisted = local("float64", MAX_MODES), 0
    for slot in range(search.mode_count):
        estimates[slot] = _rank_fixed(log2, search, slot)
    for _ in range(min(search.settings.kernel_modes, search.mode_count)):
        best = 0
        for slot in range(1, search.mode_count):
            best = slot if estimates[slot] < estimates[best] else best
        if estimates[best] == NO_COST:
            break
        estimates[best] = NO_COST
        _rank_kernels(log2, search, best)
