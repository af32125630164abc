import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from saabcodec import SaabError, StreamError, UnsupportedError
from saabcodec.kernels import (
    Bank,
    KernelSet,
    find_kernels,
    load_kernels,
    pack_kernels,
    save_kernels,
    shipped,
    shipped_sets,
    to_integer,
    unpack_kernels,
)


@pytest.fixture
def kernels():
    random = np.random.default_rng(1)
    small, large = (np.linalg.qr(random.normal(size=shape))[0] for shape in ((2, 16, 16), (1, 48, 48)))
    banks = (
        Bank(
            4, (2, 3), (34,), to_integer(small), floats=small, energy=np.ones((2, 16), np.float32), bias=2.5, blocks=7
        ),
        Bank(16, (0,), (), to_integer(large, step=8), planes="both"),
    )
    return KernelSet(banks, np.arange(126, dtype=np.uint8), info={"seed": 1})


@pytest.fixture
def folder(kernels, tmp_path):
    save_kernels(kernels, tmp_path / "set")
    return tmp_path / "set"


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_a_folder_keeps_everything_byte_for_byte(kernels, folder, tmp_path):
    loaded = load_kernels(folder)
    assert (loaded.digest, loaded.info, loaded.name) == (kernels.digest, {"seed": 1}, "set")
    assert (loaded.banks[0].bias, loaded.banks[0].blocks, loaded.banks[1].floats) == (2.5, 7, None)
    assert np.array_equal(loaded.banks[0].floats, kernels.banks[0].floats)
    assert np.array_equal(np.load(folder / "sbt_01.npz")["integer"], kernels.banks[1].integer)
    save_kernels(loaded, tmp_path / "again")
    assert all(path.read_bytes() == (tmp_path / "again" / path.name).read_bytes() for path in folder.iterdir())


def test_the_digest_is_pinned():
    bank = Bank(4, (0, 1), (34,), to_integer(np.eye(16)[None]))
    assert KernelSet((bank,), np.array([1, 2], np.uint8)).digest.hex() == "fdb8994e7049578e"


def test_the_digest_covers_what_decides_a_sample_and_no_more(kernels):
    first, second = kernels.banks
    changes = [{"modes": (2,)}, {"mirrored": ()}, {"planes": "chroma"}, {"integer": -first.integer}]
    others = [replace(kernels, banks=(replace(first, **change), second)) for change in changes]
    others += [replace(kernels, contexts=None), replace(kernels, banks=(second, first))]
    assert len({other.digest for other in [kernels, *others]}) == len(others) + 1
    assert replace(kernels, banks=(replace(first, floats=None, bias=0), second), info={}).digest == kernels.digest


@pytest.mark.parametrize("decimals", [1, 2, 3, 5, 20])
def test_rounded_sets_load_and_embed(kernels, folder, decimals):
    rounded = kernels.rounded(decimals)
    save_kernels(rounded, folder)
    assert load_kernels(folder).digest == unpack_kernels(pack_kernels(rounded)).digest == rounded.digest
    assert (rounded.digest == kernels.digest) == (decimals == 20)


