"""Reading what another program gives as its reconstruction, and refusing what cannot be one."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.pictures.picture import Picture
from saabcodec.io.pictures.reading import read_picture
from saabcodec.psnr import psnr
from saabeval.clips import Clip
from saabeval.metrics.pairs import Pair, mean_squared_error

# A plane is far from its source if its PSNR is below the first number, and its squared error is also above so large a
# share of the source's variance. A flat plane has a share of 1, so coarse coding alone stays below that.
FAR = ((24, 1.0), (15, 0.5))


def wrong_length(clip: Clip, recon: Path) -> str | None:
    """What is wrong with the size of a raw reconstruction, if anything."""
    count = recon.stat().st_size / clip.format.frame_bytes
    if count == clip.count:
        return None
    if count == 2 * clip.count and clip.format.bit_depth == 8:
        mend = "set its output depth to {depth}"
    else:
        mend = "it must be raw video, laid out as {input}, so pass it {chroma}, {depth} and {frames}"
    return f"wrote {count:.6g} frame(s) of {clip.format} to {{recon}}, not {clip.count}; {mend}"


def read_pairs(clip: Clip, recon: Path, name: str) -> Iterator[Pair]:
    """`recon` is raw video of the right length, or a PNG. `name` says who wrote it."""
    outputs = _pictures(clip, recon, name) if recon.suffix == ".png" else _raw_frames(recon, clip.format, name)
    for number, (source, output) in enumerate(zip(clip.frames(), outputs, strict=True)):
        pair = Pair(clip, source, output)
        for letter, ours, theirs in zip(
            "GBR" if clip.is_rgb else "YUV", source.planes, pair.decoded.planes, strict=False
        ):
            error = mean_squared_error(ours, theirs)
            ratio = psnr(error, clip.format.max_sample)
            if ratio is not None and any(ratio < least and error > share * ours.var() for least, share in FAR):
                raise SaabError(
                    f"{name} gave a reconstruction that is far from its input, {ratio:.1f} dB in {letter} of frame "
                    f"{number}; check that it reads and writes {clip.format}, with the planes and frames in order"
                )
        yield pair


def _pictures(clip: Clip, path: Path, name: str) -> Iterator[Frame | Picture]:
    picture = read_picture(path.read_bytes(), f"the {{recon_png}} of {name}", lambda _: None)
    height, width = picture.pixels.shape[:2]
    if (width, height) != (clip.format.width, clip.format.height):
        raise SaabError(f"{name} wrote {width}x{height} to {{recon_png}}, but the picture is {clip.format}; crop it")
    yield picture


def _raw_frames(path: Path, format: VideoFormat, name: str) -> Iterator[Frame | Picture]:
    with path.open("rb") as file:
        while file.peek(1):
            samples = (file.read(rows * columns * format.dtype.itemsize) for rows, columns in format.plane_shapes)
            planes = (np.frombuffer(data, format.dtype.newbyteorder("<")).astype(format.dtype) for data in samples)
            frame = Frame(tuple(map(np.ndarray.reshape, planes, format.plane_shapes)), format)
            frame.check_range(f"the reconstruction by {name}")
            yield frame
