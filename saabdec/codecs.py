"""The decoder of each codec. Its code is imported for its first picture, so nobody waits for the other's."""

from collections.abc import Callable
from typing import TypeVar

from saabcodec.common.nal import FramingError
from saabcodec.errors import SaabError
from saabdec.kernels import KernelFinder
from saabdec.pictures import CodedPicture, DecodedPicture, Decoder, locate

T = TypeVar("T")


def new_decoder(codec: str, finder: KernelFinder, inspect: bool, threads: int, deep: bool) -> Decoder:
    if codec == "hevc":
        from saabdec.hevc.codec import HevcDecoder

        return HevcDecoder(finder, inspect)
    from saabdec.extended.codec import ExtendedDecoder

    return _Locating(ExtendedDecoder(finder, inspect, threads, deep))


class _Locating:
    """Adds the frame and byte to a decoder's errors: the picture's first byte, or that of a `FramingError`."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder

    def prepare(self, coded: CodedPicture) -> Callable[[], DecodedPicture]:
        def run(step: Callable[[], T]) -> T:
            try:
                return step()
            except SaabError as error:
                offset = error.offset if isinstance(error, FramingError) else coded.offset
                raise locate(error, coded.index, offset) from None

        job = run(lambda: self._decoder.prepare(coded))
        return lambda: run(job)
