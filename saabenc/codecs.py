"""The table of codecs. An encoder's code is imported only when it is asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from saabenc.encoder import Coding, Encoder
from saabenc.extended import presets as extended
from saabenc.hevc import presets as hevc
from saabenc.tools import Tool


@dataclass(frozen=True)
class Codec:
    presets: Mapping[str, Any]  # dataclasses, with the field `kernels`
    tools: Mapping[str, Tool]
    new_encoder: Callable[[Coding], Encoder]
    shares_pictures: bool  # threads that have no frame help with the others, unasked
    scales_depth: bool  # it takes `internal_depth` itself, and its decoder gives back the input's depth
    adjusted: Callable[[Any, Mapping[str, Any]], Any] = lambda row, tools: replace(row, **tools)  # a changed preset


def _hevc_encoder(options: Coding) -> Encoder:
    from saabenc.hevc.codec import HevcEncoder

    return HevcEncoder(options)


def _extended_encoder(options: Coding) -> Encoder:
    from saabenc.extended.codec import ExtendedEncoder

    return ExtendedEncoder(options)


CODECS = {
    "hevc": Codec(
        hevc.PRESETS, hevc.TOOLS, _hevc_encoder, shares_pictures=False, scales_depth=False, adjusted=hevc.adjusted
    ),
    "extended": Codec(
        extended.PRESETS,
        extended.TOOLS,
        _extended_encoder,
        shares_pictures=True,
        scales_depth=True,
        adjusted=extended.adjusted,
    ),
}
