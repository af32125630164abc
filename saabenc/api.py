"""Codes a clip: frames in, pieces of the stream out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, owned_copy
from saabcodec.headers.writer import kernel_unit
from saabcodec.kernels import pack_kernels
from saabcodec.runtime.pool import default_threads, ordered_map
from saabenc.hevc.pictures import CodedFrame, encode_picture
from saabenc.hevc.plan import Plan, Planner
from saabenc.options import Options

__all__ = ["CodedFrame", "encode", "encode_frames"]


def encode_frames(frames: Iterable[Frame], options: Options | None = None) -> Iterator[CodedFrame]:
    """Code frames as they come. The stream is their `data`, joined. The format may change from frame to frame."""
    options = options or Options()
    planner, threads = Planner(options), options.threads or default_threads()
    frame_threads, row_threads = (1, threads) if options.wavefronts else (threads, 1)

    def planned() -> Iterator[tuple[Plan, Frame]]:
        plan = None
        for number, frame in enumerate(frames):
            if not isinstance(frame, Frame):
                raise SaabError(f"frame {number} is a {type(frame).__name__}: wrap its planes in a saabcodec.Frame")
            frame = owned_copy(frame)  # the caller may refill its arrays while a thread still codes them
            frame.check_range(f"frame {number}")
            if plan is None or plan.format != frame.format:
                plan = planner.plan(frame.format, options.qp)
            yield plan, frame

    embedded = kernel_unit(pack_kernels(planner.kernels)) if planner.kernels and options.embed_kernels else b""
    with_hash = options.hash != "none"
    for coded in ordered_map(lambda job: encode_picture(*job, with_hash, row_threads), planned(), frame_threads):
        yield replace(coded, data=embedded + coded.data)
        embedded = b""


def encode(frames: Iterable[Frame], options: Options | None = None) -> bytes:
    """Code frames into one stream."""
    return b"".join(coded.data for coded in encode_frames(frames, options))
