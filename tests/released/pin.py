"""Adds the streams that released/ lacks, and pins their hashes: PYTHONPATH=.:tests python tests/released/pin.py

It never rewrites a file or a pin. What a release wrote must decode the same for ever.
"""

import functools
import hashlib
import json
import random
from pathlib import Path

import numpy as np
import screenshots
from content import mixed_frames
from peers import raw
from skimage import data
from synthetic.extended import draw, random_header
from synthetic.extended_sets import CANONICAL_SHAPES, KINDS, index_priors, random_banks, random_models

from saabcodec import Frame, VideoFormat, load_kernels, save_kernels
from saabcodec.kernels import Bank, KernelSet, shipped_sets, to_integer
from saabenc import Options, encode_frames

HERE = Path(__file__).parent
OWN, OWN_EXTENDED = HERE / "kernels-v1", HERE / "kernels-v2"
EXTENDED_SWITCHES = "learned_filters tuned_filters deblock trellis learned_prediction from_luma mixing transform_skip"
# By canonical shape
SHAPE_KINDS = "full", "narrow", "separable", "primary", "reduced", "separable", "primary", "narrow", "many", "secondary"
DRAWN_PICTURES = 16


def own_kernels():
    """A small set with floats, a count that is no power of two, mirrored modes and a secondary transform."""
    rng, banks = np.random.default_rng(1), []
    for size, count, length in (4, 3, 16), (16, 1, 48):
        floats = np.linalg.qr(np.eye(length) + rng.normal(0, 0.02, (count, length, length)))[0]
        banks.append(Bank(size, tuple(range(19)), tuple(range(19, 35)), to_integer(floats), "both", floats))
    return KernelSet(banks)


def own_extended_kernels():
    """Every kind of kernel, and all the models. It borrows nothing."""
    rng, banks = np.random.default_rng(2), []
    for kind, shape in zip(SHAPE_KINDS, CANONICAL_SHAPES, strict=True):
        fewer = {"count": 18 if kind == "many" else 1 + (shape == (4, 4))}
        banks += random_banks(rng, lambda area, kind=kind, fewer=fewer: KINDS[kind](area) | fewer, [shape])
    return KernelSet(banks, codec="extended", models=random_models() | {"priors.kernels": index_priors(rng, banks)})


def waves(format):
    """Rings that widen across the picture, so that kernels of every size and direction are chosen."""
    planes = []
    for rows, columns in format.plane_shapes:
        y, x = np.indices((rows, columns))
        radius = np.hypot(x - columns / 5, y - rows / 3)
        planes.append((128 + 3000 / (radius + 40) * np.sin(9 * np.log(radius + 4))).astype(np.uint8))
    return [Frame(planes, format)]


def hevc_cases():
    small = VideoFormat(72, 56)
    yield "dct", mixed_frames(small, 2), Options(strategy="dct")
    yield "dct-odd-422-10bit", mixed_frames(VideoFormat(45, 39, "422", 10)), Options(strategy="dct")
    for name in (name for name in shipped_sets() if load_kernels(name).codec == "hevc"):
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


def extended_cases():
    """Their names start with "extended". Sets for hevc borrow their models."""
    small, options = VideoFormat(72, 56), functools.partial(Options, codec="extended", qp=30)
    for name in shipped_sets():
        if load_kernels(name).codec == "hevc":
            yield f"extended-with-{name}", mixed_frames(small) + waves(small), options(kernels=name)
            continue
        for strategy in "dct", "I", "II", "III":
            frames = mixed_frames(small) + waves(VideoFormat(192, 128))
            yield f"{name}-{strategy}", frames, options(kernels=name, strategy=strategy, preset="slow")
    for tool in EXTENDED_SWITCHES.split():
        yield f"extended-no-{tool.replace('_', '-')}", mixed_frames(small), options(tools={tool: False})
    screen, rgb = screenshots.terminal(200, 136), Frame.from_rgb(data.chelsea()[60:132, 120:216], "gbrp")
    for format in "yuv420p", "yuv444p10le", "gbrp", "gray":
        yield f"extended-screen-{format}", [Frame.from_rgb(screen, format)], options(preset="slow")
    for tool in "block_copy", "palette":
        yield f"extended-no-{tool.replace('_', '-')}", [Frame.from_rgb(screen)], options(tools={tool: False})
    for tool in "ternary_splits", "derived_modes":
        yield f"extended-no-{tool.replace('_', '-')}", mixed_frames(small), options(preset="slow", tools={tool: False})
    yield "extended-colour-transform", [rgb], options()
    yield "extended-with-mts-on-extended-2", mixed_frames(small) + waves(small), options(kernels="mts")
    yield "extended-odd-422-10bit", mixed_frames(VideoFormat(45, 71, "422", 10)), options(internal_depth=12, qp=16)
    yield "extended-444-12bit", mixed_frames(VideoFormat(136, 72, "444", 12)), options(qp=44)
    yield "extended-400-8bit", mixed_frames(VideoFormat(40, 24, "400")), options(internal_depth=8, qp=4)
    yield "extended-qp-map", mixed_frames(small), options(qp_map=np.arange(20).reshape(4, 5) * 7 % 31 - 15)
    yield "extended-only-0", mixed_frames(small), options(only_kernel=0)
    yield "extended-own-folder", waves(small), options(kernels=OWN_EXTENDED, strategy="I")
    yield "extended-own-embedded", waves(small), options(kernels=OWN, strategy="I", embed_kernels=True)


def encoded(frames, options):
    coded = list(encode_frames(frames, options))
    return b"".join(frame.data for frame in coded), [frame.recon for frame in coded]


def drawn():
    """Random headers and syntax, for all that the encoder does not choose. The reference decoder gives the samples."""
    rng, kernels = random.Random(0), load_kernels(OWN_EXTENDED)
    pictures = [draw(rng, random_header(rng, 96), kernels) for _ in range(DRAWN_PICTURES)]
    return b"".join(stream for stream, _ in pictures), [picture for _, picture in pictures]


def streams():
    """Each one's file name, and a function that gives its bytes and its frames."""
    for name, frames, options in *hevc_cases(), *extended_cases():
        version = 2 if options.codec == "extended" else load_kernels(options.kernels).version if options.kernels else 1
        yield f"{name}.v{version}.saab", functools.partial(encoded, frames, options)
    yield "extended-own-folder-drawn.v2.saab", drawn


def main():
    pins_file = HERE / "pins.json"
    pins = json.loads(pins_file.read_text()) if pins_file.exists() else {"kernels": {}, "streams": {}}
    for folder, make in (OWN, own_kernels), (OWN_EXTENDED, own_extended_kernels):
        if not folder.exists():
            save_kernels(make(), folder)
    for name, folder in (shipped_sets() | {OWN.name: OWN, OWN_EXTENDED.name: OWN_EXTENDED}).items():
        pins["kernels"].setdefault(name, load_kernels(folder).digest.hex())
    for name, make in streams():
        if name not in pins["streams"]:
            stream, frames = make()
            (HERE / name).write_bytes(stream)
            pins["streams"][name] = hashlib.sha256(raw(frames)).hexdigest()
    pins_file.write_text(json.dumps(pins, indent=2) + "\n")


if __name__ == "__main__":
    main()
