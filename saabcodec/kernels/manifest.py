"""The manifest of a kernel folder: writing it, and reading it with every claim checked."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from saabcodec import limits
from saabcodec.errors import SaabError
from saabcodec.io.output import BANK_FILE, MANIFEST, MANIFEST_FORMAT
from saabcodec.kernels.bank import Bank, check_bank_shape, usual_kind
from saabcodec.kernels.model import KernelSet, check_model, check_set_size

FORMAT_VERSION = 2  # the newest
Record = dict[str, Any]

# The JSON type of each field. A list stands for a list of its one element's type.
_SET_FIELDS = {"digest": str, "files": [dict], "info": dict, "codec": str, "models": [dict]}
_OPTIONAL_FIELDS = {"contexts": [int], "decimals": int}
_MODEL_FIELDS = {"name": str, "type": str, "shape": [int]}
_BANK_FIELDS = {
    "file": str,
    "size": int,
    "height": int,
    "kind": str,
    "primary": bool,
    "planes": str,
    "modes": [int],
    "mirrored": [int],
    "shape": [int],
    "bias": int | float,
    "blocks": int,
}


def describe(kernels: KernelSet) -> Record:
    manifest = {
        "format": MANIFEST_FORMAT,
        "version": kernels.version,
        "digest": kernels.digest.hex(),
        "decimals": kernels.decimals,
        "files": [_describe_bank(bank, index, kernels.version) for index, bank in enumerate(kernels.banks)],
    }
    if kernels.version > 1:
        models = [{"name": name, "type": m.dtype.name, "shape": m.shape} for name, m in kernels.models.items()]
        manifest |= {"codec": kernels.codec, "models": models}
    return manifest | {
        "contexts": None if kernels.contexts is None else kernels.contexts.tolist(),
        "info": kernels.info,
    }


def _describe_bank(bank: Bank, index: int, version: int) -> Record:
    newer = {"height": bank.height, "kind": bank.kind, "primary": bank.primary is not None}
    return {
        "file": f"sbt_{index:02}.npz",
        "size": bank.size,
        **(newer if version > 1 else {}),
        "planes": bank.planes,
        "modes": bank.modes,
        "mirrored": bank.mirrored,
        "shape": bank.integer.shape,
        "bias": float(bank.bias),
        "blocks": int(bank.blocks),
    }


def spell(manifest: Record) -> str:
    """JSON with one line for each bank and model, and one for all the contexts."""
    try:
        values = {key: json.dumps(value) for key, value in manifest.items()}
    except (TypeError, ValueError) as error:
        raise SaabError(f"a kernel set's `info` must be plain JSON data ({error})") from None
    for key in ("files", "models"):
        if manifest.get(key):
            values[key] = "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in manifest[key]) + "\n  ]"
    values["info"] = json.dumps(manifest["info"], indent=2).replace("\n", "\n  ")
    return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in values.items()) + "\n}\n"


def read_manifest(folder: Path) -> Record:
    """Read a folder's manifest, and check its version and the types of its fields. `check_records` does the rest."""
    if not (folder / MANIFEST).is_file():
        raise SaabError(f"{folder} is not a kernel set: it has no {MANIFEST}; give a folder that saabtrain wrote")
    with blame(folder):
        manifest = _parse(folder / MANIFEST)
    if manifest["version"] > FORMAT_VERSION:
        raise SaabError(
            f"kernel set {folder} has format version {manifest['version']}, "
            f"newer than the {FORMAT_VERSION} that this program reads; upgrade saabcodec"
        )
    if manifest["version"] < 2:
        manifest |= {"codec": "hevc", "models": []}
    with blame(folder):
        _check_fields(manifest, _SET_FIELDS)
        _check_fields(manifest, {key: kind for key, kind in _OPTIONAL_FIELDS.items() if manifest.get(key) is not None})
    return manifest


def check_records(manifest: Record) -> None:
    """Check all that the manifest claims of banks and models, and give format 1's records the fields that they lack."""
    banks, models = manifest["files"], manifest["models"]
    for bank in banks:
        if manifest["version"] < 2:
            _check_fields(bank, {"size": int})
            bank |= {"height": bank["size"], "kind": usual_kind(bank["size"], bank["size"]), "primary": False}
        _check_fields(bank, _BANK_FIELDS)
        if not BANK_FILE.fullmatch(bank["file"]):
            raise SaabError(f"{MANIFEST} lists {bank['file']!r}, which is not named like sbt_00.npz")
        check_bank_shape(bank["kind"], bank["size"], bank["height"], tuple(bank["shape"]))
    for model in models:
        _check_fields(model, _MODEL_FIELDS)
        check_model(model["name"], model["type"], tuple(model["shape"]))
    integers, entries = (sum(math.prod(record["shape"]) for record in records) for records in (banks, models))
    check_set_size(len(banks), integers, len(models), entries)
    if not all(0 <= state <= limits.MAX_CONTEXT_STATE for state in manifest.get("contexts") or ()):
        raise SaabError(f"`contexts` in {MANIFEST} must lie from 0 to {limits.MAX_CONTEXT_STATE}")


@contextmanager
def blame(folder: Path) -> Iterator[None]:
    try:
        yield
    except SaabError as error:
        raise SaabError(f"kernel set {folder}: {error}; copy the folder again or train it anew") from None


def _parse(path: Path) -> Record:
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


def _check_fields(record: Record, kinds: dict[str, Any]) -> None:
    for key, kind in kinds.items():
        if not _has_kind(record.get(key), kind):
            raise SaabError(f"`{key}` in {MANIFEST} is missing or of the wrong type")


def _has_kind(value: Any, kind: Any) -> bool:
    if isinstance(kind, list):
        return isinstance(value, list) and set(map(type, value)) <= set(kind)
    return isinstance(value, kind) and isinstance(value, bool) == (kind is bool)
