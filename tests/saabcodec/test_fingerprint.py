"""The compile cache's key changes with all that decides the code, and with little else."""

import importlib
import os
import subprocess
import sys

import pytest

from saabcodec.errors import SaabError
from saabcodec.native.compiler.sources import syntax_of
from saabcodec.native.fingerprint import fingerprint

SOURCES = {
    "probe/__init__.py": "",
    "probe/main.py": '''
import outside
from saabcodec.native import compiled
from .near import SETTINGS, WEIGHTS, Kind, State, scale, step

@compiled
def entry(state: State, n: int) -> int:
    """The docstring."""
    return step(n) + WEIGHTS[n] * scale(3) + outside.OFFSET + state.count + Kind.B.value + SETTINGS.reach  # a comment
''',
    "probe/near.py": """
import dataclasses, enum, functools
from saabcodec.native import Struct, inline, table

WEIGHTS = table([1, 2, 3], "int16")
FACTOR = 7
UNUSED = 1

class State(Struct):
    LIMIT = 40
    first: int
    count: int

class Kind(enum.IntEnum):
    A = 1
    B = 2

@dataclasses.dataclass(frozen=True)
class Settings:
    side: int

    @property
    def reach(self):
        return self.side * 2

SETTINGS = Settings(side=8)

@functools.cache
def scale(n, extra=5):
    from .late import BONUS
    extra += BONUS + State.LIMIT
    return sum(FACTOR * i for i in range(n) if str(i) not in {"a", "b", "c"}) + extra

@inline
def step(n: int) -> int:
    return n + 1 if n < 9 else step(n - 1)
""",
    "probe/late.py": "BONUS = 11\n",
    "outside.py": "OFFSET = 4\nOTHER = 0\n",
}


def write(folder, old="", new=""):
    assert any(old in text for text in SOURCES.values())
    (folder / "probe").mkdir(exist_ok=True)
    for name, text in SOURCES.items():
        (folder / name).write_text(text.replace(old, new))


@pytest.fixture
def load(tmp_path, monkeypatch):
    """load(old, new) imports the entry point afresh, from sources with that change."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("probe", "probe.main", "probe.near", "probe.late", "outside"):
            sys.modules.pop(name, None)

    def load_entry(*change):
        forget()
        write(tmp_path, *change)
        importlib.invalidate_caches()
        return importlib.import_module("probe.main").entry

    yield load_entry
    forget()


@pytest.mark.parametrize(
    "change",
    [
        ("scale(3)", "scale(4)"),
        ("n + 1", "n - 1"),
        ("@inline\ndef step(n: int)", "@inline\ndef step(n: float)"),
        ("Struct, inline,", "Struct, compiled as inline,"),
        ("[1, 2, 3]", "[1, 2, 4]"),
        ('"int16"', '"uint16"'),
        ("FACTOR = 7", "FACTOR = 8"),
        ("extra=5", "extra=6"),
        ("OFFSET = 4", "OFFSET = 5"),
        ("    first: int\n", ""),
        ("BONUS = 11", "BONUS = 12"),
        ("LIMIT = 40", "LIMIT = 41"),
        ("B = 2", "B = 3"),
        ("side=8", "side=9"),
        ("side * 2", "side * 3"),
    ],
)
def test_what_the_code_reaches_counts(load, change):
    assert fingerprint(load(*change)) != fingerprint(load())


@pytest.mark.parametrize(
    "change",
    [("a comment", "another"), ("The docstring", "More"), ("UNUSED = 1", "\n\nUNUSED = 2"), ("OTHER = 0", "OTHER = 1")],
)
def test_the_rest_does_not(load, change):
    assert fingerprint(load(*change)) == fingerprint(load())


def test_another_process_agrees(load, tmp_path):
    here = fingerprint(load())
    program = "from probe.main import entry; from saabcodec.native.fingerprint import *; print(fingerprint(entry))"
    command, environment = [sys.executable, "-c", program], {**os.environ, "PYTHONHASHSEED": "1"}
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    assert subprocess.run(command, env=environment, capture_output=True, text=True).stdout.strip() == here


def test_a_file_edited_after_its_import_is_not_compiled(load, tmp_path):
    entry = load()
    write(tmp_path, "scale(3)", "scale(4)")
    with pytest.raises(SaabError, match="has changed"):
        syntax_of(entry.source)
