"""A per-user store of what is slow to make. Losing it, or having no place for it, costs only time."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

CHECKSUM_BYTES = 32


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """What `make` returns. The name must change whenever that does."""
    for place in _places():  # one that is read-only, as in a container's image, still serves what it holds
        if content := _read(place / f"{name}.bin"):
            return content
    folder = cache_folder()
    if folder is None:
        return make()
    path = folder / f"{name}.bin"
    with _exclusive(path.with_suffix(".lock")):  # of parallel first runs, one works and the others wait
        if content := _read(path):
            return content
        content = make()
        _keep(path, hashlib.sha256(content).digest() + content)
    return content


def _keep(path: Path, entry: bytes) -> None:
    """A folder that took the probe's one byte may have no room for an entry. Then the next place is tried."""
    try:
        _write(path, entry)
    except OSError as error:
        outlook = "so every run will compile again"
        if (spare := _private_temporary_folder()) and spare != path.parent:
            with contextlib.suppress(OSError):
                _write(spare / path.name, entry)
                outlook = f"so {spare} holds it for now"
        _warn(
            f"The cache {path.parent} cannot take compiled code ({error.strerror or error}), {outlook}: "
            "free some space there, or set SAAB_CACHE_DIR to another folder."
        )


def _write(path: Path, entry: bytes) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        Path(scratch, path.name).write_bytes(entry)
        Path(scratch, path.name).replace(path)


@functools.cache
def _warn(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def cache_folder() -> Path | None:
    """The first place that takes a file, or None. Only writing tells: permissions do not show a full disk."""
    for folder in _places():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
                probe.write(b"\0")
            return folder
    return None


def _places() -> Iterator[Path]:
    """The user's cache folder, then a private folder among the temporary files."""
    chosen = os.environ.get("SAAB_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    yield Path(chosen or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "saabcodec")
    if spare := _private_temporary_folder():
        yield spare


def _private_temporary_folder() -> Path | None:
    """Code is run from it, so it must be this user's alone."""
    with contextlib.suppress(OSError, AttributeError):  # Windows has no getuid
        folder = Path(tempfile.gettempdir(), f"saabcodec-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return None


def _read(path: Path) -> bytes | None:
    """An entry, unless it is absent or damaged."""
    try:
        with path.open("rb", buffering=0) as file:
            checksum, content = file.read(CHECKSUM_BYTES), file.readall()
    except OSError:
        return None
    return content if hashlib.sha256(content).digest() == checksum else None


@contextlib.contextmanager
def _exclusive(path: Path) -> Iterator[None]:
    """Hold a lock where the system gives one. Without it the work is only done twice."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            fcntl.flock(stack.enter_context(path.open("w")), fcntl.LOCK_EX)
        yield
