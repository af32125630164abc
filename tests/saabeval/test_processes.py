import ctypes
import sys
from unittest.mock import Mock

import pytest

from saabcodec import SaabError
from saabeval.running.launcher import windows_meter
from saabeval.running.processes import run_aloud, run_in_slices, run_process, with_variables


def test_a_process_has_its_own_peak_memory_and_errors():
    small, large = (
        run_process("python", [sys.executable, "-c", f"b'x' * {size}"]) for size in (30_000_000, 130_000_000)
    )
    assert large.megabytes - small.megabytes == pytest.approx(100, abs=10)
    with pytest.raises(SaabError, match="python failed with status 1: because"):
        run_process("python", [sys.executable, "-c", "raise SystemExit('because')"])
    with pytest.raises(SaabError, match="cannot start absent-program"):
        run_process("it", ["absent-program"])


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGSTOP")
def test_commands_in_slices_take_turns_and_have_their_own_costs(tmp_path):
    def spinning(name, seconds, size=0):
        program = f"""
import time
kept, log = b"x" * {size}, open({str(tmp_path / "log")!r}, "ab", 0)
while time.process_time() < {seconds}:
    log.write(b"{name}"), sum(range(20000))
"""
        return [sys.executable, "-I", "-S", "-c", program]

    slices = {"a": 0.02, "b": 0.02}
    costs = run_in_slices({"a": spinning("a", 0.9, 60_000_000), "b": spinning("b", 0.3)}, slices, 1, False)
    assert [costs[name].cpu for name in "ab"] == pytest.approx([0.9, 0.3], abs=0.15)
    assert costs["a"].megabytes - costs["b"].megabytes == pytest.approx(60, abs=15)
    assert (tmp_path / "log").read_text().count("ab") > 10
    failing = [sys.executable, "-c", "raise SystemExit('because')"]
    with pytest.raises(SaabError, match="b failed with status 1: because"):
        run_in_slices({"a": spinning("a", 60), "b": failing}, slices, 1, True)


def test_the_windows_meter_reads_the_documented_structures():
    """Against a stand-in for kernel32, with the structures of winnt.h."""
    large, dword, size = ctypes.c_int64, ctypes.c_uint32, ctypes.c_uint64

    def structure(*kinds):
        return type("Structure", (ctypes.Structure,), {"_fields_": [(f"f{n}", kind) for n, kind in enumerate(kinds)]})

    accounting = structure(*[large] * 4, *[dword] * 4)(20_000_000, 5_000_000, 1, 1)
    basic_limits = structure(large, large, dword, size, size, dword, size, dword, dword)
    limits = structure(basic_limits, structure(*[size] * 6), size, size, size, size)(f3=1, f4=7_000_000, f5=1)

    def query(_job, kind, target, length, _returned):
        source = {1: accounting, 9: limits}[kind]
        return length == ctypes.sizeof(source) and ctypes.memmove(target, ctypes.byref(source), length)

    kernel = Mock(**{"CreateJobObjectW.return_value": 4, "GetCurrentProcess.return_value": -1})
    kernel.QueryInformationJobObject = query
    assert windows_meter(kernel)() == (2.5, 7_000_000)


def test_variables_are_set_before_the_command_starts():
    command = [sys.executable, "-c", "import os, sys; print(os.environ['SAAB_TRIAL'], sys.argv[1])", "given"]
    assert run_aloud("it", with_variables(command, {"SAAB_TRIAL": "it's set"}))[1].strip() == "it's set given"
