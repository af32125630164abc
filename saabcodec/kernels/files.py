"""A kernel set as a folder: a manifest, and one .npz file for each bank."""

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from saabcodec import limits
from saabcodec.errors import SaabError
from saabcodec.io.output import BANK_FILE, MANIFEST, MANIFEST_FORMAT, PathLike, atomic_folder
from saabcodec.kernels.model import KERNEL_ONE, MAX_ROUNDING_STEP, Bank, KernelSet, check_bank_shape, check_set_size
from saabcodec.kernels.npz import Layout, read_npz, write_npz
from saabcodec.runtime.cache import cached

FORMAT_VERSION = 1
_SIZE_BYTES = 8

# The JSON type of each field. A list stands for a list of its one element's type.
_MANIFEST_FIELDS = {"digest": str, "files": [dict], "info": dict}
_OPTIONAL_FIELDS = {"contexts": [int], "decimals": int}
_BANK_FIELDS = {
    "file": str,
    "size": int,
    "planes": str,
    "modes": [int],
    "mirrored": [int],
    "shape": [int],
    "bias": int | float,
    "blocks": int,
}


def save_kernels(kernels: KernelSet, folder: PathLike) -> None:
    """Write a set to `folder`, in place of any set that was there. The same set always gives the same bytes."""
    kernels.check_orthonormal()
    for index, bank in enumerate(kernels.banks):
        _check_floats(bank, f"bank {index}")
    with atomic_folder(folder) as staging:
        manifest = {
            "format": MANIFEST_FORMAT,
            "version": FORMAT_VERSION,
            "digest": kernels.digest.hex(),
            "decimals": kernels.decimals,
            "files": [_write_bank(bank, staging / f"sbt_{index:02}.npz") for index, bank in enumerate(kernels.banks)],
            "contexts": None if kernels.contexts is None else kernels.contexts.tolist(),
            "info": kernels.info,
        }
        (staging / MANIFEST).write_bytes(_spell_manifest(manifest).encode())


def read_kernels(folder: Path, *, trusted: bool = False) -> KernelSet:
    """Read and check a folder. A `trusted` set is cached, and checked by its digest alone, which is much quicker."""
    manifest = read_manifest(folder)
    with _blame(folder):
        entries = manifest["files"]
        for entry in entries:
            _check_entry(entry)
        check_set_size(len(entries), sum(math.prod(entry["shape"]) for entry in entries))
        arrays = _cached_arrays(folder, manifest) if trusted else [_read_arrays(folder, entry) for entry in entries]
        banks = tuple(map(_bank, entries, arrays))
        kernels = KernelSet(
            banks, _contexts(manifest), manifest.get("decimals"), manifest["info"], folder.resolve().name
        )
        if not trusted:
            kernels.check_orthonormal()
        if kernels.digest.hex() != manifest["digest"]:
            raise SaabError(f"it was altered: its digest is {kernels.digest.hex()}, not {manifest['digest']}")
        if not trusted:
            for bank, entry in zip(banks, entries, strict=True):
                _check_floats(bank, entry["file"])
    return kernels


def read_manifest(folder: Path) -> dict[str, Any]:
    """Read a folder's manifest, and check its version and the types of its fields."""
    if not (folder / MANIFEST).is_file():
        raise SaabError(f"{folder} is not a kernel set: it has no {MANIFEST}; give a folder that saabtrain wrote")
    with _blame(folder):
        manifest = _parse_manifest(folder / MANIFEST)
    if manifest["version"] > FORMAT_VERSION:
        raise SaabError(
            f"kernel set {folder} has format version {manifest['version']}, "
            f"newer than the {FORMAT_VERSION} that this program reads; upgrade saabcodec"
        )
    with _blame(folder):
        _check_fields(manifest, _MANIFEST_FIELDS)
        _check_fields(manifest, {key: kind for key, kind in _OPTIONAL_FIELDS.items() if manifest.get(key) is not None})
    return manifest


@contextmanager
def _blame(folder: Path) -> Iterator[None]:
    try:
        yield
    except SaabError as error:
        raise SaabError(f"kernel set {folder}: {error}; copy the folder again or train it anew") from None


def _write_bank(bank: Bank, path: Path) -> dict[str, Any]:
    arrays = {"integer": (bank.integer, "<i2"), "floats": (bank.floats, "<f8"), "energy": (bank.energy, "<f4")}
    write_npz(path, {name: array.astype(dtype) for name, (array, dtype) in arrays.items() if array is not None})
    return {
        "file": path.name,
        "size": int(bank.size),
        "planes": bank.planes,
        "modes": bank.modes,
        "mirrored": bank.mirrored,
        "shape": bank.integer.shape,
        "bias": float(bank.bias),
        "blocks": int(bank.blocks),
    }


