"""The coefficients of one candidate: a slot of the scratch space, under a transform."""

from saabcodec.common.matrices import COEFFICIENT_BITS
from saabcodec.common.scans import GROUP
from saabcodec.hevc.picture import DCT, LEARNED, SKIP
from saabcodec.hevc.transform.offers import FULL, NO_PAIR, SEPARABLE, Offer, kernel_at, offer_for, offer_with
from saabcodec.kernels.model import KERNEL_ONE
from saabcodec.native import I16, Const, compiled, inline, load, local, store
from saabenc.hevc.entropy.transform import kind_and_scan
from saabenc.hevc.levels import Trial
from saabenc.hevc.state import Search
from saabenc.hevc.transform.forward import (
    apply_kernel,
    forward_pair,
    kernel_shift,
    padded_rows,
    primary_inputs,
    sample_inputs,
    split_at_support,
    to_scan_order,
)
from saabenc.search.estimate import ROUNDING_GAIN, energy_of
from saabenc.search.sheets import MIN_SHEET


@inline
def per_step(log2: int, search: Search) -> float:
    """1 over the quantiser step, on the scale of the coefficients."""
    step = search.quantiser.step[search.target.plane]
    return (1 << (search.picture.bit_depth + log2)) / (step * (1 << COEFFICIENT_BITS))


@inline
def copy_groups(target: I16, source: I16, count: int) -> None:
    for start in range(0, count, GROUP):
        store(target + start, load(source + start, GROUP))


@inline
def skip_coefficients(search: Search, slot: int, scan: int, coefficients: I16) -> None:
    """What transform skip codes for a 4x4 block."""
    to_scan_order(2, search.scratch.residuals + slot * GROUP, scan, GROUP, coefficients)
    store(coefficients, load(coefficients, GROUP) << (COEFFICIENT_BITS - 2 - search.picture.bit_depth))


@inline
def primary_spectrum(log2: Const, search: Search, slot: int, offer: Offer) -> I16:
    """Where the coefficients under a secondary kernel lie."""
    return (search.scratch.spectra if offer.primary == NO_PAIR else search.scratch.primaries) + (slot << (2 * log2))


@inline
def apply_primary(log2: Const, search: Search, slot: int, offer: Offer) -> None:
    """Fill the `primary_spectrum`, unless it is the DCT's."""
    if offer.primary != NO_PAIR:
        pair, start = search.settings.kernels.integers + offer.primary, slot << (2 * log2)
        scratch = search.scratch
        forward_pair(log2, pair, scratch.residuals + start, search.picture.bit_depth, scratch.primaries + start)


@compiled
def separable_coefficients(
    log2: Const, search: Search, slot: int, offer: Offer, index: int, scan: int, coefficients: I16
) -> None:
    area = 1 << (2 * log2)
    pair, spectrum = kernel_at(search.settings.kernels, offer, index), local("int16", area)
    forward_pair(log2, pair, search.scratch.residuals + slot * area, search.picture.bit_depth, spectrum)
    to_scan_order(log2, spectrum, scan, area, coefficients)


@compiled
def _lost_energy(offer: Offer, inputs: I16, shift: int, outputs: I16) -> float:
    """The least that a reduced kernel leaves out, on the scale of its outputs."""
    scale = KERNEL_ONE / (1 << shift)
    whole = energy_of(inputs, offer.stride) * scale * scale
    return max(whole * (1 - ROUNDING_GAIN) - energy_of(outputs, padded_rows(offer)), 0.0)


@inline
def _matrix_coefficients(log2: Const, search: Search, slot: int, offer: Offer, index: int, trial: Trial) -> None:
    area = 1 << (2 * log2)
    inputs, outputs = local("int16", area), local("int16", area)
    shift = kernel_shift(offer, log2, search.picture.bit_depth)
    if offer.kind == FULL:
        inputs = sample_inputs(log2, search.scratch.residuals + slot * area, offer.mirrored, inputs)
        outputs, trial.count = trial.coefficients, padded_rows(offer)
    else:
        if not offer.is_alone:  # what ranking left in the scratch space may be another bank's
            apply_primary(log2, search, slot, offer)
        primary_inputs(log2, primary_spectrum(log2, search, slot, offer), offer.mirrored, area, trial.coefficients)
        split_at_support(offer, trial.coefficients, inputs)
    if offer.is_alone and offer.count < MIN_SHEET and index == offer.count - 1:
        copy_groups(outputs, search.scratch.outputs + slot * area, padded_rows(offer))
    else:
        apply_kernel(search.settings.matrices, offer, index, inputs, shift, outputs)
    for start in range(0, 0 if offer.kind == FULL else padded_rows(offer), GROUP):
        store(trial.coefficients + start, load(trial.coefficients + start, GROUP) + load(outputs + start, GROUP))
    if offer.rows < offer.support:
        trial.lost = _lost_energy(offer, inputs, shift, outputs)


@inline
def begin_trial(log2: Const, search: Search, slot: int, transform: int, trial: Trial) -> None:
    """Give a trial the coefficients of a shortlisted candidate."""
    area = 1 << (2 * log2)
    mode, chroma = search.target.modes[slot], search.target.plane != 0
    trial.kind, trial.scan = kind_and_scan(search.writer, chroma, log2, mode, transform)
    trial.count, trial.lost = area, 0.0
    offer = offer_with(search.settings.kernels, offer_for(search.settings.kernels, chroma, log2, mode), transform)
    index = transform - LEARNED - offer.first
    if transform == DCT:
        to_scan_order(log2, search.scratch.spectra + slot * area, trial.scan, area, trial.coefficients)
    elif log2 == 2 and transform == SKIP:
        skip_coefficients(search, slot, trial.scan, trial.coefficients)
    elif offer.kind == SEPARABLE:
        separable_coefficients(log2, search, slot, offer, index, trial.scan, trial.coefficients)
    else:
        _matrix_coefficients(log2, search, slot, offer, index, trial)
