"""Running jobs on this machine's cores or on a Dask cluster, and keeping each result as it arrives."""

import functools
import hashlib
import json
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import saabcodec
from saabcodec.errors import SaabError
from saabcodec.io.command import note, progress
from saabcodec.io.output import atomic_output
from saabcodec.runtime.pool import default_threads, ordered_map

Result = dict[str, Any]  # JSON
CONNECT_SECONDS = 10
# All that decides a result. Changing the tables or plots leaves the cache valid.
_SOURCES = (
    "saabcodec/**/*.py",
    "saabenc/**/*.py",
    "saabdec/**/*.py",
    "saabtrain/extract.py",
    "saabeval/measure.py",
    "saabeval/processes.py",
    "saabeval/paper/residuals.py",
)


class Job(Protocol):
    def identity(self) -> object:
        """JSON that holds all that the result depends on, the codec's version apart."""

    def run(self) -> Result: ...


@functools.cache
def codec_version() -> str:
    """A hash of the codec's sources."""
    root, sha = Path(saabcodec.__file__).parents[1], hashlib.sha256()
    for pattern in _SOURCES:
        for path in sorted(root.glob(pattern)):
            sha.update(path.read_bytes())
    return sha.hexdigest()[:12]


@dataclass(frozen=True)
class Runner:
    cache: Path
    threads: int | None = None
    scheduler: str | None = None

    def run(self, jobs: Sequence[Job], what: str) -> list[Result]:
        """The jobs' results, in order. Only those that the cache lacks are run, and equal jobs run once."""
        self.cache.mkdir(parents=True, exist_ok=True)
        keys = [hashlib.sha256(json.dumps([codec_version(), job.identity()]).encode()).hexdigest() for job in jobs]
        distinct = dict(zip(keys, jobs, strict=True))
        results = {key: result for key in distinct if (result := self._load(key)) is not None}
        missing = {key: job for key, job in distinct.items() if key not in results}
        note(f"{what}: {len(missing)} to run, {len(results)} in the cache")

        def keep(key: str, result: Result) -> None:
            results[key] = result
            with atomic_output(self.cache / f"{key}.json") as file:
                file.write(json.dumps(result).encode())

        if missing:
            with progress(len(missing), "job") as advance:
                for _ in _on_cluster(missing, keep, self.scheduler) if self.scheduler else self._here(missing, keep):
                    advance()
        return [results[key] for key in keys]

    def _load(self, key: str) -> Result | None:
        with suppress(OSError, ValueError):
            return json.loads((self.cache / f"{key}.json").read_bytes())
        return None

    def _here(self, jobs: dict[str, Job], keep: Callable[[str, Result], None]) -> Iterator[None]:
        """Threads do: compiled code runs without the GIL, and each job reads its own thread's CPU clock."""
        return ordered_map(lambda key: keep(key, jobs[key].run()), jobs, self.threads or default_threads())


def _on_cluster(jobs: dict[str, Job], keep: Callable[[str, Result], None], address: str) -> Iterator[None]:
    """The scheduler gives a lost worker's jobs to the others."""
    from distributed import Client, KilledWorker, as_completed
    from distributed.comm import resolve_address

    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        resolve_address(address)  # the client would hang on a malformed one
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise SaabError(f"no Dask scheduler answers at {address}; start one with `dask scheduler`") from None
    with client:
        if not client.nthreads():
            note(f"waiting for a worker; start one with `dask worker {address}`")
        keys = {client.submit(_on_worker, job, codec_version(), pure=False): key for key, job in jobs.items()}
        for future in as_completed(list(keys), loop=client.loop):
            try:
                keep(keys.pop(future), future.result())
            except KilledWorker:
                raise SaabError("a job died on several workers; check their memory and logs, and run again") from None
            yield


def _on_worker(job: Job, version: str) -> Result:
    if version != codec_version():
        raise SaabError("a worker runs another version of the codec; install this one there and restart the worker")
    try:
        return job.run()
    except FileNotFoundError as error:
        raise SaabError(f"a worker cannot find {error.filename}; all machines need it under that path") from None
