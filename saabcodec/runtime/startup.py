"""Sparing a short run the garbage collector's passes over all that it imports, none of which is garbage."""

import atexit
import gc
import threading

GRACE_SECONDS = 1.0  # longer than a warm start


def defer_collection() -> None:
    """For a command's process: look for no cycles during start-up, nor at exit, where everything goes anyway."""
    if gc.isenabled():
        gc.disable()
        timer = threading.Timer(GRACE_SECONDS, gc.enable)
        timer.daemon = True
        timer.start()
        atexit.register(gc.freeze)
