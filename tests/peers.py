"""Streams from x265, and decodings by ffmpeg and saabdec as raw bytes."""

import functools
import shutil
import subprocess

import numpy as np
import pytest

import saabdec
from saabcodec.errors import SaabError
from saabcodec.frames import VideoFormat

ALL_INTRA = {"keyint": 1, "info": 0, "pools": 1, "frame-threads": 1, "log-level": "error", "hash": 1}


def pixel_format(format):
    name = "gray" if format.chroma == "400" else f"yuv{format.chroma}p"
    return name if format.bit_depth == 8 else f"{name}{format.bit_depth}le"


def mixed_content(format, frames):
    """Raw video with smooth, striped, noisy and flat parts, so that an encoder uses all its block sizes and tools."""
    rng, data = np.random.default_rng(0), b""
    for _ in range(frames):
        for shape in format.plane_shapes:
            y, x = np.indices(shape)
            stripes = 60 * np.sin(np.hypot(x - rng.integers(99), y - rng.integers(99)) / 2)
            kinds = [x * 0.4 + y * 0.3, stripes, rng.normal(0, 25, shape), 200 * (rng.random(shape) < 0.04), 0 * x]
            choice = rng.choice(5, (64, 64), p=(0.3, 0.25, 0.15, 0.1, 0.2))[y // 44, x // 36]
            samples = (100 + np.choose(choice, kinds)).clip(0, 255) * (1 << format.bit_depth - 8)
            data += samples.astype(format.dtype).tobytes()
    return data


@functools.cache
def has_libx265(ffmpeg, name):
    return name in subprocess.run([ffmpeg, "-h", "encoder=libx265"], capture_output=True, text=True).stdout.split()


def x265_stream(ffmpeg, options="", format=VideoFormat(200, 136), frames=2):  # noqa: B008
    """`options` is x265's, as in "qp=30 wpp=0"."""
    settings = ALL_INTRA | dict(option.split("=") for option in options.split())
    size, preset = f"{format.width}x{format.height}", settings.pop("preset", "medium")
    if has_libx265(ffmpeg, pixel_format(format)):
        command = [ffmpeg, "-v", "error", "-f", "rawvideo", "-s", size, "-pix_fmt", pixel_format(format), "-i", "-"]
        if settings.pop("qpfile", None):  # only the command reads one; the tests use it to make every picture intra
            command += ["-force_key_frames", "expr:1"]
        parameters = ":".join(f"{name}={value}" for name, value in settings.items())
        command += ["-c:v", "libx265", "-preset", preset, "-x265-params", parameters, "-f", "hevc", "-"]
    elif shutil.which("x265"):
        command = ["x265", "--input", "-", "-o", "-", "--input-res", size, "--fps", "25", "--preset", preset]
        command += [f"--input-csp=i{format.chroma}", f"--input-depth={format.bit_depth}", f"-D{format.bit_depth}"]
        switches = {"0": "--no-{}", "true": "--{}"}
        command += [switches.get(str(value), "--{}={}").format(name, value) for name, value in settings.items()]
    else:
        pytest.skip("there is no x265 for this format")
    return subprocess.run(command, input=mixed_content(format, frames), capture_output=True, check=True).stdout


def by_ffmpeg(ffmpeg, stream):
    command = [ffmpeg, "-v", "error", "-threads", "1", "-flags", "unaligned", "-f", "hevc", "-i", "-"]
    command += ["-fps_mode", "passthrough", "-f", "rawvideo", "-"]
    return subprocess.run(command, input=stream, capture_output=True, check=True).stdout


def raw(frames):
    return b"".join(plane.tobytes() for frame in frames for plane in frame.planes)


def until_error(stream, **options):
    """The frames that saabdec gives, and the error that follows them or None."""
    frames = []
    try:
        frames.extend(saabdec.decode(stream, **options))
    except SaabError as error:
        return frames, error
    return frames, None
