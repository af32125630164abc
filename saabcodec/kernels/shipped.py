"""Finding a kernel set by its name, its folder or its digest."""

import functools
import os
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.io.output import BANK_FILE, MANIFEST, PathLike
from saabcodec.kernels.files import read_kernels
from saabcodec.kernels.manifest import read_manifest
from saabcodec.kernels.model import KernelSet

ALIASES = {"default": "rdot-2"}

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_WHEEL = _PACKAGE / "kernel_sets"
SHIPPED_ROOT = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "kernels"


def shipped_sets() -> dict[str, Path]:
    """The folder of each set that comes with the codec, by name."""
    return {path.parent.name: path.parent for path in sorted(SHIPPED_ROOT.glob(f"[!.]*/{MANIFEST}"))}


def load_kernels(name_or_folder: PathLike) -> KernelSet:
    """Load a shipped set by its name, or any set from its folder. `./paper` and `Path("paper")` are folders."""
    folder = _locate(name_or_folder)
    return read_kernels(folder, trusted=folder.parent == SHIPPED_ROOT)


def frozen_kernels(given: KernelSet | PathLike) -> KernelSet:
    """A set for an encoder or a decoder. Nobody can change its arrays, so a large folder's may come from the cache."""
    if isinstance(given, KernelSet):
        return given.frozen()
    folder = _locate(given)
    return read_kernels(folder, trusted=folder.parent == SHIPPED_ROOT, cached=True).frozen()


@functools.cache
def shipped_digest(name: str) -> bytes:
    """The digest of a shipped set, from its manifest alone."""
    return bytes.fromhex(read_manifest(_locate(name))["digest"])


def kernel_files(name_or_folder: PathLike) -> list[Path]:
    """The files of a set, which no output may replace."""
    paths = sorted(_locate(name_or_folder).iterdir())
    return [path for path in paths if path.name == MANIFEST or BANK_FILE.fullmatch(path.name)]


def find_kernels(digest: bytes, folder: PathLike | None = None) -> KernelSet:
    """Load the set that a stream names by `digest`: from `folder` if it is there, else from the shipped sets."""
    given = None if folder is None else frozen_kernels(folder)
    if given is not None and given.digest == digest:
        return given
    for name, shipped in shipped_sets().items():
        if read_manifest(shipped)["digest"] == digest.hex():
            return load_kernels(name)
    problem = "which is not a shipped set" if given is None else f"but {folder} holds {given.digest.hex()}"
    raise SaabError(
        f"the stream needs the kernels {digest.hex()}, {problem}; give the folder it was encoded with as --kernels DIR"
    )


def _locate(name_or_folder: PathLike) -> Path:
    shipped = shipped_sets()
    if isinstance(name_or_folder, str) and (name := ALIASES.get(name_or_folder, name_or_folder)) in shipped:
        return shipped[name]
    if os.path.isdir(name_or_folder):
        return Path(name_or_folder)
    if os.path.exists(name_or_folder):
        raise SaabError(f"{name_or_folder} is a file, but a kernel set is a folder; give the folder that holds it")
    names = [alias for alias, name in ALIASES.items() if name in shipped] + list(shipped)
    raise SaabError(
        f"there is no kernel set {name_or_folder}; give a folder that saabtrain wrote"
        + (f", or one of: {', '.join(names)}" if names else "")
    )
