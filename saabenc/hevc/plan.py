"""Everything that follows from the options and the video format, worked out once for a clip."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from saabcodec.common.quantiser import LEVEL_SCALE, chroma_qp
from saabcodec.formats import CHROMA_FORMATS
from saabcodec.frames import VideoFormat
from saabcodec.hevc.entropy.contexts import initial_states
from saabcodec.hevc.headers.learned import LearnedHeader, header_for, learned_states
from saabcodec.hevc.headers.writer import CodingTools
from saabcodec.hevc.transform.offers import kernel_table
from saabcodec.kernels import KernelSet
from saabcodec.kernels.model_names import check_model_names
from saabcodec.kernels.shipped import frozen_kernels
from saabcodec.limits import MAX_QP
from saabcodec.native import interpreted, ndarray, pointer, records
from saabenc.encoder import Coding
from saabenc.hevc.presets import Preset
from saabenc.hevc.state import Quantiser, Settings
from saabenc.hevc.transform.forward import new_matrices
from saabenc.search.lambdas import lambda_at

# Levels 5 and up forbid 16x16 CTUs, and ffmpeg decodes their subsampled chroma wrongly under SAO.
MIN_LOG2_CTU = 5
MAX_SCALED_QP = 73  # ffmpeg drops the residual at a higher qP, which only QP 50 and 51 reach, at 12 bits
LAMBDA_FACTOR = 0.57  # HM's, for intra pictures: lambda = 0.57 * 2^((QP - 12) / 3)
SATD_WEIGHT = 1.6  # on sqrt(lambda) for a mode's bits: with many kernels, a cheap mode often does as well as the best


@dataclass(frozen=True)
class Plan:
    format: VideoFormat
    tools: CodingTools
    settings: Settings
    states: np.ndarray  # of CABAC, at the start of a slice
    learned: LearnedHeader | None
    deblock_offsets: tuple[tuple[int, int], ...]  # to choose from

    @property
    def steps(self) -> np.ndarray:
        """Of each plane's quantiser at the slice's QP, in sample values."""
        return ndarray(self.settings.quantisers)["step"][self.tools.qp]

    @property
    def error_bits(self) -> list[float]:
        """The cost of a squared error of 1 in each plane, at the slice's QP."""
        return ndarray(self.settings.quantisers)["error_bits"][self.tools.qp].tolist()


class Planner:
    """Makes plans that share one copy of the kernels."""

    def __init__(self, options: Coding) -> None:
        self.options, self.preset = options, options.resolved_preset()
        self.kernels = kernels = self._load_kernels()
        strategy, only_kernel = options.strategy, options.only_kernel
        self._header = header_for(kernels, strategy, only_kernel, self.preset.even_flags) if kernels else None
        self._table = kernel_table(kernels, strategy, only_kernel)
        self._matrices = new_matrices(kernels)

    def _load_kernels(self) -> KernelSet | None:
        if (chosen := self.options.kernel_source()) is None:
            return None
        kernels = frozen_kernels(chosen)
        check_model_names(kernels.models)
        return kernels

    def plan(
        self, format: VideoFormat, qp: int, varies_qp: bool = False, chroma_offsets: tuple[int, int] = (0, 0)
    ) -> Plan:
        kernels, header = self.kernels, self._header
        tools = _coding_tools(self.preset, format, int(qp), self.options.wavefronts, varies_qp)
        tools = replace(tools, chroma_offsets=chroma_offsets)
        settings = _search_settings(self.preset, tools, format)
        settings.kernels, settings.matrices = self._table, self._matrices
        settings.quantisers = pointer(_quantisers(format.chroma, format.bit_depth, chroma_offsets))
        states = initial_states(tools.qp, learned_states(header, kernels, tools.qp) if header and kernels else None)
        return Plan(format, tools, settings, states, header, self.preset.deblock_offsets)


def highest_qp(bit_depth: int) -> int:
    return min(MAX_QP, MAX_SCALED_QP - 6 * (bit_depth - 8))


def _coding_tools(preset: Preset, format: VideoFormat, qp: int, wavefronts: bool, varies_qp: bool) -> CodingTools:
    """CUs of at most 16x16 lie in larger CTUs that are always split."""
    return CodingTools(
        log2_ctu=max(_log2(preset.max_cu), MIN_LOG2_CTU),
        log2_min_cu=_log2(preset.min_cu),
        log2_min_tu=_log2(preset.min_tu),
        log2_max_tu=_log2(preset.max_tu),
        tu_depth=preset.tu_depth,
        qp=min(qp, highest_qp(format.bit_depth)),
        sign_hiding=preset.sign_hiding,
        transform_skip=preset.transform_skip,
        strong_smoothing=preset.strong_smoothing,
        deblock=preset.deblock,
        sao=preset.sao,
        wavefronts=wavefronts,
        varies_qp=varies_qp,
    )


def _log2(size: int) -> int:
    return size.bit_length() - 1


def _search_settings(preset: Preset, tools: CodingTools, format: VideoFormat) -> Settings:
    same = (vars(preset).keys() & Settings.fields.keys()) - {"kernels", "chroma_in_tree"}
    return Settings(
        **{name: getattr(preset, name) for name in same},
        log2_max_cu=_log2(preset.max_cu),
        log2_min_cu=tools.log2_min_cu,
        log2_max_tu=tools.log2_max_tu,
        log2_min_tu=tools.log2_min_tu,
        chroma_in_tree=preset.chroma_in_tree and format.chroma != "400",
        wavefronts=tools.wavefronts,
        varies_qp=tools.varies_qp,
        slice_qp=tools.qp,
    )


@cache
def _quantisers(chroma: str, bit_depth: int, chroma_offsets: tuple[int, int]) -> np.ndarray:
    """For each QP. As in HM, a chroma error weighs more by as much as the chroma quantiser is finer."""
    quantisers, extra_bits = records(Quantiser, MAX_QP + 1), bit_depth - 8
    for qp in range(MAX_QP + 1):
        indices = (max(qp + offset, -6 * extra_bits) for offset in chroma_offsets)
        qps = qp, *(int(interpreted(chroma_qp)(CHROMA_FORMATS.index(chroma), index)) for index in indices)
        quantisers[qp] = (
            [each + 6 * extra_bits for each in qps],
            [(int(LEVEL_SCALE[each % 6]) << (each // 6 + extra_bits)) / 64 for each in qps],
            [1 / (lambda_at(each, LAMBDA_FACTOR) * 4**extra_bits) for each in qps],
            lambda_at(qp, LAMBDA_FACTOR) ** 0.5 * SATD_WEIGHT,
        )
    return quantisers
