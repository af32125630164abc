import csv
import json
import shutil
from unittest import mock

import pytest
from click.testing import CliRunner
from PIL import Image
from skimage import data

from saabcodec import VideoFormat, write_video
from saabcodec.frames import Frame
from saabcodec.io.video.colour import pixels_to_frame
from saabeval.cli import main
from saabeval.clips import open_clips
from saabeval.coders.parse import parse_coder
from saabeval.compare import by_clip, run
from saabeval.curves.points import Ladder
from saabeval.curves.sweep import sweep
from saabeval.metrics.scoring import Conditions
from saabeval.running.runner import Runner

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


@pytest.fixture(scope="session")
def pictures(tmp_path_factory):
    """A folder of five small photographs."""
    folder = tmp_path_factory.mktemp("pictures")
    for number, top in enumerate((40, 110, 180, 300, 380)):
        Image.fromarray(data.astronaut()[top : top + 64, 170:250]).save(folder / f"p{number}.png")
    return folder


@pytest.fixture
def measure(tmp_path_factory):
    """measure(coder, path, qp) is one point. `asked` holds metrics' keys, and other keywords say how to read."""

    def one_point(coder, path, qp=32, asked=(), time_limit=None, **reading):
        clips, runner = open_clips([path], **reading), Runner(tmp_path_factory.mktemp("cache"), 1)
        conditions = Conditions(asked, time_limit=time_limit)
        [point] = sweep(clips, {"it": parse_coder(coder)}, runner, Ladder([qp]), conditions)["it"][clips[0]]
        return point

    return one_point


class Compared:
    """A run of `compare`, and its files."""

    def __init__(self, folder, clips, anchor, test, *more, rd_plots=False):
        """The plots of single clips take most of a small run's time."""
        sections = [add for add in run.SECTIONS if rd_plots or add is not by_clip.add_rd_plots]
        arguments = clips, "--anchor", anchor, "--test", test, "-o", folder, *more
        with mock.patch.object(run, "SECTIONS", sections):
            result = CliRunner().invoke(main, ["compare", *map(str, arguments)], catch_exceptions=False)
        self.folder, self.status, self.said = folder, result.exit_code, result.stderr

    def text(self, name):
        assert self.status == 0, self.said
        return (self.folder / name).read_text(encoding="utf-8")

    def rows(self, name):
        return list(csv.DictReader(self.text(name).splitlines()))

    def numbers(self, name, column):
        return [float(row[column]) for row in self.rows(name)]

    def table(self, name):
        return json.loads(self.text("summary.json"))["tables"][name]


@pytest.fixture(scope="session")
def compare_to(tmp_path_factory):
    """compare_to(clips, anchor, test, *more) runs the command into a new folder. All runs share a cache."""
    cache = tmp_path_factory.mktemp("points")
    return lambda *arguments, **more: Compared(tmp_path_factory.mktemp("out"), *arguments, "--cache", cache, **more)
