from dataclasses import dataclass
from pathlib import Path

import pytest

from saabcodec import SaabError
from saabeval.running import jobs
from saabeval.running import runner as runner_module
from saabeval.running.runner import Runner


@dataclass
class Square:
    number: int
    log: list

    def identity(self):
        return self.number

    def run(self):
        if self.number < 0:
            raise SaabError("stopped")
        self.log.append(self.number)
        return {"square": self.number**2}


def test_a_stopped_sweep_resumes(tmp_path):
    runner, log = Runner(tmp_path, threads=1), []
    with pytest.raises(SaabError):
        runner.run([Square(number, log) for number in (1, 2, -1, 3)], "squares")
    results = runner.run([Square(number, log) for number in (3, 2, 1, 3)], "squares")
    assert [result["square"] for result in results] == [9, 4, 1, 9]
    assert log == [1, 2, 3]


def test_a_damaged_entry_or_a_new_codec_runs_again(tmp_path, monkeypatch):
    runner, log = Runner(tmp_path), []
    runner.run([Square(2, log)], "squares")
    next(tmp_path.iterdir()).write_text("{")
    runner.run([Square(2, log)], "squares")
    monkeypatch.setattr(runner_module, "codec_version", lambda: "newer")
    runner.run([Square(2, log)], "squares")
    assert log == [2, 2, 2]


def test_the_version_covers_all_code_that_measures():
    root = Path(jobs.__file__).parents[2]
    found = [[path.relative_to(root).as_posix() for path in root.glob(pattern)] for pattern in jobs._SOURCES]
    measuring = {"saabcodec/psnr.py", "saabeval/metrics/ms_ssim.py", "saabeval/coders/recon.py", "saabeval/clips.py"}
    assert all(found) and measuring <= {path for paths in found for path in paths}
