"""A script: runs the command in its arguments, and prints its exit status and costs as JSON.

A child's peak memory starts from its parent's, so the parent has to be a process as small as this one.
"""

import json
import os
import sys
import time

RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def main(command: list[str]) -> None:
    no_output = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ, file_actions=no_output), 0)
    costs = usage.ru_utime + usage.ru_stime, time.perf_counter() - started, usage.ru_maxrss * RSS_UNIT / 1e6
    print(json.dumps([os.waitstatus_to_exitcode(status), *costs]))


if __name__ == "__main__":
    main(sys.argv[1:])
