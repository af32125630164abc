"""A kernel set: banks of learned transforms, and all else that an encoder and a decoder must share."""

import copy
import hashlib
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from saabcodec import limits
from saabcodec.errors import SaabError
from saabcodec.kernels.arrays import (
    KERNEL_ONE,
    KERNEL_SHIFT,
    MAX_ROUNDING_STEP,
    immutable,
    is_immutable,
    owned,
    to_integer,
)
from saabcodec.kernels.bank import PLANE_CLASSES, Bank
from saabcodec.kernels.model_names import check_model_names, is_kernel_prior
from saabcodec.kernels.outline import CODECS, MODEL_TYPES, fits_format_1, outline_1, outline_2
from saabcodec.kernels.precision import at_bits

__all__ = ["DIGEST_BYTES", "KERNEL_ONE", "KERNEL_SHIFT", "MAX_ROUNDING_STEP", "Bank", "KernelSet", "to_integer"]

DIGEST_BYTES = 8
_MODEL_NAME = re.compile(r"[a-z0-9_.]{1,64}")


def check_set_size(banks: int, integers: int, models: int = 0, model_entries: int = 0) -> None:
    """Refuse a set that is empty, or has too much of anything."""
    if banks > limits.MAX_BANKS or not (banks or models):
        raise SaabError(f"a kernel set holds 1 to {limits.MAX_BANKS} banks, not {banks}")
    if integers > limits.MAX_KERNEL_INTEGERS:
        raise SaabError(f"the kernels hold {integers} integers, over the limit of {limits.MAX_KERNEL_INTEGERS}")
    if models > limits.MAX_MODELS or model_entries > limits.MAX_MODEL_ENTRIES:
        raise SaabError(
            f"{models} models with {model_entries} entries are over the limit "
            f"of {limits.MAX_MODELS} models and {limits.MAX_MODEL_ENTRIES} entries"
        )


def check_model(name: str, dtype: str, shape: tuple[int, ...]) -> None:
    if not isinstance(name, str) or not _MODEL_NAME.fullmatch(name):
        raise SaabError(f"a model's name has 1 to 64 of the characters a-z, 0-9, _ and ., unlike {name!r}")
    if dtype not in MODEL_TYPES:
        raise SaabError(f"model {name} must be an array of int16 or uint8, not {dtype}")
    extent = math.prod(side or 1 for side in shape)
    if len(shape) > limits.MAX_MODEL_DIMENSIONS or min(shape, default=0) < 0 or extent > limits.MAX_MODEL_ENTRIES:
        raise SaabError(
            f"model {name} of shape {shape} is outside the limits "
            f"of {limits.MAX_MODEL_DIMENSIONS} dimensions and {limits.MAX_MODEL_ENTRIES} entries"
        )


