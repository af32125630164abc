"""Reading and writing frames: Y4M, raw video, pictures and numbered sequences of them."""

from typing import TYPE_CHECKING

from saabcodec.lazy import lazy_exports

if TYPE_CHECKING:
    from saabcodec.video.reader import open_video, read_video
    from saabcodec.video.sequences import is_picture, list_pictures, output_paths
    from saabcodec.video.source import Video
    from saabcodec.video.writer import VideoWriter, video_writer, write_video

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
