"""Everything that follows from the options and a picture's format: its header, and the search's settings."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from saabcodec.common.quantiser import chroma_qp
from saabcodec.extended.header import Header
from saabcodec.extended.layouts import PRIORS, SPLITS
from saabcodec.extended.models import SHIPPED_SET, Models, must_borrow
from saabcodec.extended.tools import FLAGS, TOOLS
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.colour import is_rgb
from saabcodec.kernels import load_kernels
from saabcodec.kernels.model_names import check_model_names, is_kernel_prior
from saabcodec.kernels.shipped import frozen_kernels
from saabcodec.limits import MAX_QP
from saabcodec.native import interpreted, ndarray, pointer
from saabenc.encoder import Coding
from saabenc.extended.colour import FINEST_QP, choose_axes
from saabenc.extended.content import Content
from saabenc.extended.forward_layout import forward_layout
from saabenc.extended.presets import PRESETS, Preset, adjusted
from saabenc.extended.search.state import Settings
from saabenc.extended.source import with_first_component
from saabenc.extended.split_model import split_weights
from saabenc.search.estimate import DROPPED_BITS
from saabenc.search.lambdas import lambda_at
from saabenc.search.sheets import MIN_SHEET

DEFAULT_DEPTH = 12  # the most: it costs no time, and rounding to 8 bits from 10 has a bias of an eighth
# `python -m saabtrain.tuning.search` measured these.
LAMBDA_FACTOR = 0.52  # lambda = this * 2^((QP - 12) / 3), by each plane's own QP
CHROMA_QP_OFFSET = 1  # on HEVC's chroma QP: it evens out the gains in Y and in YUV
SATD_WEIGHT = 4.0  # on sqrt(lambda) for a mode's bits: with many kernels, a cheap mode often does as well as the best
CAMERA_RATES = ((6, 9), (4, 8))  # the two shifts of adaptation. The search takes the first pair.
SCREEN_RATES = ((4, 7), (3, 6), (5, 8))
SCREEN_TOOLS = ("block_copy", "palette")  # off for a picture without screen content, unless they are asked for
CAMERA_TOOLS = ("learned_prediction", "derived_modes")  # and these for one with nothing else
SCREEN_EFFORT = 8  # divides the threshold: the model of splits knows little of screenshots, which are mostly flat


@dataclass(frozen=True)
class Plan:
    header: Header  # without its filters
    models: Models
    settings: Settings
    tunes_filters: bool
    rates: tuple[tuple[int, int], ...]  # the shifts to try when writing


class Planner:
    """Makes plans that share one copy of the models."""

    def __init__(self, options: Coding) -> None:
        self.options, self.preset = options, options.resolved_preset()
        self.models = _models_for(options)
        self.kernels = self.models.kernels
        self.models.check_tools(name for name, is_on in options.tools.items() if is_on)
        self._lacking = {name for name in TOOLS if self.models.lacks(name)}
        self._layout = forward_layout(self.models)

    def with_preset(self, name: str) -> "Planner":
        """The same models under another preset."""
        other = copy.copy(self)
        other.preset = PRESETS[name]
        return other

    def transforms_colours(self, format: VideoFormat, finest_qp: int) -> bool:
        is_wanted = finest_qp >= FINEST_QP or bool(self.options.tools.get("colour_transform"))
        return is_wanted and is_rgb(format) and "colour_transform" in self.preset.tools

    def plan(self, frame: Frame, qp: int, has_offsets: bool = False, transforms_colours: bool = False) -> Plan:
        """A screenshot is unlike what the models saw most. Its edges want copying, not the predictors' blur."""
        options, preset, lender = self.options, self.preset, self.models.lender
        format, axes = frame.format, choose_axes(frame, qp) if transforms_colours else None
        content = Content.of(with_first_component(frame, axes) if axes else frame)
        if content.is_screen and not content.has_camera:
            preset = adjusted(preset, {name: bool(options.tools.get(name)) for name in CAMERA_TOOLS})
            preset = replace(preset, split_threshold=preset.split_threshold / SCREEN_EFFORT)
        if not content.has_screen:
            preset = adjusted(preset, {name: bool(options.tools.get(name)) for name in SCREEN_TOOLS})
        rates = SCREEN_RATES if content.is_screen else CAMERA_RATES
        bit_depth = options.internal_depth or DEFAULT_DEPTH
        flags = dict.fromkeys(preset.tools - self._lacking, True)
        flags |= {"qp_offsets": has_offsets, "hash": options.hash != "none", "shipped_models": lender is not None}
        flags |= {"derived_priors": self.models.derives_priors, "colour_transform": transforms_colours}
        header = Header(
            format=format,
            bit_depth=bit_depth,
            qp=qp,
            chroma_qp_offset=0 if axes else _chroma_qp(format, qp) - qp,  # in RGB PSNR all errors count alike
            tools=frozenset(name for name in FLAGS if flags.get(name)),
            log2_max_block=preset.max_block.bit_length() - 1,
            binary_depths=(preset.binary_depth, preset.chroma_depth),
            shifts=rates[0],
            strategy=options.strategy,
            only_kernel=options.only_kernel,
            digest=self.kernels.digest,
            lender=lender.name if lender else "",
            colour_axes=axes,
        )
        return Plan(
            header,
            self.models,
            self._settings(preset, bit_depth, content, qp),
            "tuned_filters" in preset.tools,
            rates,
        )

    def _settings(self, preset: Preset, bit_depth: int, content: Content, qp: int) -> Settings:
        settings = Settings(**{name: getattr(preset, name) for name in vars(preset).keys() & Settings.fields.keys()})
        settings.columns, settings.sheets = pointer(self._layout.columns), pointer(self._layout.sheets)
        settings.sheet_starts, settings.has_screen = pointer(self._layout.sheet_starts), content.has_screen
        settings.has_few_kernels = 0 < self.models.table.counts.max() < MIN_SHEET
        lambdas = np.array([lambda_at(qp, LAMBDA_FACTOR) for qp in range(MAX_QP + 1)])
        ndarray(settings.error_bits)[:] = error_bits = 1 / (lambdas * 4 ** (bit_depth - 8))
        ndarray(settings.satd_per_bit)[:] = np.sqrt(lambdas) * SATD_WEIGHT
        ndarray(settings.per_step)[:] = np.sqrt(error_bits / DROPPED_BITS)
        settings.split_weights, settings.least_gain = pointer(split_weights(self.models.arrays)), -math.inf
        if SPLITS in self.models.arrays:  # without it every split is tried
            settings.least_gain = round(math.log2(preset.split_threshold), 2) + content.log2_bits(qp)
        return settings


def _models_for(options: Coding) -> Models:
    """Without its kernels, a set that has no other models gives the very stream that the shipped one gives."""
    given = options.kernel_source() or SHIPPED_SET
    kernels = frozen_kernels(given)
    check_model_names(kernels.models)
    if options.strategy == "dct" and not options.embed_kernels and all(map(is_kernel_prior, kernels.models)):
        kernels = load_kernels(SHIPPED_SET)
    lender = load_kernels(SHIPPED_SET) if must_borrow(kernels) else None
    derives = PRIORS not in kernels.models or kernels.mixes_banks
    return Models(kernels, lender, options.strategy, options.only_kernel, derives)


def _chroma_qp(format: VideoFormat, qp: int) -> int:
    if format.chroma == "400":
        return qp
    return min(int(interpreted(chroma_qp)(1 if format.chroma == "420" else 3, qp)) + CHROMA_QP_OFFSET, MAX_QP)
