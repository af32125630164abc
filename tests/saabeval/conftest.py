import shutil

import pytest
from skimage import data

from saabcodec import VideoFormat, write_video
from saabcodec.frames import Frame
from saabcodec.io.video.colour import pixels_to_frame

FORMAT = VideoFormat(96, 64, full_range=True)


@pytest.fixture(scope="session")
def clips(tmp_path_factory):
    """A folder with two frames in colour under a JCT-VC name, and one frame with flat chroma."""
    folder, pixels = tmp_path_factory.mktemp("clips"), data.astronaut()
    frames = [pixels_to_frame(pixels[top : top + 64, 170:266], FORMAT) for top in (80, 150, 330)]
    write_video(folder / "BQMall_96x64_25.y4m", frames[:2])
    luma, *chroma = frames[2].planes
    write_video(folder / "=grey <b>&$x^$.y4m", [Frame((luma, *(0 * plane + 128 for plane in chroma)), FORMAT)])
    return folder


@pytest.fixture(scope="session")
def colour_clip(clips):
    return clips / "BQMall_96x64_25.y4m"


@pytest.fixture
def peers():
    if not (shutil.which("x265") and shutil.which("ffmpeg")):
        pytest.skip("x265 or ffmpeg is not on PATH")
