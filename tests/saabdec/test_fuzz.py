import subprocess
import sys
from pathlib import Path


def test_a_quick_fuzz_finds_nothing():
    command = [sys.executable, Path(__file__).parents[1] / "fuzz.py", "--cases", "2000"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
