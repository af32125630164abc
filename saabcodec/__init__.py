"""The core that the encoder, the decoder and the trainer share."""

from typing import TYPE_CHECKING

from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabcodec.frames import Frame, VideoFormat
    from saabcodec.io.video import open_video, read_video, video_writer, write_video
    from saabcodec.kernels import Bank, KernelSet, load_kernels, save_kernels

__all__ = [
    "Bank",
    "Frame",
    "KernelSet",
    "SaabError",
    "StreamError",
    "UnsupportedError",
    "VideoFormat",
    "load_kernels",
    "open_video",
    "read_video",
    "save_kernels",
    "video_writer",
    "write_video",
]
__getattr__ = lazy_exports(
    __name__,
    {
        ".frames": ("Frame", "VideoFormat"),
        ".kernels": ("Bank", "KernelSet", "load_kernels", "save_kernels"),
        ".io.video": ("open_video", "read_video", "video_writer", "write_video"),
    },
)
