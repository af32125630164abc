"""Trains kernels on some photographs, then codes others with and without them: python examples/demo.py OUT"""

import json
import subprocess
import sys
from pathlib import Path

import bjontegaard
import imageio.v3 as iio
from skimage import data

TRAINING = ("brick", "camera", "coffee", "coins", "grass", "gravel", "immunohistochemistry", "rocket")
TESTING = ("astronaut", "chelsea")
QPS = (37, 32, 27, 22)


def run(command: str, *arguments: object) -> None:
    """Run one of our commands, from the environment of this Python."""
    if subprocess.run([Path(sys.executable).with_name(command), *map(str, arguments)]).returncode:
        sys.exit(f"{command} failed")


def save_photographs(names: tuple[str, ...], folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        iio.imwrite(folder / f"{name}.png", getattr(data, name)())
    return [folder / f"{name}.png" for name in names]


def curve(picture: Path, work: Path, options: list[object], decoding: list[object]) -> tuple[list[float], list[float]]:
    """Bits and luma PSNR at each QP. Every stream is decoded, and must give the encoder's own picture."""
    stream, recon, decoded, report = (work / name for name in ("coded.saab", "recon.yuv", "decoded.yuv", "coded.json"))
    bits, psnrs = [], []
    for qp in QPS:
        outputs = "-o", stream, "--recon", recon, "--json", report, "--quiet"
        run("saabenc", picture, "--pix-fmt", "yuv420p", "--qp", qp, "--hash", "none", *outputs, *options)
        run("saabdec", stream, "-o", decoded, "--quiet", *decoding)
        if decoded.read_bytes() != recon.read_bytes():
            sys.exit(f"{stream} does not decode to the encoder's picture")
        summary = json.loads(report.read_text())
        bits.append(summary["bits"])
        psnrs.append(summary["psnr"]["y"])
    return bits, psnrs


def main(work: Path) -> None:
    training, testing = save_photographs(TRAINING, work / "train"), save_photographs(TESTING, work / "test")
    print(f"Training the paper's 24 Saab kernels on {len(training)} photographs", flush=True)
    run("saabtrain", *training, "-o", work / "kernels", "--augment", 4, "--holdout", 0)
    trained: list[object] = ["--kernels", work / "kernels"]
    print("Bits that strategy III saves against the DCT at equal luma PSNR, on other photographs:", flush=True)
    for preset, kernels, label in ("paper", trained, "the kernels just trained"), ("medium", [], "the shipped kernels"):
        for picture in testing:
            anchor = curve(picture, work, ["--preset", preset, "--strategy", "dct"], [])
            test = curve(picture, work, ["--preset", preset, "--strategy", "III", *kernels], kernels)
            saving = -bjontegaard.bd_rate(*anchor, *test, method="pchip")
            print(f"  {picture.stem:10} {saving:5.1f}%  preset {preset}, {label}", flush=True)
    print("Every stream decoded to the encoder's own picture.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/demo"))
