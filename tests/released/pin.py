"""Adds the streams that released/ lacks, and pins their hashes: PYTHONPATH=.:tests python tests/released/pin.py

It never rewrites a file or a pin. What a release wrote must decode the same for ever.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
from content import mixed_frames
from peers import raw

from saabcodec import Frame, VideoFormat, load_kernels, save_kernels
from saabcodec.kernels import Bank, KernelSet, shipped_sets, to_integer
from saabenc import Options, encode_frames

HERE = Path(__file__).parent
OWN = HERE / "kernels-v1"


def own_kernels():
    """A small set with floats, a count that is no power of two, mirrored modes and a secondary transform."""
    random, banks = np.random.default_rng(1), []
    for size, count, length in (4, 3, 16), (16, 1, 48):
        floats = np.linalg.qr(np.eye(length) + random.normal(0, 0.02, (count, length, length)))[0]
        banks.append(Bank(size, tuple(range(19)), tuple(range(19, 35)), to_integer(floats), "both", floats))
    return KernelSet(banks)


def waves(format):
    """Rings that widen across the picture, so that kernels of every size and direction are chosen."""
    planes = []
    for rows, columns in format.plane_shapes:
        y, x = np.indices((rows, columns))
        radius = np.hypot(x - columns / 5, y - rows / 3)
        planes.append((128 + 3000 / (radius + 40) * np.sin(9 * np.log(radius + 4))).astype(np.uint8))
    return [Frame(planes, format)]


def cases():
    small = VideoFormat(72, 56)
    yield "dct", mixed_frames(small, 2), Options(strategy="dct")
    yield "dct-odd-422-10bit", mixed_frames(VideoFormat(45, 39, "422", 10)), Options(strategy="dct")
    for name in shipped_sets():
        for strategy in "I", "II", "III":
            frames = mixed_frames(small) + waves(VideoFormat(192, 128))
            yield f"{name}-{strategy}", frames, Options(kernels=name, strategy=strategy, qp=30)
    for size in 8, 16, 32:  # long runs of coefficients, which reach the rarer contexts of each size
        tools = {"max_tu": size, "min_cu": 16, "min_tu": 8}
        frames = mixed_frames(VideoFormat(96, 64, "444")) + waves(VideoFormat(96, 64, "444"))
        yield f"rdot-1-busy-{size}", frames, Options(kernels="rdot-1", strategy="I", qp=24, tools=tools)
    yield "paper-preset", waves(small), Options(preset="paper", qp=27)
    yield "paper-only-0", mixed_frames(small), Options(preset="paper", only_kernel=0)
    yield "wavefronts-444-12bit", mixed_frames(VideoFormat(136, 72, "444", 12)), Options(wavefronts=True, qp=40)
    yield "own-folder", waves(small), Options(kernels=OWN, strategy="I")
    yield "own-embedded", waves(small), Options(kernels=OWN, strategy="I", embed_kernels=True)


def main():
    pins_file = HERE / "pins.json"
    pins = json.loads(pins_file.read_text()) if pins_file.exists() else {"kernels": {}, "streams": {}}
    if not OWN.exists():
        save_kernels(own_kernels(), OWN)
    for name, folder in (shipped_sets() | {OWN.name: OWN}).items():
        pins["kernels"].setdefault(name, load_kernels(folder).digest.hex())
    for name, frames, options in cases():
        version = load_kernels(options.kernels).version if options.kernels else 1
        path = HERE / f"{name}.v{version}.saab"
        if path.name not in pins["streams"]:
            coded = list(encode_frames(frames, options))
            path.write_bytes(b"".join(frame.data for frame in coded))
            pins["streams"][path.name] = hashlib.sha256(raw(frame.recon for frame in coded)).hexdigest()
    pins_file.write_text(json.dumps(pins, indent=2) + "\n")


if __name__ == "__main__":
    main()
