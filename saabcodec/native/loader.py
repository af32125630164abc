"""Object files: found in the cache or compiled, then loaded into the process."""

import functools
import hashlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from saabcodec.native.definitions import Definition
from saabcodec.native.fingerprint import fingerprint
from saabcodec.native.target import ENTRY_SYMBOL, FAULT_SYMBOL, bounds_checked, cpu, target_machine
from saabcodec.runtime.cache import cache_folder, cached
from saabcodec.runtime.pool import in_background

_engines: list[Any] = []  # they own the loaded code


def load_entry(function: Definition, constants: tuple[Any, ...]) -> tuple[int, int]:
    """The address of a function's code, and of its record of bounds faults (0 when unchecked)."""
    code = object_code(function, constants)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    fault = engine.get_global_value_address(FAULT_SYMBOL) if bounds_checked() else 0
    return engine.get_function_address(ENTRY_SYMBOL), fault


def object_code(function: Definition, constants: tuple[Any, ...]) -> bytes:
    """Cached under a hash of all that decides it: the function, its constants, the compiler and the target."""
    key = fingerprint((function, constants, _compiler_digest(), cpu(), bounds_checked()))
    return cached(f"{function.source.__name__}-{key[:24]}", lambda: _compile(function, constants))


def _compile(function: Definition, constants: tuple[Any, ...]) -> bytes:
    """Compiles on a thread of its own, since Ctrl-C cannot reach a thread that is inside LLVM."""
    _announce()
    from saabcodec.native.compiler.link import build_object

    return in_background(build_object, function, constants).result()


@functools.cache
def _announce() -> None:
    if cache_folder():
        outlook = "Later runs use the cache."
    else:
        outlook = "No cache folder is writable, so every run will: set SAAB_CACHE_DIR to one that is."
    print(f"Compiling for this CPU. {outlook}", file=sys.stderr, flush=True)


@functools.cache
def _compiler_digest() -> str:
    """A hash of this package's sources, and of the versions of llvmlite and numba. numba is not imported."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    if (numba := importlib.util.find_spec("numba")) and numba.origin:
        files.append(Path(numba.origin).with_name("_version.py"))
    texts = [file.read_bytes() for file in files if file.is_file()]
    return hashlib.sha256(b"\0".join([llvmlite.__version__.encode(), *texts])).hexdigest()
