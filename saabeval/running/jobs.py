"""What a job is, and the version of the code that its result depends on."""

import functools
import hashlib
from pathlib import Path
from typing import Any, Protocol

import saabcodec

Result = dict[str, Any]  # JSON
# All that decides a result. Changing the tables or plots leaves the cache valid.
_SOURCES = (
    "saabcodec/**/*.py",
    "saabenc/**/*.py",
    "saabdec/**/*.py",
    "saabtrain/hevc/extract.py",
    "saabeval/clips.py",
    "saabeval/coders/*.py",
    "saabeval/kernels/costs.py",
    "saabeval/metrics/*.py",
    "saabeval/running/processes.py",
    "saabeval/paper/residuals.py",
)


class Job(Protocol):
    def identity(self) -> object:
        """JSON that holds all that the result depends on, the codec's version apart."""

    def check(self) -> None:
        """Raise if this machine's programs are not those of `identity`. A worker calls it before `run`."""
        return None

    def run(self) -> Result: ...


@functools.cache
def codec_version() -> str:
    """A hash of the codec's sources."""
    root, sha = Path(saabcodec.__file__).parents[1], hashlib.sha256()
    for pattern in _SOURCES:
        for path in sorted(root.glob(pattern)):
            sha.update(path.read_bytes())
    return sha.hexdigest()[:12]
