"""Compares other platforms with this one. What each leg wrote stays in its folder, for a closer look."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from content import mixed_frames, photograph
from peers import mixed_content
from PIL import Image

from portability import workflow
from portability.cases import CLIPS
from portability.environments import ROOT, own_metadata, prepare
from portability.legs import LEGS, Leg
from saabcodec import VideoFormat, write_video

PINS = json.loads((ROOT / "tests/released/pins.json").read_text())["streams"]


def write_clips(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, format in CLIPS.items():
        if format:
            write_video(folder / name, mixed_frames(format, 2))
        else:
            planes = np.frombuffer(mixed_content(VideoFormat(72, 56, "444"), 1), np.uint8).reshape(3, 56, 72)
            Image.fromarray(np.dstack(planes)).save(folder / name)
    (folder / "training").mkdir(exist_ok=True)
    for name in "camera", "astronaut":
        write_video(folder / f"training/{name}.png", [photograph(name, 192)])


def run_leg(name, leg, folder):
    """The leg's report, or None if it could not finish."""
    output, paths, command = folder / name, [ROOT, ROOT / "tests"], [sys.executable]
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir()
    if leg.system:
        command, site = prepare(leg.system, folder / "environments")
        paths += site, own_metadata(folder / "environments")
    environment = os.environ | leg.variables | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
    if subprocess.run([*command, "-m", "portability.probe", folder / "clips", output], env=environment).returncode:
        return None
    report = json.loads((output / "report.json").read_text())
    if leg.whole_workflow:
        try:
            report["workflow"] = workflow.run(command, environment, folder / "clips", output)
        except workflow.Failure as failure:
            report["workflow_fault"] = str(failure)
    return report


def faults(report, reference):
    if report is None:
        return ["it did not finish"]
    found = [f"{name} decodes differently" for name, pin in PINS.items() if report["released"].get(name) != pin]
    for line, expected in reference["encodes"].items():
        hashes = report["encodes"][line]
        if hashes["stream"] != expected["stream"]:
            found.append(f"saabenc {line}: the stream differs from this machine's")
        if hashes["decoded"] != hashes["recon"]:
            found.append(f"saabenc {line}: the decoder differs from the encoder")
    if "workflow_fault" in report:
        found.append(report["workflow_fault"])
    elif "workflow" in report and "workflow" in reference:
        found += workflow.differences(report["workflow"], reference["workflow"])
    return found


def main():
    parser = argparse.ArgumentParser(prog="portability", description=__doc__)
    parser.add_argument("legs", nargs="*", help=f"any of {', '.join(LEGS)}; by default all")
    parser.add_argument("--folder", type=Path, default=ROOT / "out/portability", help="keeps the environments too")
    arguments = parser.parse_args()
    if unknown := set(arguments.legs) - set(LEGS):
        parser.error(f"there is no leg {min(unknown)}: choose from {', '.join(LEGS)}")
    folder, reference, failed = arguments.folder.resolve(), None, False
    write_clips(folder / "clips")
    legs = {name: LEGS[name] for name in arguments.legs or LEGS}
    here = Leg(whole_workflow=any(leg.whole_workflow for leg in legs.values()))
    for name, leg in {"here": here, **legs}.items():
        start, report = time.monotonic(), run_leg(name, leg, folder)
        if not (reference := reference or report):
            return "this machine's own run failed"
        found = faults(report, reference)
        where, seconds = report["platform"] if report else "", time.monotonic() - start
        print(f"{name:8} {'FAILED' if found else 'passed'} {seconds:4.0f} s  {where}", *found, sep="\n    ", flush=True)
        failed |= bool(found)
    return failed


if __name__ == "__main__":
    sys.exit(main())