@dataclass(frozen=True, eq=False, repr=False)
class KernelSet:
    """Everything learned that an encoder and a decoder must share. Sets with one digest decode alike."""

    banks: tuple[Bank, ...]
    contexts: np.ndarray | None = None  # uint8 initial CABAC states of learned coefficients; None shares HEVC's
    decimals: int | None = None  # set when the kernels were rounded, and are good to only so many digits
    info: dict[str, Any] = field(default_factory=dict)  # JSON: inputs, settings, counts
    name: str = ""
    _: KW_ONLY
    codec: str = "hevc"
    models: Mapping[str, np.ndarray] = field(default_factory=dict)  # int16 or uint8; the codec gives them meaning

    def __post_init__(self) -> None:
        self._check_contents()
        check_model_names(self.models)

    @classmethod
    def stored(cls, **fields: Any) -> "KernelSet":
        """A set from a file or a stream. It opens whatever its models are named."""
        kernels = object.__new__(cls)
        vars(kernels).update({"info": {}, "models": {}} | fields)
        kernels._check_contents()
        return kernels

    def __repr__(self) -> str:
        count, name = sum(bank.count for bank in self.banks), f" {self.name}" if self.name else ""
        held = f"{count} kernels in {len(self.banks)} banks, {len(self.models)} models"
        return f"<KernelSet{name} for {self.codec}: {held}, digest {self.digest.hex()}>"

    def _check_contents(self) -> None:
        banks = tuple(self.banks) if not isinstance(self.banks, Bank) else (self.banks,)
        if strays := [type(bank).__name__ for bank in banks if not isinstance(bank, Bank)]:
            raise SaabError(f"a kernel set is made of Banks, not of {strays[0]}; see Bank.from_floats")
        for name, model in self.models.items():
            is_array = isinstance(model, np.ndarray)
            check_model(name, str(model.dtype) if is_array else type(model).__name__, model.shape if is_array else ())
        integers = sum(array.size for bank in banks for array in bank.integer_arrays())
        check_set_size(len(banks), integers, len(self.models), sum(model.size for model in self.models.values()))
        _check_codec(self.codec, banks)
        vars(self)["_banks_a_block"] = _most_banks_a_block(banks)
        if self.contexts is not None:
            _check_contexts(self.contexts)
            vars(self)["contexts"] = owned(self.contexts)
        if self.decimals is not None and self.decimals not in range(1, limits.MAX_KERNEL_DECIMALS + 1):
            raise SaabError(f"kernels round to 1 to {limits.MAX_KERNEL_DECIMALS} decimals, not {self.decimals!r}")
        vars(self).update(banks=banks, models=_Models({name: owned(self.models[name]) for name in sorted(self.models)}))

    @cached_property
    def version(self) -> int:
        """The oldest format that holds the set, which is the one that it is written, digested and embedded in."""
        has_room = self.contexts is None or len(self.contexts) <= limits.MAX_FORMAT_1_CONTEXTS
        is_plain = self.codec == "hevc" and not self.models and not self.mixes_banks
        return 1 if is_plain and has_room and all(map(fits_format_1, self.banks)) else 2

    @property
    def mixes_banks(self) -> bool:
        """Whether some block chooses among the kernels of several banks."""
        return vars(self)["_banks_a_block"] > 1

    def __add__(self, other: "KernelSet") -> "KernelSet":
        """One set, in which a block chooses among the kernels of both. The priors of the kernels are left out."""
        if not isinstance(other, KernelSet):
            return NotImplemented
        if self.codec != other.codec:
            raise SaabError(
                f"a set for {self.codec} cannot be joined with one for {other.codec}, since their modes differ; "
                "make or train both with one codec"
            )
        ours, theirs = self.without_kernel_priors().models, other.without_kernel_priors().models
        for name in ours.keys() & theirs.keys():
            if not np.array_equal(ours[name], theirs[name]):
                raise SaabError(f"both sets have a model {name} of their own; join one with the other's banks alone")
        return KernelSet(
            self.banks + other.banks,
            decimals=min((each.decimals for each in (self, other) if each.decimals), default=None),
            info={"joined": [each.digest.hex() for each in (self, other)]},
            codec=self.codec,
            models={**ours, **theirs},
        )

    def without_kernel_priors(self) -> "KernelSet":
        """Its banks, and the models that do not depend on them."""
        models = {name: model for name, model in self.models.items() if not is_kernel_prior(name)}
        return replace(self, contexts=None, models=models)

    def header(self) -> bytes:
        """All that decides a decoded sample except `integer_arrays`."""
        contexts = b"" if self.contexts is None else self.contexts.tobytes()
        if self.version == 1:
            return outline_1(self.banks, contexts)
        return outline_2(self.codec, self.banks, self.models, contexts)

    def integer_arrays(self) -> list[np.ndarray]:
        """The banks' and then the models', in the order of the digest."""
        return [*(array for bank in self.banks for array in bank.integer_arrays()), *self.models.values()]

    @property
    def digest(self) -> bytes:
        """The 8 bytes by which a stream names this set. They are worked out anew unless no array can change."""
        if known := vars(self).get("_digest"):
            return known
        sha = hashlib.sha256(self.header())
        for array in self.integer_arrays():
            sha.update(array.astype(array.dtype.newbyteorder("<"), copy=False).reshape(-1).data)
        return self.remember_digest(sha.digest()[:DIGEST_BYTES])

    def remember_digest(self, digest: bytes) -> bytes:
        if self._is_frozen():
            vars(self)["_digest"] = digest
        return digest

    def __getstate__(self) -> dict[str, Any]:
        """The arrays of a copy can be changed, so it remembers no digest."""
        return {name: value for name, value in vars(self).items() if name != "_digest"}

    def _is_frozen(self) -> bool:
        return all(map(is_immutable, self.integer_arrays())) and (self.contexts is None or is_immutable(self.contexts))

    def frozen(self) -> "KernelSet":
        """The set as it is now, with integers that nobody can change: what an encoder or a decoder keeps."""
        if "_digest" in vars(self) or self._is_frozen():
            return self
        models = _Models({name: immutable(model) for name, model in self.models.items()})
        banks = tuple(_with_immutable(bank, "integer", "primary") for bank in self.banks)
        snapshot = _with_immutable(self, "contexts")
        vars(snapshot).update(banks=banks, models=models)
        return snapshot

    def rounded(self, decimals: int | None = None, *, bits: int | None = None) -> "KernelSet":
        """The set with its float kernels rounded to `decimals` digits, or to signed integers of so many `bits`."""
        if bits is not None and decimals is None:
            coarse = [at_bits(bank, bits) for bank in self.banks]
            good_to = min(filter(None, (self.decimals, *(digits for _, digits in coarse))), default=None)
            return replace(self, banks=tuple(bank for bank, _ in coarse), decimals=good_to)
        if bits is not None or decimals is None:
            raise SaabError("round a set either to decimals or to bits, as rounded(2) or rounded(bits=8)")
        floats = [np.round(bank.basis, decimals) for bank in self.banks]
        banks = (
            replace(bank, floats=rows, integer=to_integer(rows)) for bank, rows in zip(self.banks, floats, strict=True)
        )
        return replace(self, banks=tuple(banks), decimals=min(decimals, self.decimals or decimals))

    def check_orthonormal(self) -> None:
        """Raise unless every kernel is orthonormal up to rounding."""
        for index, bank in enumerate(self.banks):
            if fault := bank.orthonormal_fault(self.decimals):
                raise SaabError(f"bank {index} holds a kernel that is not orthonormal: {fault}")


