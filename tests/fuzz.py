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
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # or tests/saabcodec would pass for the package
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from fuzz_extended import SMALL_SET, ExtendedTargets
from mutations import decode, decode_mutant, decode_valid, mutate
from peers import mixed_content
from synthetic import SETS_OF_EVERY_KIND, Options, random_kernels, random_options, random_set, synthesize

from saabcodec import SaabError, VideoFormat, load_kernels, read_video, save_kernels
from saabcodec.io.video import y4m
from saabcodec.kernels import pack_kernels, unpack_kernels

HANG_SECONDS = 60
SYNTHETIC_STREAMS = 40
PACKED_PREFIX = 10  # bytes before the deflated part of embedded kernels

KERNEL_SETS = {
    "usual": random_kernels(),
    "small": random_kernels(sizes=(4,), contexts=False),
    "small-2": random_set({4: SETS_OF_EVERY_KIND["primary"][4], 8: {"kind": "full", "rows": 3}}, "by_qp"),
    "small-mixed": random_set({4: [{"kind": "separable"}, {"kind": "full", "rows": 3, "count": 37}]}, "choice"),
    "small-extended": SMALL_SET,
    **{name: random_set(shapes, "by_qp") for name, shapes in SETS_OF_EVERY_KIND.items()},
}
PARSED_SETS = "small", "small-2", "small-extended"  # whose folders and packed forms are mutated
# The streams that are mutated: a clip's format, one of KERNEL_SETS or None for the default, and saabenc's options.
SEEDS = [
    (VideoFormat(63, 47), "usual", ""),
    (VideoFormat(40, 72, "444", 10), "usual", "--strategy I --wavefronts"),
    (VideoFormat(48, 24, "422"), "small", "--embed-kernels --hash none"),
    (VideoFormat(48, 24), "small-2", "--embed-kernels --hash none"),
    (VideoFormat(48, 24), "small-mixed", "--embed-kernels --hash none"),
    *((VideoFormat(64, 40), name, "--strategy I --hash none") for name in SETS_OF_EVERY_KIND),
    (VideoFormat(64, 48), None, "--qp-map {folder}/offsets.txt"),
    (VideoFormat(24, 16), "small-extended", "--codec extended --embed-kernels --hash none"),
]


def y4m_file(format, frames):
    return y4m.header_line(format) + (y4m.FRAME_LINE + mixed_content(format, 1)) * frames


def random_shape(rng, size):
    """Any bank of three kernels that is quick to make."""
    length = rng.randint(1, min(size**2, 200))
    rows = rng.randint(1, min(length, 40))
    secondary = {"kind": "secondary", "rows": rows, "length": length, "primary": rng.random() < 0.5}
    return rng.choice(({"kind": "separable"}, {"kind": "full", "rows": rows}, secondary))


def encode(folder, format, kernels, options):
    """By the command, since the encoder need not be compiled with bounds checks."""
    command = [sys.executable, "-c", "from saabenc.cli import main; main()", "-", "-o", "-", "-q", "--qp", "22"]
    command += ["--kernels", folder / kernels] if kernels else []
    command += [word.format(folder=folder) for word in options.split()]
    settings = {"env": os.environ | {"NUMBA_BOUNDSCHECK": "0"}, "stdout": subprocess.PIPE, "check": True}
    return subprocess.run(command, input=y4m_file(format, 2), **settings).stdout


