"""A script: runs the command in its arguments, and prints its exit status and costs as JSON.

A child's peak memory starts from its parent's, so the parent has to be a process as small as this one.
All that the command prints goes to standard error. After `--in-slices`, the argument is that of `in_slices` as JSON.

Its standard input is a pipe that nothing is written to. When the caller closes that, or dies in whatever way, the
command and all that it started are killed. For that, the caller starts this script in a session of its own.
"""

import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

Meter = Callable[[], tuple[float, int]]  # the CPU seconds so far and the peak bytes, of the children
IN_SLICES = "--in-slices"
CANNOT_START = 127  # as shells report it
WINDOWS_TICKS = 1e7  # in a second
_BASIC_ACCOUNTING, _EXTENDED_LIMITS = 1, 9  # JOBOBJECTINFOCLASS
# Their structures' sizes, and the places of the fields that are read, in the 8-byte words of 64-bit Windows
_ACCOUNTING_WORDS, _TOTAL_USER_TIME, _TOTAL_KERNEL_TIME = 6, 0, 1
_LIMITS_WORDS, _PEAK_PROCESS_MEMORY = 18, 16


def posix_meter() -> Meter:
    import resource

    return lambda: _spent(resource.getrusage(resource.RUSAGE_CHILDREN))


def _spent(usage: Any) -> tuple[float, int]:
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def windows_meter(kernel: Any) -> Meter:
    """Joins a job object, which then counts all descendants: a venv's python.exe only starts the real one.

    The memory is what a process committed, not what was resident.
    """
    import ctypes

    kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
    job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
    if not kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess())):
        raise OSError("Windows gave no job object to measure it in")

    def query(kind: int, count: int) -> list[int]:
        words = (ctypes.c_uint64 * count)()
        if not kernel.QueryInformationJobObject(job, kind, words, ctypes.sizeof(words), None):
            raise OSError("Windows did not tell its costs")
        return list(words)

    def read() -> tuple[float, int]:
        times, limits = query(_BASIC_ACCOUNTING, _ACCOUNTING_WORDS), query(_EXTENDED_LIMITS, _LIMITS_WORDS)
        return (times[_TOTAL_USER_TIME] + times[_TOTAL_KERNEL_TIME]) / WINDOWS_TICKS, limits[_PEAK_PROCESS_MEMORY]

    return read


def new_meter() -> Meter:
    if sys.platform == "win32":
        import ctypes

        return windows_meter(ctypes.WinDLL("kernel32"))
    return posix_meter()


def kill_all_when_abandoned() -> None:
    os.read(sys.stdin.fileno(), 1)
    if sys.platform == "win32":
        subprocess.call(["taskkill", "/F", "/T", "/PID", str(os.getpid())], stdout=subprocess.DEVNULL)
    else:
        os.killpg(os.getpid(), signal.SIGKILL)


class _Sliced:
    """A command that runs only during its slices, and starts again when it has ended."""

    def __init__(self, command: list[str], seconds: float) -> None:
        self.command, self.seconds, self.pid = command, seconds, 0
        self.runs: list[tuple[float, float, float]] = []

    def _start(self) -> None:
        self.ended, held = os.pipe()  # readable once the process has closed its end
        self.process = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=sys.stderr, pass_fds=[held])
        self.pid, self.wall = self.process.pid, 0.0
        os.close(held)

    def run_slice(self) -> int:
        """Returns the exit status, or 0 if it has not ended."""
        started = time.perf_counter()
        if self.pid:
            os.kill(self.pid, signal.SIGCONT)
        else:
            self._start()
        select.select([self.ended], [], [], self.seconds)
        os.kill(self.pid, signal.SIGSTOP)
        _, status, usage = os.wait4(self.pid, os.WUNTRACED)
        self.wall += time.perf_counter() - started
        if os.WIFSTOPPED(status):
            return 0
        os.close(self.ended)
        cpu, peak = _spent(usage)
        self.runs.append((cpu, self.wall, peak / 1e6))
        self.pid, self.process.returncode = 0, os.waitstatus_to_exitcode(status)
        return self.process.returncode


def in_slices(commands: list[tuple[list[str], float]], runs: int, one_core: bool) -> list[Any]:
    """Each command runs alone for its seconds, and then the next. So all meet the same changes in a machine's speed.

    That goes on until each has ended `runs` times. Gives 0 and each one's runs, or the status and number of a failure.
    """
    if one_core and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    sliced = [_Sliced(*each) for each in commands]
    try:
        while min(len(each.runs) for each in sliced) < runs:
            for number, each in enumerate(sliced):
                if status := each.run_slice():
                    return [status, number]
        return [0, *(each.runs for each in sliced)]
    finally:
        for each in sliced:
            if each.pid:
                each.process.kill()
                each.process.wait()


def main(command: list[str]) -> None:
    if command[0] == IN_SLICES:
        threading.Thread(target=kill_all_when_abandoned, daemon=True).start()
        print(json.dumps(in_slices(*json.loads(command[1]))))
        return
    try:
        meter = new_meter()
        spent, started = meter()[0], time.perf_counter()
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr) as process:
            threading.Thread(target=kill_all_when_abandoned, daemon=True).start()
        wall, (cpu, peak) = time.perf_counter() - started, meter()
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror or error}", file=sys.stderr)
        sys.exit(CANNOT_START)
    print(json.dumps([process.returncode, cpu - spent, wall, peak / 1e6]))


if __name__ == "__main__":
    main(sys.argv[1:])
