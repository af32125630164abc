"""Outputs that appear whole or not at all, and never take the place of an input."""

import errno
import io
import json
import os
import re
import shutil
import stat
import sys
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO

from saabcodec.errors import SaabError
from saabcodec.limits import MAX_MANIFEST_BYTES

PathLike = str | os.PathLike[str]

STANDARD_STREAM = "-"
MANIFEST = "manifest.json"
MANIFEST_FORMAT = "saabcodec-kernels"
BANK_FILE = re.compile(r"sbt_([0-9]{2,4}|models)\.npz")

_DESCRIPTOR_PATH = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/self/fd/\d+")
_WINDOWS_PIPE = re.compile(r"\\\\\.\\pipe\\.+", re.IGNORECASE)  # even a stat would use up its one connection
_NAME_KEPT = 40  # characters of the target's name in a temporary name, which must fit in 255 bytes
_unfinished: set[Path] = set()


class _NamedFile(io.FileIO):
    """A file whose write errors, such as a full disk, name the output as the user spelled it."""

    shown = ""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            error.filename = self.shown
            raise


def on_windows() -> bool:
    return sys.platform == "win32"


@contextmanager
def atomic_output(path: PathLike) -> Iterator[BinaryIO]:
    """Give a binary file that takes the name `path` only once the block has ended without an error.

    `-` is standard output. Devices and FIFOs are written directly. A symbolic link is followed,
    and a file that is replaced keeps its permissions.
    """
    name = os.fspath(path)
    if name == STANDARD_STREAM:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif _is_direct(name):
        with _open(name, "ab", name) as file:
            yield file
    else:
        target = _writable_target(name)
        with _temporary(target.parent, target.name) as temporary:
            with _open(temporary, "xb", name) as file:
                with suppress(OSError):  # a new file, or a file system without permissions
                    shutil.copymode(target, temporary)
                yield file
            os.replace(temporary, target)


@contextmanager
def staging_folder(parent: Path, name: str) -> Iterator[Path]:
    """Give a hidden folder in `parent` for the files of the output `name`. It goes when the block ends."""
    with _temporary(parent, Path(name).name) as staging:
        try:
            staging.mkdir()
        except OSError as error:
            error.filename = name
            raise
        yield staging


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """Give an empty folder whose files become the kernel set at `path` once the block has ended without an error.

    A kernel set that was there is replaced. Every other file in the folder stays.
    """
    name = os.fspath(path)
    target = Path(os.path.realpath(name))
    check_kernel_folder(path)
    nearest = next(folder for folder in (target, *target.parents) if folder.exists())
    with staging_folder(nearest, name) as staging:
        yield staging
        if target.exists():
            _replace_kernel_files(staging, target)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            staging.rename(target)


def refuse_overwrite(inputs: Iterable[PathLike | None], outputs: Iterable[PathLike | None]) -> None:
    """Raise if an output is an input or another output, by whatever name or link. `None` entries are skipped."""
    read = {_identity(path, sys.stdin): path for path in inputs if path is not None}
    written: dict[Hashable, PathLike] = {}
    for path in outputs:
        if path is None:
            continue
        identity = _identity(path, sys.stdout)
        if identity is None:
            continue
        if identity in read:
            raise SaabError(f"the output {path} is the input {read[identity]}; choose another output name")
        if identity in written:
            raise SaabError(f"the outputs {written[identity]} and {path} are the same file; give each its own name")
        written[identity] = path


def discard_unfinished() -> None:
    """Remove every temporary file and folder in use, for a process that is about to end without unwinding."""
    for path in list(_unfinished):
        _remove(path)


def _is_direct(name: str) -> bool:
    if _DESCRIPTOR_PATH.fullmatch(name) or _WINDOWS_PIPE.fullmatch(name):
        return True
    return os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)


def _writable_target(name: str) -> Path:
    target = Path(os.path.realpath(name))
    if target.is_dir() or name.endswith((os.sep, "/")):
        raise SaabError(f"the output {name} is a folder; name a file in it")
    if not target.parent.is_dir():
        raise SaabError(f"cannot write {name}: there is no folder {target.parent}; create it first")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), name)
    return target


@contextmanager
def _open(path: PathLike, mode: str, shown: str) -> Iterator[BinaryIO]:
    try:
        raw = _NamedFile(path, mode)
    except OSError as error:
        error.filename = shown
        raise
    raw.shown = shown
    file = io.BufferedWriter(raw)
    try:
        yield file
    except BaseException:
        raw.close()  # drops what is buffered: flushing could fail again and hide the first error
        raise
    file.close()


@contextmanager
def _temporary(parent: Path, name: str) -> Iterator[Path]:
    path = parent / f".{name[:_NAME_KEPT]}.{os.urandom(4).hex()}.part"
    _unfinished.add(path)
    try:
        yield path
    finally:
        _remove(path)
        _unfinished.discard(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def check_kernel_folder(path: PathLike) -> list[Path]:
    """Raise if no kernel set can be written there. Returns the files that writing one would replace."""
    name, target = os.fspath(path), Path(path)
    if name == STANDARD_STREAM:
        raise SaabError("a kernel set is a folder and cannot go to standard output; name a folder")
    if target.exists() and not target.is_dir():
        raise SaabError(f"the output {name} is a file, but a kernel set is a folder; choose another name")
    if (target / MANIFEST).exists() and not _is_kernel_manifest(target / MANIFEST):
        raise SaabError(f"{name} holds a {MANIFEST} that is not a kernel set's; choose another folder")
    nearest = next(folder for folder in (target, *target.parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise SaabError(
            f"{name} cannot be made, since {nearest} is not a folder you may write to; choose another place"
        )
    return [target / MANIFEST, *(file for file in target.glob("*") if BANK_FILE.fullmatch(file.name))]


def _is_kernel_manifest(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            manifest = json.loads(file.read(MAX_MANIFEST_BYTES))
        except (ValueError, RecursionError):
            return False
    return isinstance(manifest, dict) and manifest.get("format") == MANIFEST_FORMAT


def _replace_kernel_files(staging: Path, target: Path) -> None:
    names = set(os.listdir(staging))
    for name in names:
        if name != MANIFEST and not BANK_FILE.fullmatch(name) and os.path.lexists(target / name):
            raise SaabError(f"{target / name} is in the way and is not part of a kernel set; move it")
    try:
        _move_in(staging, target)
    except KeyboardInterrupt:
        _move_in(staging, target)  # half of each set is of no use, and the rest is only renames
        raise
    for name in set(os.listdir(target)) - names:
        if BANK_FILE.fullmatch(name):
            (target / name).unlink()


def _move_in(staging: Path, target: Path) -> None:
    for name in sorted(os.listdir(staging), key=lambda name: name == MANIFEST):
        os.replace(staging / name, target / name)


def _identity(path: PathLike, standard: IO[str]) -> Hashable:
    """What all names of one file share, or None for a device such as /dev/null, which any number may use."""
    is_standard = os.fspath(path) == STANDARD_STREAM
    if _WINDOWS_PIPE.fullmatch(os.fspath(path)):
        return os.fspath(path).lower()
    by_name = id(standard) if is_standard else os.path.normcase(os.path.realpath(path))
    try:
        status = os.fstat(standard.fileno()) if is_standard else os.stat(path)
    except (OSError, ValueError):
        return by_name
    if stat.S_ISCHR(status.st_mode) or stat.S_ISSOCK(status.st_mode):
        return id(standard) if is_standard else None
    # Windows gives inode 0 to every pipe, and to the files of some network drives.
    return (status.st_dev, status.st_ino) if status.st_ino else by_name
