import os

import pytest

from saabcodec import SaabError
from saabcodec.io.output import atomic_folder, atomic_output, refuse_overwrite

MANIFEST = '{"format": "saabcodec-kernels"}'


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "out") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"out": "old"}


def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / ("é" * 127), tmp_path / "link"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    with atomic_output(link) as file:
        file.write(b"new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_fifo_is_written_directly(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    reader = os.open(tmp_path / "fifo", os.O_RDONLY | os.O_NONBLOCK)
    with atomic_output(tmp_path / "fifo") as file:
        file.write(b"through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)


@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("missing/out", "no folder")])
def test_impossible_outputs_fail_at_once(tmp_path, name, message):
    with pytest.raises(SaabError, match=message), atomic_output(tmp_path / name):
        pytest.fail("the block ran")


def test_a_new_kernel_set_replaces_only_the_old_one(tmp_path):
    for name in ("manifest.json", "sbt_00.npz", "sbt_01.npz", "notes.txt"):
        (tmp_path / name).write_text(MANIFEST)
    with atomic_folder(tmp_path) as staging:
        for name in ("manifest.json", "sbt_00.npz"):
            (staging / name).write_text("new")
    assert contents(tmp_path) == {"manifest.json": "new", "sbt_00.npz": "new", "notes.txt": MANIFEST}


def test_a_failed_folder_never_appears(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_folder(tmp_path / "a" / "b") as staging:
        (staging / "sbt_00.npz").write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {}


def test_another_programs_manifest_is_left_alone(tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "an app"}')
    with pytest.raises(SaabError, match="not a kernel set's"), atomic_folder(tmp_path):
        pytest.fail("the block ran")


@pytest.mark.parametrize("make_link", [os.link, os.symlink])
def test_an_input_is_known_under_any_name(tmp_path, make_link):
    (tmp_path / "in").touch()
    make_link(tmp_path / "in", tmp_path / "out")
    with pytest.raises(SaabError, match="is the input"):
        refuse_overwrite([tmp_path / "in"], [None, tmp_path / "out"])


def test_outputs_must_differ_unless_they_are_devices(tmp_path):
    refuse_overwrite(["-"], ["-", os.devnull, os.devnull])
    for outputs in (["-", "-"], [tmp_path / "new", f"{tmp_path}/./new"]):
        with pytest.raises(SaabError, match="same file"):
            refuse_overwrite([], outputs)
