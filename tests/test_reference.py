"""saabenc and saabdec against the plain decoder that was written from the format's pages."""

import ast
import functools
import hashlib
import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import reference
from content import mixed_frames
from peers import raw
from reference.__main__ import first_difference
from reference.kernels import read_folder, unpack
from reference.transform import scan_positions
from synthetic import SETS_OF_EVERY_KIND, random_set, redraw

from saabcodec import Frame, VideoFormat, load_kernels, save_kernels
from saabcodec.extended.header import LENDERS
from saabcodec.kernels import pack_kernels, shipped_sets
from saabdec import decode
from saabenc import Options, encode_frames

RELEASED = Path(__file__).with_name("released")
PINS = json.loads((RELEASED / "pins.json").read_text())
FOLDERS = shipped_sets() | {folder.name: folder for folder in RELEASED.glob("kernels-v*")}
cached_set = functools.cache(read_folder)
TREE = {"max_cu": 32, "min_cu": 8, "max_tu": 32, "min_tu": 4, "tu_depth": 2, "transform_skip": True}


def coded(frames, **options):
    """A stream and its reconstruction."""
    pictures = list(encode_frames(frames, Options(**options)))
    return b"".join(picture.data for picture in pictures), raw(picture.recon for picture in pictures)


def learned_blocks(pictures):
    return [block for picture in pictures for block in picture.blocks if block.choice]


def test_it_imports_nothing_of_ours():
    nodes = [
        node for file in Path(reference.__file__).parent.rglob("*.py") for node in ast.walk(ast.parse(file.read_text()))
    ]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert modules and not [name for name in modules if name.startswith("saab")]


@pytest.mark.parametrize("name", PINS["streams"])
def test_released_streams(name):
    stream = (RELEASED / name).read_bytes()
    named = [key for key, digest in PINS["kernels"].items() if bytes.fromhex(digest) in stream]
    given = [key for key in named if key in shipped_sets() or "embedded" not in name]
    given += [key for key in LENDERS if key not in given]  # a stream names these by their place
    pictures = reference.decode(stream, *(cached_set(FOLDERS[key]) for key in given))
    assert hashlib.sha256(raw(pictures)).hexdigest() == PINS["streams"][name]


def test_the_first_block_that_differs_is_named():
    pictures = reference.decode((RELEASED / "dct.v1.saab").read_bytes())
    intact = raw(pictures)
    assert first_difference(pictures, intact) is None
    damaged, second_frame = bytearray(intact), len(intact) // 2
    damaged[second_frame + 72 * 56] ^= 1
    damaged[-1] ^= 1
    assert first_difference(pictures, damaged).startswith("frame 1, plane u, x 0, y 0:")


@pytest.mark.parametrize(
    ("format", "options"),
    [
        (VideoFormat(71, 55), {"preset": "slow", "qp": 22}),
        (VideoFormat(80, 72, "422", 10), {"preset": "fast", "strategy": "II", "wavefronts": True}),
        (VideoFormat(48, 40, "400", 12), {"qp": 4}),
        (VideoFormat(96, 80), {"qp_map": np.arange(30).reshape(5, 6) * 7 % 19 - 9, "wavefronts": True}),
    ],
)
def test_the_default_set(format, options):
    stream, recon = coded(mixed_frames(format), **options)
    pictures = reference.decode(stream, FOLDERS[load_kernels("default").name])
    assert raw(pictures) == recon and learned_blocks(pictures)


@pytest.mark.parametrize("name", SETS_OF_EVERY_KIND)
def test_the_encoder_with_every_kind_of_kernel(name, tmp_path):
    kernels = random_set(SETS_OF_EVERY_KIND[name], "by_qp")
    save_kernels(kernels, tmp_path)
    stream, recon = coded(mixed_frames(VideoFormat(96, 64)), kernels=kernels, strategy="I", qp=30)
    pictures = reference.decode(stream, tmp_path)
    assert raw(pictures) == recon and learned_blocks(pictures)


@pytest.mark.parametrize("contexts", [None, "fixed"])
@pytest.mark.parametrize("name", SETS_OF_EVERY_KIND)
def test_the_decoder_on_random_syntax_with_every_kind_of_kernel(name, contexts):
    shapes, format = SETS_OF_EVERY_KIND[name], VideoFormat(64, 64, "444", 10 if contexts else 8)
    kernels = random_set(shapes, contexts or ("choice" if name == "mixed" else None))
    flat = Frame([np.zeros(shape, format.dtype) for shape in format.plane_shapes], format)
    headers, _ = coded([flat], kernels=kernels, strategy="I", qp=14, hash="none", tools=TREE)
    plain_kernels, blocks = unpack(pack_kernels(kernels)), []
    unmet = set(product(shapes, (False, True), (False, True)))  # each size, as luma and chroma, mirrored and not
    for seed in range(50):
        stream, picture = redraw(headers, plain_kernels, seed)
        (frame,) = decode(stream, kernels)
        assert all(map(np.array_equal, frame.planes, picture.planes))
        blocks += learned_blocks([picture])
        unmet -= {(block.size, block.plane > 0, block.mode in block.choice[0].mirrored) for block in blocks}
        if not unmet:
            break
    assert not unmet
    if name == "mixed":
        assert len({id(block.choice[0]) for block in blocks}) > 8
    if name == "many":
        assert any(block.size == 4 and block.choice[1] % 8 for block in blocks)  # the last three bins are bypassed
    if name in ("reduced", "secondary"):
        unused = {size: slice(shape["rows"], shape.get("length")) for size, shape in shapes.items()}
        assert any(block.levels[scan_positions(block.size, 0)][unused[block.size]].any() for block in blocks)
