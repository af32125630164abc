"""Kernel sets, from folders and from streams, as docs/kernel-format.md describes them."""

import hashlib
import io
import json
import struct
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

PLANES = "luma", "chroma", "both"
KINDS = "full", "separable", "secondary"
CODECS = "hevc", "extended"
MODEL_TYPES = "int16", "uint8"


@dataclass
class Bank:
    size: int
    height: int
    kind: str
    planes: str
    modes: list
    mirrored: list
    integer: np.ndarray
    primary: np.ndarray | None = None


@dataclass
class KernelSet:
    version: int
    banks: list
    contexts: list | None
    models: dict
    codec: str

    @cached_property
    def digest(self):
        arrays = [array for bank in self.banks for array in (bank.integer, bank.primary) if array is not None]
        entries = [array.astype("<i2") for array in arrays] + list(self.models.values())
        return hashlib.sha256(self.outline() + b"".join(array.tobytes() for array in entries)).digest()[:8]

    def outline(self):
        contexts = bytes(self.contexts or ())
        if self.version == 1:
            parts = [struct.pack("<2H", len(self.banks), len(contexts))]
        else:
            parts = [
                struct.pack("<H2B3H", 0, 2, CODECS.index(self.codec), len(self.banks), len(contexts), len(self.models))
            ]
        for bank in self.banks:
            planes, count = PLANES.index(bank.planes), len(bank.integer)
            rows, length = [bank.size * bank.height] * 2 if bank.kind == "separable" else bank.integer.shape[1:]
            if self.version == 1:
                parts.append(struct.pack("<4B", bank.size, planes, count, length))
            else:
                small = bank.size, bank.height, KINDS.index(bank.kind), planes, bank.primary is not None
                parts.append(struct.pack("<5B3H", *small, count, rows, length))
            for modes in bank.modes, bank.mirrored:
                parts.append(sum(1 << mode for mode in modes).to_bytes(8 * self.version, "little"))
        for name, model in self.models.items():
            parts.append(bytes([len(name), MODEL_TYPES.index(model.dtype.name), model.ndim]) + name.encode())
            parts.append(struct.pack(f"<{model.ndim}I", *model.shape))
        return b"".join(parts) + contexts


def usual_kind(size):
    return "full" if size <= 8 else "secondary"


def read_folder(folder):
    def array(file, name):
        with np.load(Path(folder, file)) as archive:
            if name in archive:
                return archive[name]
            return 256 * archive[f"{name}-high"].astype(np.int16) + archive[f"{name}-low"]

    manifest, banks = json.loads(Path(folder, "manifest.json").read_text()), []
    for record in manifest["files"]:
        kind, file = record.get("kind", usual_kind(record["size"])), record["file"]
        arrays = array(file, "integer"), array(file, "primary") if record.get("primary") else None
        sides = record["size"], record.get("height", record["size"])
        banks.append(Bank(*sides, kind, record["planes"], record["modes"], record["mirrored"], *arrays))
    models = {model["name"]: array("sbt_models.npz", model["name"]) for model in manifest.get("models", ())}
    return KernelSet(manifest["version"], banks, manifest["contexts"], models, manifest.get("codec", "hevc"))


def unpack(packed):
    version, digest, body = packed[0], packed[2:10], io.BytesIO(zlib.decompress(packed[10:]))
    kernels = _read_outline(body, version)
    arrays = [array for bank in kernels.banks for array in (bank.integer, bank.primary) if array is not None]
    arrays += kernels.models.values()
    shifts = body.read(len(kernels.banks)) if version == 1 else bytes(len(arrays))
    first, second = np.frombuffer(body.read(), np.uint8).reshape(2, -1).astype(int)
    if version == 1:
        folded = first + 256 * second
        values = np.where(folded % 2, -(folded + 1) // 2, folded // 2)
    else:
        values = (256 * first + second).astype(np.int16)
    for array, shift in zip(arrays, shifts, strict=True):
        array[...], values = values[: array.size].reshape(array.shape) << shift, values[array.size :]
    assert kernels.digest == digest
    return kernels


def _read_outline(body, version):
    """A set whose arrays are still zero."""

    def take(layout):
        return struct.unpack(f"<{layout}", body.read(struct.calcsize(f"<{layout}")))

    def modes():
        mask = int.from_bytes(body.read(8 * version), "little")
        return [mode for mode in range(128) if mask >> mode & 1]

    codec, bank_count, context_count, model_count = (0, *take("2H"), 0) if version == 1 else take("H2B3H")[2:]
    banks, models = [], {}
    for _ in range(bank_count):
        if version == 1:
            size, planes, count, length = take("4B")
            height, kind, has_primary, rows = size, usual_kind(size), False, length
        else:
            size, height, code, planes, has_primary, count, rows, length = take("5B3H")
            kind = KINDS[code]
        pair = size**2 + height**2
        integer = np.zeros((count, pair) if kind == "separable" else (count, rows, length), np.int16)
        primary = np.zeros(pair, np.int16) if has_primary else None
        banks.append(Bank(size, height, kind, PLANES[planes], modes(), modes(), integer, primary))
    for _ in range(model_count):
        name_length, type_code, dimensions = take("3B")
        name = body.read(name_length).decode()
        models[name] = np.zeros(take(f"{dimensions}I"), MODEL_TYPES[type_code])
    return KernelSet(version, banks, list(body.read(context_count)) or None, models, CODECS[codec])
