import errno
import os
import tempfile
from pathlib import Path

import pytest

from saabcodec.runtime.cache import cached


@pytest.mark.parametrize("has_spare", [True, False] if hasattr(os, "getuid") else [False])
def test_a_nearly_full_disk_is_named_once(tmp_path, monkeypatch, capsys, has_spare):
    """It takes the probe's byte, and no entry."""
    monkeypatch.setenv("SAAB_CACHE_DIR", str(tmp_path / "full"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    write = Path.write_bytes

    def write_what_fits(path, data):
        if tmp_path / "full" in path.parents or not has_spare:
            write(path, data[:1])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", write_what_fits)
    assert cached("entry", lambda: b"first") == b"first" and cached("other", lambda: b"other") == b"other"
    assert cached("entry", lambda: b"again") == (b"first" if has_spare else b"again")
    [line] = capsys.readouterr().err.splitlines()
    assert str(tmp_path / "full") in line and "No space left" in line and "SAAB_CACHE_DIR" in line
    assert ("every run" in line) != has_spare
    assert {path.suffix for path in (tmp_path / "full/saabcodec").iterdir()} == {".lock"}
