"""Running jobs on this machine's cores or on a Dask cluster, and keeping each result as it arrives."""

import hashlib
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from saabcodec.io.command import note, progress
from saabcodec.io.output import atomic_output
from saabcodec.runtime.pool import default_threads, ordered_map
from saabeval.running.jobs import Job, Result, codec_version
from saabeval.running.processes import stop_programs

Keep = Callable[[str, Result], None]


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
            with progress(len(missing), "job") as advance, ExitStack() as stack:
                stack.callback(stop_programs)  # those of other jobs, if one fails or a signal comes
                for _ in self._there(missing, keep) if self.scheduler else self._here(missing, keep):
                    advance()
        return [results[key] for key in keys]

    def _load(self, key: str) -> Result | None:
        with suppress(OSError, ValueError):
            return json.loads((self.cache / f"{key}.json").read_bytes())
        return None

    def _here(self, jobs: dict[str, Job], keep: Keep) -> Iterator[None]:
        """Threads do: compiled code runs without the GIL, and each job reads its own thread's CPU clock."""
        return ordered_map(lambda key: keep(key, jobs[key].run()), jobs, self.threads or default_threads())

    def _there(self, jobs: dict[str, Job], keep: Keep) -> Iterator[None]:
        from saabeval.running.cluster import run_on_cluster  # Dask takes a second to import

        return itertools.starmap(keep, run_on_cluster(jobs, str(self.scheduler)))
