"""The encoder's options, checked."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any

from saabcodec.common.strategies import STRATEGIES
from saabcodec.errors import SaabError
from saabcodec.limits import MAX_BIT_DEPTH, MAX_QP, MIN_BIT_DEPTH
from saabenc.codecs import CODECS
from saabenc.encoder import Encoder
from saabenc.tools import spell_choices

if TYPE_CHECKING:
    from saabcodec.kernels import KernelSet

HASHES = ("md5", "none")
# Of all codecs. A tool that two have is a switch in both, or takes numbers in both.
PRESET_NAMES = tuple(dict.fromkeys(name for codec in CODECS.values() for name in codec.presets))
TOOLS = {name: tool for codec in reversed(CODECS.values()) for name, tool in codec.tools.items()}


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to code. The fields are saabenc's options; `tools` overrides fields of the preset, as {"sao": False}.

    `bpp` or `bitrate` takes the place of `qp`. `qp_map` is a file, an array or nested lists, and is kept as tuples.
    """

    codec: str = "hevc"
    qp: int = 32
    bpp: float | None = None
    bitrate: float | None = None  # in kbit/s
    qp_map: Any = field(default=None, repr=False)
    internal_depth: int | None = None
    preset: str = "medium"
    strategy: str = "III"
    kernels: "str | PathLike[str] | KernelSet | None" = None
    only_kernel: int | None = None
    embed_kernels: bool = False
    hash: str = "md5"
    threads: int | None = None
    wavefronts: bool = False
    tools: Mapping[str, bool | int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_choice("codec", self.codec, CODECS)
        if not isinstance(self.kernels, str | PathLike | None) and not hasattr(self.kernels, "banks"):
            raise SaabError(f"kernels is a {type(self.kernels).__name__}: give a name, a folder or a KernelSet")
        _check_choice("strategy", self.strategy, STRATEGIES)
        _check_choice("hash", self.hash, HASHES)
        if self.threads is not None and (not isinstance(self.threads, Integral) or self.threads < 1):
            raise SaabError(f"threads must be 1 or more, not {self.threads!r}")
        if self.internal_depth is not None:
            self._own_integer("internal_depth", MIN_BIT_DEPTH, MAX_BIT_DEPTH)
        self._check_quality()
        self._check_tools()
        if self.strategy == "dct" and (self.only_kernel is not None or (self.embed_kernels and self.codec == "hevc")):
            raise SaabError(
                "strategy dct uses no kernels: choose I, II or III, or drop --only-kernel and --embed-kernels"
            )

    def _own_integer(self, name: str, least: int, most: int) -> None:
        value = getattr(self, name)
        if not isinstance(value, Integral) or not least <= int(value) <= most:
            raise SaabError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
        object.__setattr__(self, name, int(value))

    def _check_quality(self) -> None:
        self._own_integer("qp", 0, MAX_QP)
        for name in ("bpp", "bitrate"):
            if (value := getattr(self, name)) is not None:
                if not isinstance(value, Real) or not 0 < float(value) < math.inf:
                    raise SaabError(f"{name} must be a number above 0, not {value!r}")
                object.__setattr__(self, name, float(value))
        if self.bpp and self.bitrate:
            raise SaabError("--bpp and --bitrate each set the size; give only one")
        if self.qp_map is not None:
            from saabenc.qp_maps import load_qp_map

            object.__setattr__(self, "qp_map", load_qp_map(self.qp_map))

    def _check_tools(self) -> None:
        codec = CODECS[self.codec]
        if not isinstance(self.tools, Mapping):
            raise SaabError(f'tools must be a dict, as {{"deblock": False}}, not {self.tools!r}')
        object.__setattr__(self, "tools", dict(self.tools))
        for other_name, other in CODECS.items():
            mend = f"belongs to --codec {other_name}, not to {self.codec}"
            if self.preset in tuple(other.presets) and self.preset not in codec.presets:
                raise SaabError(f"the preset {self.preset} {mend}; choose one of {', '.join(codec.presets)}")
            for name in self.tools:
                if name in other.tools and name not in codec.tools:
                    raise SaabError(f"the tool --{name.replace('_', '-')} {mend}; drop it, or change the codec")
        _check_choice("preset", self.preset, codec.presets)
        for name, value in self.tools.items():
            _check_choice("a tool", name, codec.tools)
            _check_choice(name, value, codec.tools[name].choices or (False, True))
        self.resolved_preset()

    def kernel_source(self) -> "str | PathLike[str] | KernelSet | None":
        """The set that the encoder loads, if any. The extended codec's holds its predictors and filters too."""
        if (self.codec, self.strategy) == ("hevc", "dct"):
            return None
        return self.resolved_preset().kernels if self.kernels is None else self.kernels

    def new_encoder(self) -> Encoder:
        return CODECS[self.codec].new_encoder(self)

    def resolved_preset(self) -> Any:
        """The row of the codec's table of presets, with `tools` applied."""
        codec = CODECS[self.codec]
        return codec.adjusted(codec.presets[self.preset], self.tools)


def _check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in tuple(choices):
        raise SaabError(f"{name} must be one of {spell_choices(choices, ', ')}, not {value!r}")
