"""Codes a clip: frames in, pieces of the stream out."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from saabcodec.depths import at_depth
from saabcodec.errors import SaabError
from saabcodec.frames import Frame, owned_copy
from saabcodec.limits import MAX_QP
from saabcodec.runtime.pool import default_threads, ordered_map
from saabenc.codecs import CODECS
from saabenc.encoder import CodedFrame, Encoder
from saabenc.options import Options
from saabenc.qp_maps import fit_qp_map, split_qps
from saabenc.rate.sizes import allowed_bytes, describe_miss, draft_options

if TYPE_CHECKING:
    from saabcodec.kernels import KernelSet

__all__ = ["CodedFrame", "encode", "encode_frames"]

_HOW_TO_WRAP = "pass Frame.from_rgb(picture), or wrap its planes in a saabcodec.Frame"
_SAMPLES_IN_HAND = 1 << 28  # 86 frames of 1080p, or 5 of 8K, in 4:2:0. Further threads share those.


def encode_frames(
    frames: Iterable[Frame] | Frame, options: Options | None = None, *, note: Callable[[str], None] = warnings.warn
) -> Iterator[CodedFrame]:
    """Code frames as they come. The stream is their `data`, joined. The format may change from frame to frame.

    `note` is told of the first frame that misses its size in each way.
    """
    frames, options = _as_frames(frames), _as_options(options)
    encoder, threads = options.new_encoder(), options.threads or default_threads()
    shares_pictures = CODECS[options.codec].shares_pictures
    frame_threads = 1 if options.wavefronts and not shares_pictures else threads
    picture_threads = threads if options.wavefronts or shares_pictures else 1
    code = partial(_code, encoder, picture_threads)
    draft = partial(_code, drafting.new_encoder(), picture_threads) if (drafting := draft_options(options)) else None

    def code_picture(frame: Frame) -> CodedFrame:
        offsets, allowed = fit_qp_map(options.qp_map, frame.format), allowed_bytes(options, frame.format)
        if allowed is None:
            return code(frame, options.qp + offsets)
        from saabenc.rate.search import code_to_size

        return code_to_size(frame, offsets, allowed, code, draft)

    embedded = _kernel_unit(encoder.kernels) if encoder.kernels and options.embed_kernels else b""
    if embedded and (options.bpp or options.bitrate):
        note(f"the embedded kernels add {len(embedded)} bytes to frame 0, on top of its size")
    taken, misses = (_take(frame, number, options) for number, frame in enumerate(frames)), set()
    for number, coded in enumerate(ordered_map(code_picture, taken, frame_threads, _room if shares_pictures else None)):
        if (miss := describe_miss(options, coded)) and miss.kind not in misses:
            misses.add(miss.kind)
            note(f"frame {number} {miss.text}")
        yield replace(coded, data=embedded + coded.data, missed_size=miss is not None)
        embedded = b""


def encode(frames: Iterable[Frame] | Frame, options: Options | None = None) -> bytes:
    """Code frames into one stream."""
    return b"".join(coded.data for coded in encode_frames(frames, options))


def _room(frame: Frame) -> int:
    return _SAMPLES_IN_HAND // sum(plane.size for plane in frame.planes)


def _as_frames(given: object) -> Iterable[Frame]:
    if isinstance(given, Frame):
        return [given]
    if isinstance(given, str | PathLike):
        raise SaabError("the encoder takes frames, not a path: pass saabcodec.read_video(path)")
    if isinstance(given, np.ndarray | bytes) or not isinstance(given, Iterable):
        raise SaabError(f"the encoder takes frames, not {type(given).__name__}: {_HOW_TO_WRAP}")
    return given


def _as_options(given: object) -> Options:
    if given is None or isinstance(given, Options):
        return given or Options()
    raise SaabError(f"the options are a {type(given).__name__}: pass saabenc.Options(qp=27), or Options(**settings)")


def _code(encoder: Encoder, threads: int, frame: Frame, qps: np.ndarray) -> CodedFrame:
    qps = np.clip(qps, 0, MAX_QP)
    return replace(encoder.encode(frame, *split_qps(qps), threads), qp=float(qps.mean()))


def _take(frame: Frame, number: int, options: Options) -> Frame:
    """A checked copy, as the codec wants it. The caller may refill its arrays while a thread still codes them."""
    if not isinstance(frame, Frame):
        raise SaabError(f"frame {number} is a {type(frame).__name__}: {_HOW_TO_WRAP}")
    frame = owned_copy(frame)
    frame.check_range(f"frame {number}")
    depth, wanted = frame.format.bit_depth, options.internal_depth
    if wanted is None:
        return frame
    if wanted < depth:
        raise SaabError(f"frame {number} has {depth} bits, more than --internal-depth {wanted}; give {depth} or more")
    return frame if CODECS[options.codec].scales_depth else at_depth(frame, wanted)


def _kernel_unit(kernels: "KernelSet") -> bytes:
    from saabcodec.common.payloads import kernel_unit
    from saabcodec.kernels import pack_kernels

    return kernel_unit(pack_kernels(kernels))
