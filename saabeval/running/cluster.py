"""Jobs on a Dask cluster. Only the workers need this package."""

import logging
import pickle
import socket
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, as_completed
from distributed.comm import resolve_address

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabeval.running.jobs import Job, Result, codec_version

CONNECT_SECONDS = 10


def run_on_cluster(jobs: Mapping[str, Job], address: str) -> Iterator[tuple[str, Result]]:
    """Each key and its job's result, as they arrive. The scheduler gives a lost worker's jobs to the others."""
    client = _connect(address)
    try:
        for key, outcome in _outcomes(client, jobs, address):
            if "error" in outcome:
                raise SaabError(outcome["error"])
            yield key, outcome["result"]
    finally:
        client.close()


def _connect(address: str) -> Client:
    for name in ("client", "batched", "core", "comm"):  # they log a lost connection with tracebacks
        logging.getLogger(f"distributed.{name}").setLevel(logging.CRITICAL)
    try:
        resolve_address(address)  # the client would hang on a malformed one
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise SaabError(f"no Dask scheduler answers at {address}; start one with `dask scheduler`") from None


def _outcomes(client: Client, jobs: Mapping[str, Job], address: str) -> Iterator[tuple[str, dict[str, Any]]]:
    try:
        if not client.nthreads():
            note(f"waiting for a worker; start one with `dask worker {address}`")
        unpack, keys = _unpacker(), {}
        for key, job in jobs.items():
            parcel = cloudpickle.dumps((_on_worker, codec_version(), cloudpickle.dumps(job)))
            keys[client.submit(unpack, parcel, pure=False)] = key
        for future in as_completed(list(keys), loop=client.loop):
            yield keys.pop(future), future.result()
    except KilledWorker:
        raise SaabError("a job died on several workers; check their memory and logs, and run again") from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        raise SaabError(
            f"the Dask scheduler at {address} was lost; start it and run again, and the finished points are reused"
        ) from None


def _unpacker() -> Callable[[bytes], dict[str, Any]]:
    """A local function travels as code, so that a machine without this package can say so."""

    def saabeval_job(parcel: bytes) -> dict[str, Any]:
        try:
            function, *arguments = pickle.loads(parcel)
            return function(*arguments)
        except ImportError as error:
            package = str(error.name).partition(".")[0]
            return {"error": f"a Dask worker lacks {package}; run pip install '.[eval]' there, and restart it"}

    return saabeval_job


def _on_worker(version: str, job: bytes) -> dict[str, Any]:
    worker = f"the worker {socket.gethostname()}"
    if version != codec_version():
        return {"error": f"{worker} runs another version of the codec; install this one there and restart the worker"}
    try:
        opened: Job = pickle.loads(job)
        opened.check()
        return {"result": opened.run()}
    except FileNotFoundError as error:
        return {"error": f"{worker} cannot find {error.filename}; all machines need it under that path"}
    except (OSError, SaabError) as error:
        return {"error": f"on {worker}: {error}"}
