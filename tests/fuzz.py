"""A seeded mutation fuzzer for the stream, Y4M and kernel parsers, with bounds checks on.

    python tests/fuzz.py --cases 100000

A case passes if it succeeds or raises SaabError. Any other exception or warning is printed with the command that
repeats it. A crash or a hang ends the run with a stack dump, and --verbose shows which case it was.
"""

import argparse
import faulthandler
import os
import random
import subprocess
import sys
import tempfile
import traceback
import warnings
import zlib
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # or tests/saabcodec would pass for the package
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from peers import mixed_content
from synthetic import Options, random_kernels, random_options, synthesize

from saabcodec import SaabError, VideoFormat, load_kernels, read_video, save_kernels
from saabcodec.headers.nal import START_CODE
from saabcodec.io.video import y4m
from saabcodec.kernels import pack_kernels, unpack_kernels
from saabdec.api import decode_pictures
from saabdec.info import StreamInfo

HANG_SECONDS = 60
SYNTHETIC_STREAMS = 40
WORDS = (
    b"\0\0\1",
    b"\0\0\3",
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\x80",
    b"-1",
    b"0",
    b"9" * 12,
    b"1e999",
    b"NaN",
    b"null",
)
WORDS += (b"\n", b" ", b":", b"[]", b"{}", b"FRAME\n", b" W0", b" H16384", b" F0:0", b" A1:0", b" C444p16", b" Im")
PACKED_PREFIX = 10  # bytes before the deflated part of embedded kernels


def mutate(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 1, 2, 4, 12))):
        at = rng.randrange(min(len(data), rng.choice((120, len(data), len(data)))) or 1)  # headers come first
        length, source = rng.choice((1, 1, 2, 4, 30)), rng.randrange(len(data) or 1)
        match rng.randrange(10):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + length]
            case 2:
                data[at : at + rng.randrange(3)] = rng.choice(WORDS)
            case 3:
                data[at:at] = data[source : source + length]
            case 4:
                data[at : at + length] = rng.choice((rng.randbytes(length), b"\xff" * length))
            case _ if data:
                data[at] ^= 1 << rng.randrange(8)
    return bytes(data)


def mutate_units(rng, stream, other):
    """Mutate one NAL unit, drop it, or put one of either stream before it."""
    units = stream.split(START_CODE)
    at = rng.randrange(1, len(units))
    stranger = rng.choice(rng.choice((stream, other)).split(START_CODE))
    units[at : at + 1] = rng.choice([[mutate(rng, units[at])]] * 6 + [[], [stranger], [stranger, units[at]]])
    return START_CODE.join(units)


def y4m_file(format, frames):
    return y4m.header_line(format) + (y4m.FRAME_LINE + mixed_content(format, 1)) * frames


def encode(format, kernels, *options):
    """By the command, since the encoder need not be compiled with bounds checks."""
    command = [sys.executable, "-c", "from saabenc.cli import main; main()", "-", "-o", "-", "-q", "--qp", "22"]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "0"}
    command += ["--kernels", kernels, *options]
    return subprocess.run(
        command, input=y4m_file(format, 2), env=environment, stdout=subprocess.PIPE, check=True
    ).stdout


class Targets:
    """Each target makes one input from a seed and feeds it to a parser."""

    def __init__(self, folder):
        self.folder, rng = folder, random.Random(0)
        self.kernels, self.small = random_kernels(), random_kernels(sizes=(4,), contexts=False)
        save_kernels(self.kernels, folder / "all")
        save_kernels(self.small, folder / "small")
        self.packed = pack_kernels(self.small)
        self.streams = [synthesize(random_options(rng), seed) for seed in range(SYNTHETIC_STREAMS)]
        self.streams.append(synthesize(Options(16, 16, orders=(0, 2, 1), hidden=(1,))))
        self.learned_streams = [
            encode(VideoFormat(63, 47), folder / "all"),
            encode(VideoFormat(40, 72, "444", 10), folder / "all", "--strategy", "I", "--wavefronts"),
            encode(VideoFormat(48, 24, "422"), folder / "small", "--embed-kernels", "--hash", "none"),
        ]
        self.clips = [y4m_file(VideoFormat(5, 3, *kind), 2) for kind in (("420", 8), ("400", 10), ("444", 12))]
        for stream in self.streams + self.learned_streams:
            self.decode(stream, inspect=True)

    def decode(self, stream, inspect):
        report = StreamInfo()
        for picture in decode_pictures(stream, self.kernels, 1, inspect):
            report.add(picture)
        if inspect and report.frames:
            report.describe()

    def stream(self, rng, seeds=None):
        seed = rng.choice(seeds or self.streams)
        mutant = mutate(rng, seed) if rng.random() < 0.4 else mutate_units(rng, seed, rng.choice(self.streams))
        self.decode(mutant, inspect=rng.random() < 0.2)

    def learned(self, rng):
        self.stream(rng, self.learned_streams)

    def syntax(self, rng):
        """Few mutants get as far as the loop filters. These streams are valid, so all do."""
        try:
            self.decode(synthesize(random_options(rng), rng.random()), inspect=False)
        except SaabError as error:
            raise AssertionError("a valid stream was refused") from error

    def y4m(self, rng):
        (self.folder / "clip.y4m").write_bytes(mutate(rng, rng.choice(self.clips)))
        read_video(self.folder / "clip.y4m", note=lambda text: None)

    def embedded(self, rng):
        prefix, body = self.packed[:PACKED_PREFIX], zlib.decompress(self.packed[PACKED_PREFIX:])
        unpack_kernels(rng.choice((mutate(rng, self.packed), prefix + zlib.compress(mutate(rng, body)))))

    def kernel_folder(self, rng):
        path = rng.choice(sorted((self.folder / "small").iterdir()))
        intact = path.read_bytes()
        path.write_bytes(mutate(rng, intact))
        try:
            load_kernels(self.folder / "small")
        finally:
            path.write_bytes(intact)


WEIGHTS = {"stream": 45, "learned": 20, "syntax": 3, "y4m": 12, "embedded": 8, "kernel_folder": 12}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case, which is also its seed")
    parser.add_argument("--verbose", action="store_true", help="print each case's number before it runs")
    arguments, outcomes = parser.parse_args(), Counter()
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as folder:
        targets = Targets(Path(folder))
        warnings.simplefilter("error")
        for case in range(arguments.first, arguments.first + arguments.cases):
            if arguments.verbose:
                print(case, flush=True)
            outcomes[run_case(targets, case)] += 1
    faulthandler.cancel_dump_traceback_later()
    for name in WEIGHTS:
        print(f"{name:14}", *(f"{outcomes[name, kind]:7} {kind}" for kind in ("accepted", "refused", "failed")))
    return any(kind == "failed" for _, kind in outcomes)


def run_case(targets, case):
    rng = random.Random(case)
    (name,) = rng.choices(list(WEIGHTS), list(WEIGHTS.values()))
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
    try:
        getattr(targets, name)(rng)
    except SaabError:
        return name, "refused"
    except Exception:
        print(f"{traceback.format_exc()}repeat with: python tests/fuzz.py --first {case} --cases 1\n", flush=True)
        return name, "failed"
    return name, "accepted"


if __name__ == "__main__":
    sys.exit(main())
