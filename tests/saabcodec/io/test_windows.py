"""What Windows does differently, simulated."""

import errno
import ntpath
import os
import sys
from types import SimpleNamespace

import click
import pytest

from saabcodec import SaabError
from saabcodec.io import command
from saabcodec.io.command import Command, Group, guarded
from saabcodec.io.output import refuse_overwrite


@pytest.fixture
def no_inodes(monkeypatch):
    def without_inode(stat):
        return lambda *given, **options: os.stat_result((stat(*given, **options).st_mode, *[0] * 9))

    monkeypatch.setattr(os, "stat", without_inode(os.stat))
    monkeypatch.setattr(os, "fstat", without_inode(os.fstat))


@pytest.fixture
def windows(monkeypatch, tmp_path):
    monkeypatch.setattr(command, "on_windows", lambda: True)
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.chdir(tmp_path)
    for name in ("f1.png", "f2.png", "f[1].png"):
        (tmp_path / name).touch()


def test_two_pipes_are_not_one_file(no_inodes, monkeypatch):
    (first, unused), (also_unused, second) = os.pipe(), os.pipe()
    with open(first) as reading, open(second, "w") as writing, open(unused, "w"), open(also_unused):
        monkeypatch.setattr(sys, "stdin", reading)
        monkeypatch.setattr(sys, "stdout", writing)
        refuse_overwrite(["-"], ["-", r"\\.\pipe\recon"])
        with pytest.raises(SaabError, match="same file"):
            refuse_overwrite(["-"], ["-", "-"])


def test_files_without_inodes_are_known_by_name(no_inodes, monkeypatch, tmp_path):
    monkeypatch.setattr(os.path, "normcase", ntpath.normcase)
    (tmp_path / "in").touch()
    (tmp_path / "out").touch()
    refuse_overwrite([tmp_path / "in"], [tmp_path / "out"])
    with pytest.raises(SaabError, match="is the input"):
        refuse_overwrite([tmp_path / "in"], [tmp_path / "IN"])


@pytest.mark.parametrize("grouped", [False, True])
def test_only_lists_of_inputs_have_their_wildcards_expanded(windows, monkeypatch, grouped):
    @click.command("tool", cls=Command)
    @click.argument("one")
    @click.argument("many", nargs=-1)
    def tool(one, many):
        return one, many

    monkeypatch.setattr(sys, "argv", ["program", *["tool"] * grouped, "f*.png", "f?.png", "f[1].png", "none*"])
    main = Group(commands=[tool]) if grouped else tool
    assert main(standalone_mode=False) == ("f*.png", ("f1.png", "f2.png", "f[1].png", "none*"))


@pytest.mark.parametrize(("name", "status"), [(None, 141), ("bad:name", 1)])
def test_a_closed_pipe_is_an_invalid_argument(windows, monkeypatch, name, status):
    monkeypatch.setattr(os, "_exit", sys.exit)
    with pytest.raises(SystemExit) as stop, guarded():
        raise OSError(errno.EINVAL, "Invalid argument", name)
    assert stop.value.code == status
