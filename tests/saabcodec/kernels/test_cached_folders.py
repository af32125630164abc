"""A user's large set is mapped from the cache, for as long as no byte of its folder changes."""

import os
import shutil

import numpy as np
import pytest

from saabcodec import Bank, KernelSet, SaabError, load_kernels, save_kernels
from saabcodec.kernels import files, mapped
from saabcodec.kernels.shipped import frozen_kernels


def large_set(seed):
    matrices = np.linalg.qr(np.random.default_rng(seed).normal(size=(8, 64, 64)))[0]
    return KernelSet([Bank.from_floats(8, [0], matrices)])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A set that is in the cache."""
    monkeypatch.setenv("SAAB_CACHE_DIR", str(tmp_path / "cache"))
    save_kernels(large_set(0), tmp_path / "set")
    frozen_kernels(tmp_path / "set")
    return tmp_path / "set"


def test_a_second_start_inflates_nothing(folder, monkeypatch):
    assert load_kernels(folder).banks[0].integer.flags.writeable
    monkeypatch.delattr(files, "_read_file")
    kernels, wanted = frozen_kernels(folder), large_set(0)
    assert kernels.digest == wanted.digest and np.array_equal(kernels.banks[0].integer, wanted.banks[0].integer)


def test_a_set_that_was_saved_over_is_read_anew(folder):
    save_kernels(large_set(1), folder)
    assert np.array_equal(frozen_kernels(folder).banks[0].integer, large_set(1).banks[0].integer)


@pytest.mark.parametrize("change", ["one bit", "another bank", "no bank", "manifest"])
def test_an_altered_folder_is_refused(folder, change):
    path = folder / "sbt_00.npz"
    before, content = path.stat(), bytearray(path.read_bytes())
    if change == "one bit":
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    elif change == "another bank":
        save_kernels(large_set(1), folder.with_name("other"))
        shutil.copy(folder.with_name("other") / path.name, path)
    elif change == "no bank":
        path.unlink()
    else:
        manifest = folder / "manifest.json"
        manifest.write_text(manifest.read_text().replace('"luma"', '"both"'))
    with pytest.raises(SaabError, match=r"altered|damaged|incomplete"):
        frozen_kernels(folder)


def test_the_oldest_entries_make_room(folder, monkeypatch):
    (first,) = folder.parent.glob("cache/*/kernels-*.map")
    os.utime(first, (0, 0))
    monkeypatch.setattr(mapped, "MAX_KEPT_BYTES", first.stat().st_size)
    save_kernels(large_set(1), folder)
    frozen_kernels(folder)
    (second,) = folder.parent.glob("cache/*/kernels-*.map")
    assert second != first
