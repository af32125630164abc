"""The other commands on one platform: training, resuming a killed training, and a comparison.

Trained kernels may differ between versions of LAPACK, so each is compared only with the same platform's.
"""

import csv
import subprocess

TRAIN = "from saabtrain.cli import main; main(prog_name='saabtrain')"
KILLED_AFTER_A_CHECKPOINT = f"""
import os
replace = os.replace
def replace_and_die(source, target):
    replace(source, target)
    if str(target).endswith(".resume.npz"):
        os._exit(9)
os.replace = replace_and_die
{TRAIN}
"""
HEVC = "--method klt --candidates 2 --preset fast --qp 27 --holdout 0 --no-priors".split()  # which need pictures
EXTENDED = "--codec extended --preset fast --rounds 1 --candidates 2 --iterations 1 --holdout 0".split()
BD_TOLERANCE = 1e-3  # in per cent


class Failure(Exception):
    pass


def run(python, environment, clips, output):
    """The luma BD-rate of each row of the comparison."""

    def command(what, *arguments, status=0):
        result = subprocess.run([*python, *arguments], env=environment, cwd=output, capture_output=True, text=True)
        if result.returncode != status:
            raise Failure(f"{what} ended with status {result.returncode}: {result.stderr[-2000:]}")
        return result.stderr

    def same_sets(first, second):
        sets = [{path.name: path.read_bytes() for path in (output / name).glob("*.npz")} for name in (first, second)]
        if not sets[0] or sets[0] != sets[1]:
            raise Failure(f"the kernel sets `{first}` and `{second}` differ")

    pictures = clips / "training"
    command("training", "-c", TRAIN, pictures, "-o", "hevc", *HEVC, "--keep-residuals", "kept.npz")
    command("training on kept residuals", "-c", TRAIN, "--residuals", "kept.npz", "-o", "refitted", *HEVC)
    same_sets("hevc", "refitted")

    command("extended training", "-c", TRAIN, pictures, "-o", "whole", *EXTENDED)
    command("the killed training", "-c", KILLED_AFTER_A_CHECKPOINT, pictures, "-o", "resumed", *EXTENDED, status=9)
    if "resuming after round 0" not in command("resuming", "-c", TRAIN, pictures, "-o", "resumed", *EXTENDED):
        raise Failure("the killed training started afresh")
    same_sets("whole", "resumed")

    coders = "--anchor", "--preset fast --strategy dct", "--test", "--preset fast"
    command("compare", "-m", "saabeval", "compare", pictures, *coders, "-o", "compared")
    with (output / "compared/bd.csv").open(encoding="utf-8") as file:
        return {row["clip"]: float(row["bd_rate_y"]) for row in csv.DictReader(file)}


def differences(rates, expected):
    return [
        f"compare gives {clip} a BD-rate of {rates.get(clip)}, and this machine {rate}"
        for clip, rate in expected.items()
        if clip not in rates or abs(rates[clip] - rate) > BD_TOLERANCE
    ]
