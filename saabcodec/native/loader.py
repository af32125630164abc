"""Object files: found in the cache or compiled, then loaded into the process."""

import functools
import hashlib
import importlib.util
import re
import sys
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from saabcodec.native.functions import Function
from saabcodec.native.target import bounds_checked, cpu, target_machine
from saabcodec.runtime.cache import cached
from saabcodec.runtime.pool import in_background

ENTRY_SYMBOL = "saab_entry"
FAULT_SYMBOL = "saab_fault"
SOURCE_ROOT = Path(__file__).parents[2]
OWN_IMPORT = re.compile(r"^(?:from|import) (saab[\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)

_engines: list[Any] = []  # they own the loaded code


def load_entry(function: Function, constants: tuple[Any, ...]) -> tuple[int, int]:
    """The address of a function's code, and of its record of bounds faults (0 when unchecked)."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code(function, constants)))
    engine.finalize_object()
    _engines.append(engine)
    fault = engine.get_global_value_address(FAULT_SYMBOL) if bounds_checked() else 0
    return engine.get_function_address(ENTRY_SYMBOL), fault


def object_code(function: Function, constants: tuple[Any, ...]) -> bytes:
    name = f"{function.source.__name__}-{_key(function, constants)}"
    return cached(name, lambda: _compile(function, constants))


def _compile(function: Function, constants: tuple[Any, ...]) -> bytes:
    """Compiles on a thread of its own, since Ctrl-C cannot reach a thread that is inside LLVM."""
    _announce()
    from saabcodec.native.compiler.link import build_object

    return in_background(build_object, function, constants).result()


@functools.cache
def _announce() -> None:
    print("Compiling for this CPU. Later runs use the cache.", file=sys.stderr, flush=True)


def _key(function: Function, constants: tuple[Any, ...]) -> str:
    """A hash of all that decides the code: the target, the compiler, and every source that the function can see."""
    sources = {Path(function.source.__code__.co_filename), *Path(__file__).parent.rglob("*.py")}
    pending = list(sources)
    while pending:
        for imported in _source(pending.pop())[1] - sources:
            sources.add(imported)
            pending.append(imported)
    settings = function.source.__qualname__, constants, cpu(), bounds_checked(), llvmlite.__version__, _numba_version()
    digests = sorted(_source(path)[0] for path in sources)
    return hashlib.sha256(repr((settings, digests)).encode()).hexdigest()[:24]


@functools.cache
def _source(path: Path) -> tuple[str, frozenset[Path]]:
    """A source file's hash, and the files of ours that it imports at its top level."""
    text = path.read_text(encoding="utf-8")
    stems = []
    for module, names in OWN_IMPORT.findall(text):
        stem = SOURCE_ROOT.joinpath(*module.split("."))
        stems += [stem, stem / "__init__"]
        if stem.is_dir():
            stems += [stem / name for name in re.findall(r"\w+", names)]
    files = (stem.with_suffix(".py") for stem in stems)
    return hashlib.sha256(text.encode()).hexdigest(), frozenset(file for file in files if file.is_file())


@functools.cache
def _numba_version() -> str:
    """The text of numba's version file, read without importing numba."""
    spec = importlib.util.find_spec("numba")
    try:
        return Path(spec.origin or "").with_name("_version.py").read_text() if spec else ""
    except OSError:
        return ""
