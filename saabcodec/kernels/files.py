"""A kernel set as a folder: a manifest, an .npz file for each bank, and one for all the models."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.io.output import MANIFEST, PathLike, atomic_folder
from saabcodec.kernels.arrays import KERNEL_ONE, MAX_ROUNDING_STEP, join_bytes, split_bytes
from saabcodec.kernels.bank import Bank
from saabcodec.kernels.manifest import Record, blame, check_records, describe, read_manifest, spell
from saabcodec.kernels.mapped import Arrays, Layout, mapped_arrays
from saabcodec.kernels.model import KernelSet

MODELS_FILE = "sbt_models.npz"
MIN_CACHED_BYTES = 200_000  # of files: a smaller set is read in a few hundredths of a second
_BANK_TYPES = {"integer": "<i2", "floats": "<f8", "energy": "<f4", "primary": "<i2"}
_MODEL_TYPES = {"int16": "<i2", "uint8": "|u1"}


def save_kernels(kernels: KernelSet, folder: PathLike) -> None:
    """Write a set to `folder`, in place of any set that was there. The same set always gives the same bytes."""
    kernels.check_orthonormal()
    for index, bank in enumerate(kernels.banks):
        _check_floats(bank, f"bank {index}")
    manifest = describe(kernels)
    with atomic_folder(folder) as staging:
        for bank, record in zip(kernels.banks, manifest["files"], strict=True):
            arrays = {name: getattr(bank, name) for name in _BANK_TYPES}
            present = {name: array.astype(_BANK_TYPES[name]) for name, array in arrays.items() if array is not None}
            _write_file(staging / record["file"], present, kernels.version)
        if kernels.models:
            _write_file(staging / MODELS_FILE, kernels.models, kernels.version)
        (staging / MANIFEST).write_bytes(spell(manifest).encode())


def read_kernels(folder: Path, *, trusted: bool = False, cached: bool = False) -> KernelSet:
    """Read and check a folder. A `trusted` set is checked once, by its digest, and then mapped from the cache.

    So is any large set if `cached`, but it is checked in full, and anew whenever a byte of its files differs.
    """
    manifest = read_manifest(folder)
    with blame(folder):
        check_records(manifest)
        layouts, name = _file_layouts(manifest), folder.resolve().name
        paths = [folder / file for file, _ in layouts]
        is_large = cached and all(map(Path.is_file, paths)) and sum(p.stat().st_size for p in paths) >= MIN_CACHED_BYTES
        key = (folder / MANIFEST).read_bytes() if trusted else _fingerprint(manifest, paths) if is_large else None

        def inflate() -> list[Arrays]:
            files = [_read_file(folder / file, wanted, manifest["version"]) for file, wanted in layouts]
            _check(_assemble(manifest, files, name), manifest, trusted)
            if key and not trusted and key != _fingerprint(manifest, paths):
                raise SaabError("it changed while it was read")
            return files

        if key is None:
            return _assemble(manifest, inflate(), name)
        files = mapped_arrays(key, [wanted for _, wanted in layouts], inflate)
        kernels = _assemble(manifest, files, name).frozen()
        kernels.remember_digest(bytes.fromhex(manifest["digest"]))
        return kernels


def _fingerprint(manifest: Record, paths: Sequence[Path]) -> bytes:
    """Of all that a set is read from. Hashing the files is far quicker than inflating and checking them."""
    hashes = [repr(manifest).encode()]
    for path in paths:
        with path.open("rb") as file:
            hashes.append(hashlib.file_digest(file, "sha256").digest())
    return b"".join(hashes)


def _check(kernels: KernelSet, manifest: Record, trusted: bool) -> None:
    if not trusted:
        kernels.check_orthonormal()
    if (digest := kernels.digest.hex()) != manifest["digest"]:
        raise SaabError(f"it was altered: its digest is {digest}, not {manifest['digest']}")
    if not trusted:
        for bank, record in zip(kernels.banks, manifest["files"], strict=True):
            _check_floats(bank, record["file"])


def _check_floats(bank: Bank, source: str) -> None:
    if bank.floats is None:
        return
    with np.errstate(invalid="ignore"):
        agree = np.all(np.abs(bank.floats - bank.integer / KERNEL_ONE) <= MAX_ROUNDING_STEP / KERNEL_ONE)
    if not agree:
        raise SaabError(f"the floats of {source} do not match its integers")


def _bank_layouts(record: Record) -> dict[str, Layout]:
    shape, width, height = tuple(record["shape"]), record["size"], record["height"]
    kept = width * height if record["kind"] == "separable" else shape[1]
    shapes = {"integer": shape, "floats": shape, "energy": (shape[0], kept)}
    shapes |= {"primary": (height**2 + width**2,)} if record["primary"] else {}
    return {name: (_BANK_TYPES[name], shapes[name]) for name in shapes}


def _file_layouts(manifest: Record) -> list[tuple[str, dict[str, Layout]]]:
    """Each file's name and arrays. The models' comes last."""
    layouts = [(record["file"], _bank_layouts(record)) for record in manifest["files"]]
    models = {model["name"]: (_MODEL_TYPES[model["type"]], tuple(model["shape"])) for model in manifest["models"]}
    return [*layouts, (MODELS_FILE, models)] if models else layouts


def _write_file(path: Path, arrays: Mapping[str, np.ndarray], version: int) -> None:
    from saabcodec.kernels.npz import write_npz

    stored = {}
    for name, array in arrays.items():
        if version > 1 and array.dtype == np.int16:
            stored[f"{name}-high"], stored[f"{name}-low"] = split_bytes(array)
        else:
            stored[name] = array
    write_npz(path, stored)


def _read_file(path: Path, layouts: Mapping[str, Layout], version: int) -> Arrays:
    """Only arrays of floats may be absent."""
    from saabcodec.kernels.npz import read_npz  # a warm run needs no zipfile

    if not path.is_file():
        raise SaabError(f"it is incomplete: {path.name} is missing")
    stored = dict(layouts)
    split = [name for name, (dtype, _) in layouts.items() if version > 1 and dtype == "<i2"]
    for name in split:
        _, shape = stored.pop(name)
        stored |= {f"{name}-high": ("|i1", shape), f"{name}-low": ("|u1", shape)}
    arrays = read_npz(path, stored)
    if missing := [name for name, (dtype, _) in stored.items() if name not in arrays and "f" not in dtype]:
        raise SaabError(f"it is incomplete: {path.name} has no array `{missing[0]}`")
    for name in split:
        arrays[name] = join_bytes(arrays.pop(f"{name}-high"), arrays.pop(f"{name}-low"))
    return arrays


def _assemble(manifest: Record, files: Sequence[Mapping[str, Any]], name: str) -> KernelSet:
    described = ("size", "height", "kind", "planes", "modes", "mirrored", "bias", "blocks")
    fields = [{key: record[key] for key in described} for record in manifest["files"]]
    banks = tuple(Bank(**plain, **arrays) for plain, arrays in zip(fields, files, strict=False))
    states = manifest.get("contexts")
    contexts = None if states is None else np.array(states, np.uint8)
    models = files[-1] if manifest["models"] else {}
    stated = {"decimals": manifest.get("decimals"), "info": manifest["info"], "codec": manifest["codec"]}
    return KernelSet.stored(banks=banks, contexts=contexts, name=name, models=models, **stated)