def test_up_to_eight_banks_serve_one_block(kernels):
    chroma = replace(kernels.banks[1], planes="chroma")
    assert KernelSet((*kernels.banks, *[chroma] * 7)).version == 2
    with pytest.raises(SaabError, match=r"9 banks serve chroma mode \d+ at"):
        KernelSet((*kernels.banks, *[chroma] * 8))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest: manifest.update(version=3), "upgrade"),
        (lambda manifest: manifest.update(contexts=[5]), "altered"),
        (lambda manifest: manifest.update(contexts=[300]), "0 to 125"),
        (lambda manifest: manifest.update(files=[]), "1 to 4096 banks"),
        (lambda manifest: manifest.pop("digest"), "`digest`"),
        (lambda manifest: manifest["files"][0].update(modes=[4]), "altered"),
        (lambda manifest: manifest["files"][0].update(modes=[35]), "0 to 34"),
        (lambda manifest: manifest["files"][0].update(file="../sbt_00.npz"), "not named like"),
        (lambda manifest: manifest["files"][0].update(file="sbt_09.npz"), "incomplete"),
        (lambda manifest: manifest["files"][0].update(shape=[10**9, 16, 16]), "outside the limits"),
        (lambda manifest: manifest.update(files=[manifest["files"][1] | {"shape": [32, 160, 160]}] * 21), "limit"),
    ],
)
def test_bad_manifests_are_refused(folder, change, message):
    edit_manifest(folder, change)
    with pytest.raises(SaabError, match=message):
        load_kernels(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda bank: {"integer": bank.integer // 2}, "not orthonormal"),
        (lambda bank: {"integer": -bank.integer}, "altered"),
        (lambda bank: {"integer": bank.integer, "floats": bank.floats * np.nan}, "floats of sbt_00.npz"),
        (lambda bank: {"integer": bank.integer.astype(object)}, "expected"),
        (lambda bank: {"floats": bank.floats}, "incomplete"),
    ],
)
def test_bad_arrays_are_refused(kernels, folder, change, message):
    np.savez(folder / "sbt_00.npz", **change(kernels.banks[0]))
    with pytest.raises(SaabError, match=message):
        load_kernels(folder)


def test_an_oversized_array_is_refused_from_its_header(folder):
    with zipfile.ZipFile(folder / "sbt_00.npz", "w") as archive, archive.open("integer.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<i2", "fortran_order": False, "shape": (10**15,)})
    with pytest.raises(SaabError, match="1000000000000000"):
        load_kernels(folder)


def damaged_copies(data, count):
    random = np.random.default_rng(2)
    for _ in range(count):
        copy = bytearray(data)
        place = int(random.integers(-200, 200))  # the headers and the directory lie at the ends
        copy[place] ^= 1 << int(random.integers(8))
        yield bytes(copy[:place] if random.random() < 0.2 else copy)


@pytest.mark.parametrize("name", ["manifest.json", "sbt_00.npz"])
def test_damaged_files_never_give_other_kernels(kernels, folder, name):
    for data in damaged_copies((folder / name).read_bytes(), 300):
        (folder / name).write_bytes(data)
        try:
            assert load_kernels(folder).digest == kernels.digest
        except SaabError as error:
            assert str(folder) in str(error)


def test_damaged_embedded_sets_never_give_other_kernels(kernels):
    for data in damaged_copies(pack_kernels(kernels), 300):
        try:
            assert unpack_kernels(data).digest == kernels.digest
        except StreamError as error:
            assert "embedded kernels" in str(error)


def test_embedding_is_compact_and_versioned(kernels):
    data = pack_kernels(kernels)
    assert len(data) < 1.5 * sum(bank.integer.size for bank in kernels.banks)
    with pytest.raises(UnsupportedError, match="upgrade"):
        unpack_kernels(b"\x03" + data[1:])


def test_sets_are_found_by_name_and_digest(kernels, folder, tmp_path, monkeypatch):
    built_in = replace(kernels, contexts=None)
    save_kernels(built_in, tmp_path / "shipped" / shipped.ALIASES["default"])
    monkeypatch.setattr(shipped, "SHIPPED_ROOT", tmp_path / "shipped")
    assert load_kernels("default").digest == find_kernels(built_in.digest, folder).digest == built_in.digest
    assert find_kernels(kernels.digest, folder).digest == kernels.digest
    with pytest.raises(SaabError, match="not a shipped set"):
        find_kernels(kernels.digest)
    with pytest.raises(SaabError, match=f"holds {kernels.digest.hex()}"):
        find_kernels(bytes(8), folder)
    with pytest.raises(SaabError, match="one of: default"):
        load_kernels("defualt")


@pytest.mark.parametrize("name", shipped_sets())
def test_shipped_sets_pass_the_checks_that_loading_them_skips(name):
    kernels = load_kernels(name)
    assert all(bank.is_orthonormal(kernels.decimals) for bank in kernels.banks)
