"""What the commands share: one-line errors, prompt interruption, grouped help and progress.

    @click.command(cls=Command)
    @option("--qp", group="Quality", help="...")
    def main(qp: int) -> None: ...

Import this module before numpy: it turns off BLAS's own threads.
"""

import errno
import glob
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from saabcodec.errors import SaabError
from saabcodec.io.output import discard_unfinished, on_windows

# The commands run their own thread pools, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

EXIT_FAILURE = 1
EXIT_SIGNALLED = 128  # plus the signal's number, as shells report it
EXIT_CLOSED_PIPE = 141
HELP_WIDTH = 100
STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)
UNWIND_SECONDS = 1.0  # how long an interrupted command may spend on its own clean-up


class GroupedOption(click.Option):
    """An option that `--help` lists under the heading `group`."""

    def __init__(self, *args: Any, group: str = "Options", **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.group = group


def option(*names: str, group: str = "Options", **settings: Any) -> Callable[[Any], Any]:
    """`click.option` with a heading for `--help`."""
    return click.option(*names, cls=GroupedOption, group=group, **settings)


class _KeepsWildcards(click.Command):
    """On Windows click expands every wildcard, even a quoted 'frame_*.png' that stands for one sequence."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **settings: Any) -> Any:  # type: ignore[override]
        if args is None and on_windows():
            args = [os.path.expanduser(word) for word in sys.argv[1:]]
        return super().main(args, *more, **settings)


class Group(_KeepsWildcards, click.Group):  # type: ignore[misc]
    """A click group for `Command`s."""


class Command(_KeepsWildcards):
    """A click command with grouped help, which runs under `guarded`."""

    def __init__(self, *args: Any, **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.context_settings.setdefault("help_option_names", ["-h", "--help"])
        self.context_settings.setdefault("max_content_width", HELP_WIDTH)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", "Options"), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Windows' shells leave wildcards to the program, so expand those in a list of inputs."""
        rest = super().parse_args(ctx, args)
        for parameter in self.params if on_windows() else ():
            if parameter.nargs == -1 and parameter.name and ctx.params.get(parameter.name):
                ctx.params[parameter.name] = tuple(
                    name for word in ctx.params[parameter.name] for name in _expand(word)
                )
        return rest

    def invoke(self, ctx: click.Context) -> Any:
        with guarded():
            return super().invoke(ctx)


@contextmanager
def guarded() -> Iterator[None]:
    """End the process properly on bad input, failed I/O, a closed pipe or a signal. Also works as a decorator."""
    try:
        with _stop_on_signals():
            yield
    except BrokenPipeError:
        _exit_now(EXIT_CLOSED_PIPE)
    except SaabError as error:
        _fail(str(error))
    except OSError as error:
        if on_windows() and error.errno == errno.EINVAL and error.filename is None:  # its word for a closed pipe
            _exit_now(EXIT_CLOSED_PIPE)
        cause = error.strerror or str(error)
        _fail(f"{error.filename}: {cause}" if error.filename else cause)
    except MemoryError:
        _fail("out of memory; try fewer --threads or smaller pictures")


def note(message: str) -> None:
    """Print one line on standard error under the command's name, clear of any progress bar."""
    context = click.get_current_context(silent=True)
    program = context.find_root().info_name if context else os.path.basename(sys.argv[0])
    clear_line = "\r\x1b[K" if sys.stderr.isatty() else ""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in message)
    click.echo(f"{clear_line}{program}: {text}", err=True)


@contextmanager
def progress(
    total: int | None, unit: str = "frame", description: str | None = None, *, hidden: bool = False
) -> Iterator[Callable[..., Any]]:
    """Give a function `advance(steps=1)`, which moves a bar if standard error is a terminal."""
    if hidden or not sys.stderr.isatty():
        yield lambda steps=1: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, desc=description, leave=False, dynamic_ncols=True) as bar:
        yield bar.update


def _expand(word: str) -> list[str]:
    return [word] if os.path.lexists(word) else sorted(glob.glob(word)) or [word]


def _fail(message: str) -> NoReturn:
    with suppress(OSError):
        note(f"error: {message}")
    try:
        sys.stdout.flush()
    except OSError:
        _exit_now(EXIT_FAILURE)  # Python's own last flush would report the same failure again
    sys.exit(EXIT_FAILURE)


def _exit_now(status: int) -> NoReturn:
    """Exit without waiting for worker threads or flushing standard output."""
    discard_unfinished()
    os._exit(status)


@contextmanager
def _stop_on_signals() -> Iterator[None]:
    """Unwind on a stop signal. A watcher thread ends the process if compiled code holds the unwinding up."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []

    def interrupt(number: int, _frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    watched, wakeup = socket.socketpair()
    wakeup.setblocking(False)
    threading.Thread(target=_watch, args=(watched,), daemon=True).start()
    old_wakeup = signal.set_wakeup_fd(wakeup.fileno())
    wanted = [number for number in STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]  # as under nohup
    old_handlers = {number: signal.signal(number, interrupt) for number in wanted}
    try:
        yield
    finally:
        if received:
            _exit_now(EXIT_SIGNALLED + received[0])
        for number, handler in old_handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(old_wakeup)
        wakeup.close()


def _watch(watched: socket.socket) -> None:
    with watched:
        while number := watched.recv(1):
            if number[0] in STOP_SIGNALS:
                time.sleep(UNWIND_SECONDS)
                _exit_now(EXIT_SIGNALLED + number[0])
