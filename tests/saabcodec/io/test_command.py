import signal
import subprocess
import sys

import pytest

PROGRAM = """
import click, hashlib, resource, signal, sys, time
from saabcodec import SaabError
from saabcodec.io.command import Command, option
from saabcodec.io.output import atomic_output

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored

@click.command(cls=Command)
@option("-o", "output", group="Files")
def main(output):
    with atomic_output(output) as file:
        {body}

main(prog_name="tool")
"""
WAITING = "print(flush=True); time.sleep(600)"
IN_COMPILED_CODE = "print(flush=True); hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)"


def start(body, *arguments):
    command = [sys.executable, "-c", PROGRAM.format(body=body), *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def old(tmp_path):
    """An output that exists already, and must come through unharmed and alone."""
    path = tmp_path / "out"
    path.write_text("old")
    yield path
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "old")]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("raise SaabError('two\\nlines')", "two\\nlines"),
        ("open('no such file')", "no such file: No such file or directory"),
        ("raise MemoryError", "out of memory"),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9)); file.write(bytes(99))", "out: File too large"),
    ],
)
def test_errors_become_one_line(old, body, message):
    process = start(body, "-o", old)
    [line] = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert line.startswith("tool: error: ") and message in line


@pytest.mark.parametrize(("body", "number"), [(WAITING, signal.SIGTERM), (IN_COMPILED_CODE, signal.SIGINT)])
def test_signals_stop_the_command_and_clean_up(old, body, number):
    process = start(body, "-o", old)
    process.stdout.readline()
    process.send_signal(number)
    assert process.communicate() == ("", "")
    assert process.returncode == 128 + number


def test_a_closed_pipe_ends_quietly():
    with start("while True: file.write(bytes(1000))", "-o", "-") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


def test_help_is_grouped():
    assert "Files:\n  -o TEXT" in start("pass", "--help").communicate()[0]
