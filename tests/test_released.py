"""What a release wrote or exported keeps working. Nothing in released/ may be changed: see released/pin.py."""

import hashlib
import importlib
import json
from pathlib import Path

import pytest
from peers import raw

from saabcodec import load_kernels
from saabcodec.kernels import shipped_sets
from saabcodec.kernels.files import read_kernels
from saabdec import decode

RELEASED = Path(__file__).with_name("released")
PINS = json.loads((RELEASED / "pins.json").read_text())
PUBLIC = {
    "saabcodec": "Bank Frame KernelSet SaabError StreamError UnsupportedError VideoFormat load_kernels open_video "
    "read_video save_kernels video_writer write_video",
    "saabenc": "CodedFrame Options encode encode_frames",
    "saabdec": "Blocks decode decode_blocks",
    "saabtrain": "Residuals Saab TwoStageSaab collect_residuals fit_priors klt load_residuals save_residuals train",
}


@pytest.mark.parametrize("name", PINS["streams"])
def test_a_released_stream_decodes_to_the_same_samples(name):
    kernels = (
        RELEASED / ("kernels-v2" if name.startswith("extended") else "kernels-v1") if "own-folder" in name else None
    )
    assert hashlib.sha256(raw(decode(RELEASED / name, kernels))).hexdigest() == PINS["streams"][name]


def test_default_still_opens_a_stream_of_the_set_that_it_once_named():
    name = "rdot-1-III.v1.saab"
    for kernels in "default", load_kernels("default"):
        assert hashlib.sha256(raw(decode(RELEASED / name, kernels))).hexdigest() == PINS["streams"][name]


@pytest.mark.parametrize("name", PINS["kernels"])
def test_a_released_kernel_set_is_unchanged(name):
    assert read_kernels(shipped_sets().get(name, RELEASED / name)).digest.hex() == PINS["kernels"][name]


def test_every_shipped_set_is_pinned_and_small():
    for name, folder in shipped_sets().items():
        kernels = load_kernels(name)
        version, most = kernels.version, 12_000_000 if kernels.codec == "extended" else 8_000_000
        assert {f"{name}-{strategy}.v{version}.saab" for strategy in ("I", "II", "III")} <= set(PINS["streams"])
        assert sum(file.stat().st_size for file in folder.iterdir()) <= most
    assert load_kernels("default").name in PINS["kernels"]


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_names_are_there_and_documented(package):
    module, page = importlib.import_module(package), (RELEASED.parents[1] / "docs/api.md").read_text()
    assert sorted(module.__all__) == PUBLIC[package].split()
    for name in module.__all__:
        assert callable(getattr(module, name)) and f"`{name}" in page
