"""A script: runs the command in its arguments, and prints its exit status and costs as JSON.

A child's peak memory starts from its parent's, so the parent has to be a process as small as this one.
All that the command prints goes to standard error.

Its standard input is a pipe that nothing is written to. When the caller closes that, or dies in whatever way, the
command and all that it started are killed. For that, the caller starts this script in a session of its own.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

Meter = Callable[[], tuple[float, int]]  # the CPU seconds so far and the peak bytes, of the children
CANNOT_START = 127  # as shells report it
WINDOWS_TICKS = 1e7  # in a second
_BASIC_ACCOUNTING, _EXTENDED_LIMITS = 1, 9  # JOBOBJECTINFOCLASS
# Their structures' sizes, and the places of the fields that are read, in the 8-byte words of 64-bit Windows
_ACCOUNTING_WORDS, _TOTAL_USER_TIME, _TOTAL_KERNEL_TIME = 6, 0, 1
_LIMITS_WORDS, _PEAK_PROCESS_MEMORY = 18, 16


def posix_meter() -> Meter:
    import resource

    def read() -> tuple[float, int]:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    return read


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


def main(command: list[str]) -> None:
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
