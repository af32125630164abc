"""VMAF (github.com/Netflix/vmaf), through an ffmpeg that has libvmaf. Its model looks at luma alone."""

import functools
import json
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, suppress

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.io.video.spelling import PixelFormat
from saabeval.clips import Clip
from saabeval.metrics.pairs import Pair
from saabeval.running.processes import run_aloud, scratch_folder

MODEL = "vmaf_v0.6.1"
MIN_SIDE = 17  # libvmaf crashes on less
_SIDES = ("decoded", "source")  # in the order of the filter's inputs
_BT601 = (0.299, 0.587, 0.114)
_BLACK, _SPAN = 16, 219  # of limited-range luma at 8 bits


class Vmaf:
    """Gathers both sides' luma in temporary files, since the model also looks at motion."""

    def __init__(self, clip: Clip, stack: ExitStack) -> None:
        self._clip, self._folder = clip, stack.enter_context(scratch_folder())
        self._files = [stack.enter_context((self._folder / side).open("wb")) for side in _SIDES]
        self._depth = clip.format.bit_depth + clip.format.bit_depth % 2  # libvmaf takes no odd depth

    def add(self, pair: Pair) -> None:
        decoded, source, white = pair.channels.decoded, pair.channels.source, pair.channels.white
        flat_chroma = np.full([2, *((side + 1) // 2 for side in source.shape[1:])], 1 << (self._depth - 1))
        for file, channels in zip(self._files, (decoded, source), strict=True):
            for samples in (self._luma(channels, white), flat_chroma):
                file.write(samples.astype("<u2" if self._depth > 8 else "u1").tobytes())

    def finish(self) -> list[float]:
        for file in self._files:
            file.close()
        format, pixels = self._clip.format, PixelFormat("420", self._depth).planar_name
        raw = "-f", "rawvideo", "-s", f"{format.width}x{format.height}", "-pix_fmt", pixels
        command = [find_ffmpeg()[0], "-v", "error", *(word for side in _SIDES for word in (*raw, "-i", side))]
        command += ["-lavfi", f"libvmaf=model=version={MODEL}:log_fmt=json:log_path=log", "-f", "null", "-"]
        run_aloud(f"ffmpeg's VMAF of {self._clip.name}", command, folder=str(self._folder))
        scores = [frame["metrics"].get("vmaf") for frame in json.loads((self._folder / "log").read_bytes())["frames"]]
        if len(scores) != self._clip.count or None in scores:
            raise SaabError(f"{command[0]} gave no VMAF for some frames of {self._clip.name}; try another ffmpeg")
        return scores

    def _luma(self, channels: np.ndarray, white: int) -> np.ndarray:
        """YUV video keeps its samples. Pixels become limited-range BT.601 luma, as ffmpeg makes of a PNG."""
        if not (self._clip.is_picture or self._clip.is_rgb):
            return channels[0] << (self._depth - self._clip.format.bit_depth)
        weights = _BT601 if len(channels) > 1 else (1.0,)
        luma = sum(weight * channel for weight, channel in zip(weights, channels, strict=True)) / white
        return np.rint((_BLACK + _SPAN * luma) * (1 << (self._depth - 8)))


@functools.cache
def find_ffmpeg() -> tuple[str, str]:
    """The path and the version of the first ffmpeg whose libvmaf filter takes a model's name."""
    for program in _candidates():
        with suppress(OSError):
            done = subprocess.run([program, "-h", "filter=libvmaf"], stdin=subprocess.DEVNULL, capture_output=True)
            if b" model " in done.stdout:
                return program, done.stderr.decode(errors="replace").partition(" Copyright")[0].partition("\n")[0]
    raise SaabError(
        "vmaf needs an ffmpeg with libvmaf 2 or later, and Debian's has none; "
        "run pip install --upgrade imageio-ffmpeg, which brings one"
    )


def _candidates() -> Iterator[str]:
    if on_path := shutil.which("ffmpeg"):
        yield on_path
    with suppress(ImportError, RuntimeError):
        import imageio_ffmpeg

        yield imageio_ffmpeg.get_ffmpeg_exe()
