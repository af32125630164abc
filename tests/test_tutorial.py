import re
import shlex
from pathlib import Path

import pytest
from content import photograph

from saabcodec import load_kernels, write_video

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"


@pytest.mark.filterwarnings("ignore:too few blocks")
def test_every_block_of_the_tutorial_runs(run, tmp_path, monkeypatch):
    for folder, name, size in ("train", "camera", 384), ("train", "astronaut", 384), ("test", "coffee", 128):
        (tmp_path / folder).mkdir(exist_ok=True)
        write_video(tmp_path / folder / f"{name}.png", [photograph(name, size)])
    names = {}
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        for language, code in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
            if language == "python":
                exec(code, names)
            else:
                for line in code.splitlines():
                    run(*shlex.split(line)[2:])
    assert names["coded"].learned_blocks > 0
    assert "mean" in (tmp_path / "against-dct/bd.csv").read_text()
    assert {bank.integer.shape for bank in load_kernels(tmp_path / "mine").banks} == {(1, 64, 64), (1, 64, 256)}
    assert (tmp_path / "sheets/kernels-16x16.png").is_file() and len(load_kernels(tmp_path / "formulas").banks) == 2
