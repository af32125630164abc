"""The core that the encoder, the decoder and the trainer share."""

from typing import TYPE_CHECKING

from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.lazy import lazy_exports

if TYPE_CHECKING:
    from saabcodec.frames import Frame, VideoFormat
    from saabcodec.kernels import Bank, KernelSet, load_kernels, save_kernels
    from saabcodec.video import open_video, read_video, video_writer, write_video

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
        ".video": ("open_video", "read_video", "video_writer", "write_video"),
    },
)
