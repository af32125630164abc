"""Runs on each platform, with only saabcodec's own dependencies: python -m portability.probe CLIPS OUTPUT

It writes the hashes of all that it codes, and what it ran on, to OUTPUT/report.json.
"""

import contextlib
import hashlib
import json
import platform
import sys
from importlib.metadata import version
from pathlib import Path

import saabdec
import saabdec.cli
import saabenc.cli
from portability.cases import ENCODES
from saabcodec.native.target import cpu

RELEASED = Path(__file__).resolve().parents[1] / "released"


def decode_released():
    hashes = {}
    for name in json.loads((RELEASED / "pins.json").read_text())["streams"]:
        own = RELEASED / ("kernels-v2" if name.startswith("extended") else "kernels-v1")
        frames = saabdec.decode(RELEASED / name, own if "own-folder" in name else None)
        hashes[name] = sha256(b"".join(plane.tobytes() for frame in frames for plane in frame.planes))
    return hashes


def encode_and_decode(arguments, stem):
    paths = {"stream": f"{stem}.saab", "recon": f"{stem}-recon.yuv", "decoded": f"{stem}.yuv"}
    outputs = ["-o", paths["stream"], "--recon", paths["recon"], "-q"]
    saabenc.cli.main([*arguments.split(), *outputs], standalone_mode=False)
    saabdec.cli.main([paths["stream"], "-o", paths["decoded"], "-q"], standalone_mode=False)
    return {kind: sha256(Path(path).read_bytes()) for kind, path in paths.items()}


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def main(clips, output):
    with contextlib.chdir(clips):
        encodes = {line: encode_and_decode(line, output / str(number)) for number, line in enumerate(ENCODES)}
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy"))
    where = f"{cpu()[0]} {cpu()[1]}, Python {platform.python_version()}, {libraries}"
    report = {"platform": where, "released": decode_released(), "encodes": encodes}
    (output / "report.json").write_text(json.dumps(report, indent=2))


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
