import json
import re
import shlex
from pathlib import Path

import pytest
from content import photograph

from saabcodec import load_kernels, write_video

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"


@pytest.mark.filterwarnings("ignore:too few blocks")
def test_every_block_of_the_tutorial_runs(run, tmp_path, monkeypatch):
    for folder, name, size in ("train", "camera", 160), ("train", "astronaut", 160), ("test", "coffee", 128):
        (tmp_path / folder).mkdir(exist_ok=True)
        write_video(tmp_path / folder / f"{name}.png", [photograph(name, size)])
    names = {}
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        for language, code in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
            if language == "python":
                exec(code, names)
            else:
                for line in code.replace("\\\n", " ").splitlines():
                    run(*shlex.split(line)[2:])
    costs = json.loads((tmp_path / "trial/summary.json").read_text())["tables"]["cost"]
    assert [(row["name"], row["kernel_bytes"] > 0) for row in costs] == [
        ("DCT", False),
        ("placebo", False),
        ("mine", True),
        ("MTS + LFNST", True),
    ]
    mine, both = (load_kernels(tmp_path / name) for name in ("mine", "both"))
    assert {bank.integer.shape for bank in mine.banks} == {(1, 64, 64), (1, 64, 128), (1, 64, 256)}
    assert both.mixes_banks and both.models and names["horizontal"][0].shape == (8, 16)
    assert (tmp_path / "sheets/kernels-8x8.png").is_file() and "mine_banks" in (tmp_path / "mine.h").read_text()
    assert names["coded"].learned_blocks > 0