def _spell_manifest(manifest: dict[str, Any]) -> str:
    """JSON with one line for each bank, and one for all the contexts."""
    values = {key: json.dumps(value) for key, value in manifest.items()}
    values["files"] = "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in manifest["files"]) + "\n  ]"
    values["info"] = json.dumps(manifest["info"], indent=2).replace("\n", "\n  ")
    return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in values.items()) + "\n}\n"


def _parse_manifest(path: Path) -> dict[str, Any]:
    if path.stat().st_size > limits.MAX_MANIFEST_BYTES:
        raise SaabError(f"{MANIFEST} is over the limit of {limits.MAX_MANIFEST_BYTES >> 20} MiB")
    try:
        manifest = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise SaabError(f"{MANIFEST} is not valid JSON ({error})") from None
    if not isinstance(manifest, dict) or manifest.get("format") != MANIFEST_FORMAT:
        raise SaabError(f"{MANIFEST} is not a kernel set's")
    _check_fields(manifest, {"version": int})
    return manifest


def _check_fields(record: dict[str, Any], kinds: dict[str, Any]) -> None:
    for key, kind in kinds.items():
        if not _has_kind(record.get(key), kind):
            raise SaabError(f"`{key}` in {MANIFEST} is missing or of the wrong type")


def _has_kind(value: Any, kind: Any) -> bool:
    if isinstance(kind, list):
        return isinstance(value, list) and all(_has_kind(item, kind[0]) for item in value)
    return isinstance(value, kind) and not isinstance(value, bool)


def _check_entry(entry: dict[str, Any]) -> None:
    _check_fields(entry, _BANK_FIELDS)
    if not BANK_FILE.fullmatch(entry["file"]):
        raise SaabError(f"{MANIFEST} lists {entry['file']!r}, which is not named like sbt_00.npz")
    check_bank_shape(entry["size"], tuple(entry["shape"]))


def _contexts(manifest: dict[str, Any]) -> np.ndarray | None:
    states = manifest.get("contexts")
    if states is None:
        return None
    if not all(0 <= state <= limits.MAX_CONTEXT_STATE for state in states):
        raise SaabError(f"`contexts` in {MANIFEST} must lie from 0 to {limits.MAX_CONTEXT_STATE}")
    return np.array(states, np.uint8)


def _layouts(entry: dict[str, Any]) -> dict[str, Layout]:
    shape = tuple(entry["shape"])
    return {"integer": ("<i2", shape), "floats": ("<f8", shape), "energy": ("<f4", shape[:2])}


def _read_arrays(folder: Path, entry: dict[str, Any]) -> dict[str, np.ndarray]:
    path = folder / entry["file"]
    if not path.is_file():
        raise SaabError(f"it is incomplete: {path.name} is missing")
    arrays = read_npz(path, _layouts(entry))
    if "integer" not in arrays:
        raise SaabError(f"it is incomplete: {path.name} has no array `integer`")
    return arrays


def _cached_arrays(folder: Path, manifest: dict[str, Any]) -> list[dict[str, np.ndarray]]:
    """Inflating a large set takes as long as decoding several frames, so the cache keeps its arrays plain."""

    def inflate() -> bytes:
        pieces = []
        for entry in manifest["files"]:
            arrays = _read_arrays(folder, entry)
            for name in _layouts(entry):
                content = arrays[name].tobytes() if name in arrays else b""
                pieces += [len(content).to_bytes(_SIZE_BYTES, "little"), content]
        return b"".join(pieces)

    key = hashlib.sha256(json.dumps([manifest["digest"], manifest["files"]]).encode()).hexdigest()[:24]
    rest, banks = memoryview(cached(f"kernels-{key}", inflate)), []
    for entry in manifest["files"]:
        arrays = {}
        for name, (dtype, shape) in _layouts(entry).items():
            size, rest = int.from_bytes(rest[:_SIZE_BYTES], "little"), rest[_SIZE_BYTES:]
            if size:
                arrays[name], rest = np.frombuffer(rest[:size], dtype).reshape(shape), rest[size:]
        banks.append(arrays)
    return banks


def _bank(entry: dict[str, Any], arrays: dict[str, np.ndarray]) -> Bank:
    described = {key: entry[key] for key in ("size", "planes", "modes", "mirrored", "bias", "blocks")}
    return Bank(integer=arrays["integer"], floats=arrays.get("floats"), energy=arrays.get("energy"), **described)


def _check_floats(bank: Bank, source: str) -> None:
    if bank.floats is None:
        return
    with np.errstate(invalid="ignore"):
        agree = np.all(np.abs(bank.floats - bank.integer / KERNEL_ONE) <= MAX_ROUNDING_STEP / KERNEL_ONE)
    if not agree:
        raise SaabError(f"the floats of {source} do not match its integers")
