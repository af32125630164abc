"""Names the first block, in decoding order, where raw planar frames differ from the reference decoder's."""

import argparse
import sys
from pathlib import Path

import numpy as np

from reference import decode
from reference.extended.residual import Component
from reference.picture import square


def first_difference(pictures, data):
    """A line that describes it, or None."""
    expected = sum(plane.nbytes for picture in pictures for plane in picture.planes)
    if len(data) != expected:
        return f"the frames have {len(data)} bytes, and the stream decodes to {expected}"
    samples = np.frombuffer(data, pictures[0].planes[0].dtype)
    for number, picture in enumerate(pictures):
        differs = []
        for plane in picture.planes:
            differs.append(samples[: plane.size].reshape(plane.shape) != plane)
            samples = samples[plane.size :]
        for block in picture.blocks:
            window = block.window if isinstance(block, Component) else square(block.x, block.y, block.log2)
            if differs[block.plane][window].any():
                return f"frame {number}, {describe(block)}"
    return None


def describe(block):
    if isinstance(block, Component):
        return str(block)
    place = f"plane {'yuv'[block.plane]}, x {block.x}, y {block.y}: {block.size}x{block.size}, mode {block.mode}"
    if block.levels is None:
        return f"{place}, no levels"
    transform = f"{block.choice[0].kind} kernel {block.choice[1]}" if block.choice else "no learned kernel"
    return f"{place}, {transform}, levels\n{block.levels}"


def main():
    parser = argparse.ArgumentParser(prog="reference", description=__doc__)
    parser.add_argument("stream", type=Path)
    parser.add_argument("frames", type=Path, help="a .yuv file from saabenc --recon, or from saabdec")
    parser.add_argument("kernels", nargs="*", help="the folders of the stream's kernels, unless they are embedded")
    arguments = parser.parse_args()
    pictures = decode(arguments.stream.read_bytes(), *arguments.kernels)
    difference = first_difference(pictures, arguments.frames.read_bytes())
    print(difference or "the frames are the same")
    return bool(difference)


if __name__ == "__main__":
    sys.exit(main())
