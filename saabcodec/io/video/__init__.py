"""Reading and writing frames: Y4M, raw video, pictures and numbered sequences of them."""

from typing import TYPE_CHECKING

from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabcodec.io.video.reader import open_video, read_video
    from saabcodec.io.video.sequences import is_picture, list_pictures, output_paths
    from saabcodec.io.video.source import Video
    from saabcodec.io.video.writer import VideoWriter, video_writer, write_video

__all__ = [
    "Video",
    "VideoWriter",
    "is_picture",
    "list_pictures",
    "open_video",
    "output_paths",
    "read_video",
    "video_writer",
    "write_video",
]
__getattr__ = lazy_exports(
    __name__,
    {
        ".reader": ("open_video", "read_video"),
        ".sequences": ("is_picture", "list_pictures", "output_paths"),
        ".source": ("Video",),
        ".writer": ("VideoWriter", "video_writer", "write_video"),
    },
)