class Targets:
    """Each target makes one input from a seed and feeds it to a parser."""

    WEIGHTS: ClassVar = {
        "stream": 35,
        "learned": 28,
        "other_kernels": 2,
        "syntax": 3,
        "y4m": 12,
        "embedded": 8,
        "kernel_folder": 12,
    }

    def __init__(self, folder):
        self.folder, rng = folder, random.Random(0)
        for name, kernels in KERNEL_SETS.items():
            save_kernels(kernels, folder / name)
        self.packed = [pack_kernels(KERNEL_SETS[name]) for name in PARSED_SETS]
        self.streams = [synthesize(random_options(rng), seed) for seed in range(SYNTHETIC_STREAMS)]
        self.streams.append(synthesize(Options(16, 16, orders=(0, 2, 1), hidden=(1,))))
        (folder / "offsets.txt").write_text("0 9 -7 2\n20 0 0 -3\n1 1 -12 5\n")
        self.coded = [(encode(folder, format, name, options), name) for format, name, options in SEEDS]
        self.clips = [y4m_file(VideoFormat(5, 3, *kind), 2) for kind in (("420", 8), ("400", 10), ("444", 12))]
        for stream, name in [*((stream, None) for stream in self.streams), *self.coded]:
            decode(stream, KERNEL_SETS.get(name), inspect=True)

    def any_stream(self, rng):
        return rng.choice(rng.choice((self.streams, [stream for stream, _ in self.coded])))

    def stream(self, rng):
        decode_mutant(rng, rng.choice(self.streams), self.any_stream(rng))

    def learned(self, rng):
        seed, name = rng.choice(self.coded)
        decode_mutant(rng, seed, self.any_stream(rng), KERNEL_SETS.get(name))

    def other_kernels(self, rng):
        """No mutant of a set keeps its digest. So a stream is given that of a valid set with other shapes or models."""
        written, stream = KERNEL_SETS["mixed"], next(stream for stream, name in self.coded if name == "mixed")
        shapes = {size: [random_shape(rng, size) for _ in range(rng.randint(1, 2))] for size in (4, 8, 16, 32)}
        banks = random_set(shapes).banks
        claimed = replace(written, banks=banks)
        if rng.random() < 0.3:
            shape = rng.choice(((0, 4352), (1, 4352), (52, 4352), (53, 4352), (4352,), (2, 100), (1, 1, 4352)))
            model = np.full(shape, rng.choice((0, 125, 126, 255)), rng.choice((np.uint8, np.int16)))
            contexts = rng.choice((None, written.contexts, written.contexts[:100]))
            claimed = replace(claimed, contexts=contexts, models=rng.choice(({}, {"contexts_by_qp": model})))
        decode(stream.replace(written.digest, claimed.digest), claimed)

    def syntax(self, rng):
        """Few mutants get as far as the loop filters. These streams are valid, so all do."""
        decode_valid(synthesize(random_options(rng), rng.random()))

    def y4m(self, rng):
        (self.folder / "clip.y4m").write_bytes(mutate(rng, rng.choice(self.clips)))
        read_video(self.folder / "clip.y4m", note=lambda text: None)

    def embedded(self, rng):
        packed = rng.choice(self.packed)
        prefix, body = packed[:PACKED_PREFIX], zlib.decompress(packed[PACKED_PREFIX:])
        unpack_kernels(rng.choice((mutate(rng, packed), prefix + zlib.compress(mutate(rng, body)))))

    def kernel_folder(self, rng):
        path = rng.choice(sorted((self.folder / rng.choice(PARSED_SETS)).iterdir()))
        intact = path.read_bytes()
        path.write_bytes(mutate(rng, intact))
        try:
            load_kernels(path.parent)
        finally:
            path.write_bytes(intact)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case, which is also its seed")
    parser.add_argument("--verbose", action="store_true", help="print each case's number before it runs")
    parser.add_argument("--extended", action="store_true", help="only the targets of the extended codec")
    arguments, outcomes = parser.parse_args(), Counter()
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as folder:
        groups = [ExtendedTargets(), *([] if arguments.extended else [Targets(Path(folder))])]
        targets = {name: (getattr(group, name), weight) for group in groups for name, weight in group.WEIGHTS.items()}
        warnings.simplefilter("error")
        for case in range(arguments.first, arguments.first + arguments.cases):
            if arguments.verbose:
                print(case, flush=True)
            outcomes[run_case(targets, case, " --extended" * arguments.extended)] += 1
    faulthandler.cancel_dump_traceback_later()
    for name in targets:
        print(f"{name:16}", *(f"{outcomes[name, kind]:7} {kind}" for kind in ("accepted", "refused", "failed")))
    return any(kind == "failed" for _, kind in outcomes)


def run_case(targets, case, flags):
    rng = random.Random(case)
    (name,) = rng.choices(list(targets), [weight for _, weight in targets.values()])
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
    try:
        targets[name][0](rng)
    except SaabError:
        return name, "refused"
    except Exception:
        print(
            f"{traceback.format_exc()}repeat with: python tests/fuzz.py --first {case} --cases 1{flags}\n", flush=True
        )
        return name, "failed"
    return name, "accepted"


if __name__ == "__main__":
    sys.exit(main())