class _Models(Mapping[str, np.ndarray]):
    """A mapping that cannot be changed and, unlike MappingProxyType, can be pickled."""

    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self._arrays = arrays

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __or__(self, other: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {**self._arrays, **other}

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name!r}: {m.dtype} {m.shape}" for name, m in self._arrays.items()) + "}"


def _with_immutable(record: Any, *names: str) -> Any:
    """A shallow copy of a checked bank or set, in which the named arrays cannot be changed."""
    twin = copy.copy(record)
    vars(twin).update({name: immutable(array) for name in names if (array := getattr(record, name)) is not None})
    return twin


def _check_codec(codec: str, banks: tuple[Bank, ...]) -> None:
    if codec not in CODECS:
        raise SaabError(f"a kernel set's codec is {' or '.join(CODECS)}, not {codec!r}")
    modes = limits.CODEC_MODES[codec]
    for index, bank in enumerate(banks):
        if (highest := max(bank.modes + bank.mirrored)) >= modes:
            raise SaabError(f"bank {index} serves mode {highest}, but codec {codec} has modes 0 to {modes - 1}")
        if codec == "hevc" and (bank.width != bank.height or bank.size not in limits.KERNEL_LENGTHS):
            raise SaabError(
                f"bank {index} is for {bank.width}x{bank.height} blocks, but codec hevc has squares of size "
                '4, 8, 16 or 32; give the set codec="extended"'
            )


def _most_banks_a_block(banks: tuple[Bank, ...]) -> int:
    counts: Counter[tuple[str, int, int, int]] = Counter()
    for bank in banks:
        served = [(bank.width, bank.height, mode) for mode in bank.modes]
        served += [(bank.height, bank.width, mode) for mode in bank.mirrored]
        counts.update((plane, *block) for plane in PLANE_CLASSES[bank.planes] for block in served)
    for (plane, width, height, mode), count in counts.most_common(1):
        if count > limits.MAX_BANKS_A_BLOCK:
            raise SaabError(
                f"{count} banks serve {plane} mode {mode} at {width}x{height}, over the limit of "
                f"{limits.MAX_BANKS_A_BLOCK}; put kernels of one kind into one bank"
            )
    return max(counts.values(), default=0)


def _check_contexts(contexts: np.ndarray) -> None:
    is_bytes = isinstance(contexts, np.ndarray) and contexts.dtype == np.uint8 and contexts.ndim == 1
    if not is_bytes or not 1 <= contexts.size <= limits.MAX_CONTEXTS or contexts.max() > limits.MAX_CONTEXT_STATE:
        raise SaabError(
            f"contexts must be a 1-D uint8 array of 1 to {limits.MAX_CONTEXTS} states, "
            f"each at most {limits.MAX_CONTEXT_STATE}"
        )
