"""The payloads that only learned streams have, and what each format version holds. See docs/stream-format.md."""

from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from saabcodec.common.payloads import MAGIC, unwrap, wrap
from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.hevc.entropy.contexts import UNFITTED_CHOICES
from saabcodec.kernels.model import DIGEST_BYTES, KernelSet
from saabcodec.kernels.model_names import CHOICE_CONTEXTS, CONTEXTS_BY_QP
from saabcodec.limits import MAX_CONTEXT_STATE

STRATEGIES = ("I", "II", "III")
_QPS = 52
_ONLY_KERNEL_FLAG = 4  # in the byte whose two low bits are the strategy
_ONLY_KERNEL_BYTES = 2


class Tools(IntFlag):
    """The header's tool flags."""

    NONE = 0
    CONTEXTS_BY_QP = 1
    CHOICE_CONTEXTS = 2
    MIXED_BANKS = 4
    DCT_LIKELIER = 8


_STATE_MODELS = {Tools.CONTEXTS_BY_QP: CONTEXTS_BY_QP, Tools.CHOICE_CONTEXTS: CHOICE_CONTEXTS}


@dataclass(frozen=True)
class Format:
    """What one version of the format lays down."""

    tool_bytes: int  # in the header
    tools: Tools  # that this decoder knows
    contexts: int  # in a kernel set: the first so many of the learned contexts. Any later ones start even.


FORMATS = {
    1: Format(tool_bytes=0, tools=Tools.NONE, contexts=4352),
    2: Format(tool_bytes=2, tools=Tools(sum(Tools)), contexts=4352),
}


@dataclass(frozen=True)
class LearnedHeader:
    """How the slices that follow choose their transforms, and from which kernel set."""

    strategy: str
    only_kernel: int | None
    digest: bytes
    version: int = 1
    tools: Tools = Tools.NONE


def header_for(kernels: KernelSet, strategy: str, only_kernel: int | None, even_flags: bool = False) -> LearnedHeader:
    """Each tool that the set needs or has a model for, in the lowest version that holds both.

    Under a set with no states the DCT starts as the likelier choice, unless the flags are to start even.
    """
    tools = Tools(sum(tool for tool, name in _STATE_MODELS.items() if name in kernels.models))
    tools |= Tools.MIXED_BANKS if kernels.mixes_banks else Tools.NONE
    has_states = kernels.contexts is not None or CHOICE_CONTEXTS in kernels.models
    if strategy != "I" and only_kernel is None and not has_states and not even_flags:
        tools |= Tools.DCT_LIKELIER
    header = LearnedHeader(strategy, only_kernel, kernels.digest, 2 if tools else kernels.version, tools)
    check_kernels(header, kernels)
    return header


def check_kernels(header: LearnedHeader, kernels: KernelSet) -> None:
    """Refuse a set that a stream with this header cannot use."""
    if kernels.codec != "hevc":
        raise SaabError(f"the kernel set is for --codec {kernels.codec}, not hevc: use that codec, or another set")
    if kernels.version > header.version:
        raise StreamError(f"a header of version {header.version} names kernels of format {kernels.version}")
    if kernels.mixes_banks and Tools.MIXED_BANKS not in header.tools:
        raise StreamError("the kernel set has several banks for some blocks, but the header lacks the flag for that")
    count = FORMATS[header.version].contexts
    if kernels.contexts is not None and len(kernels.contexts) != count:
        raise SaabError(f"the kernel set has {len(kernels.contexts)} contexts, not {count}: train it again")
    if Tools.CONTEXTS_BY_QP in header.tools:
        _check_states(kernels, CONTEXTS_BY_QP, count, has_contexts=True)
    if Tools.CHOICE_CONTEXTS in header.tools:
        _check_states(kernels, CHOICE_CONTEXTS, len(UNFITTED_CHOICES), has_contexts=False)


def _check_states(kernels: KernelSet, name: str, count: int, has_contexts: bool) -> None:
    rows = kernels.models.get(name, np.zeros(0))
    fits = rows.dtype == np.uint8 and rows.shape[1:] == (count,) and 1 <= len(rows) <= _QPS
    if not fits or rows.max() > MAX_CONTEXT_STATE or (kernels.contexts is not None) != has_contexts:
        raise SaabError(
            f"the kernel set's model {name} must be 1 to {_QPS} rows of {count} uint8 states "
            f"up to {MAX_CONTEXT_STATE}, {'beside its' if has_contexts else 'in place of'} contexts: train it again"
        )


def learned_states(header: LearnedHeader, kernels: KernelSet, qp: int) -> np.ndarray | None:
    """Where the learned contexts, or the first of them, start in a slice of this QP. None if the set does not say."""
    for tool, name in _STATE_MODELS.items():
        if tool in header.tools:
            rows = kernels.models[name]
            return rows[min(max(qp, 0), _QPS - 1) * len(rows) // _QPS]
    return UNFITTED_CHOICES if Tools.DCT_LIKELIER in header.tools and kernels.contexts is None else kernels.contexts


def pack_learned_header(header: LearnedHeader) -> bytes:
    """The payload of a LEARNED_HEADER unit."""
    if len(header.digest) != DIGEST_BYTES:
        raise ValueError(f"a kernel digest has {DIGEST_BYTES} bytes, not {len(header.digest)}")
    choice, only_kernel = STRATEGIES.index(header.strategy), b""
    if header.only_kernel is not None:
        choice, only_kernel = choice | _ONLY_KERNEL_FLAG, header.only_kernel.to_bytes(_ONLY_KERNEL_BYTES)
    tools = header.tools.to_bytes(FORMATS[header.version].tool_bytes)
    return wrap(header.version, bytes((choice,)) + only_kernel + tools + header.digest)


def parse_learned_header(rbsp: bytes) -> LearnedHeader | None:
    """The header in a LEARNED_HEADER unit, or None if the unit is someone else's."""
    if not rbsp.startswith(MAGIC):
        return None
    version, body = unwrap(rbsp)
    format, choice = FORMATS[version], int.from_bytes(body[:1])
    strategy, extra = choice & ~_ONLY_KERNEL_FLAG, _ONLY_KERNEL_BYTES if choice & _ONLY_KERNEL_FLAG else 0
    tools = int.from_bytes(body[1 + extra : 1 + extra + format.tool_bytes])
    if unknown := tools & ~int(format.tools):
        raise UnsupportedError(f"the stream uses tools that this saabdec lacks (flags {unknown:#x}); upgrade saabcodec")
    if strategy >= len(STRATEGIES) or len(body) != 1 + extra + format.tool_bytes + DIGEST_BYTES:
        raise StreamError("the header of the learned transforms is malformed")
    only_kernel = int.from_bytes(body[1 : 1 + extra]) if extra else None
    return LearnedHeader(STRATEGIES[strategy], only_kernel, body[-DIGEST_BYTES:], version, Tools(tools))
