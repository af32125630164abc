"""The words in braces that a `cmd:` coder fills in."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from saabeval import FULL_CURVE
from saabeval.clips import Clip

FILES = {
    "input": "input.yuv",
    "y4m": "input.y4m",
    "png": "input.png",
    "stream": "stream.bin",
    "recon": "recon.yuv",
    "recon_png": "recon.png",
}
NUMBERS = ("width", "height", "frames", "depth", "chroma", "pix_fmt", "fps", "fps_round", "fps_num", "fps_den", "qp")
_NEEDED = (("input", "y4m", "png"), ("qp",), ("stream",), ("recon", "recon_png"))  # one of each
_PLACEHOLDER = re.compile(r"\{(\w+)(?:(?<=\{qp):[^{}]*)?\}")
_OWN_SETTINGS = re.compile(r"\{qp:([^{}]*)\}")
_STREAM_SUFFIX = re.compile(r"\{stream\}(\.\w+)")


def used_in(words: Iterable[str]) -> set[str]:
    return {name for word in words for name in _PLACEHOLDER.findall(word)}


def check_placeholders(label: str, words: Sequence[str]) -> None:
    used = used_in(words)
    if unknown := sorted(used - {*FILES, *NUMBERS}):
        raise click.UsageError(f"cmd: has no {{{unknown[0]}}}; it fills in {_braced([*FILES, *NUMBERS])}")
    if missing := [names[0] for names in _NEEDED if used.isdisjoint(names)]:
        raise click.UsageError(f'"{label}" needs {_braced(missing)} among its words')
    if {"recon", "recon_png"} <= used:
        raise click.UsageError(f'"{label}" has both {{recon}} and {{recon_png}}, but only one is measured; drop one')


def own_settings(words: Sequence[str]) -> tuple[float, ...]:
    """The numbers of {qp:0.5,1,2,4}, for a program whose quality is on another scale than the sweep's QPs."""
    lists = {text for word in words for text in _OWN_SETTINGS.findall(word)}
    if len(lists) > 1:
        raise click.UsageError("cmd: takes one list of settings; write {qp} where it is needed again")
    numbers = [number for text in lists for number in text.split(",")]
    if not all(re.fullmatch(r"-?\d*\.?\d+", number) for number in numbers):
        raise click.UsageError(f"{{qp:{lists.pop()}}} must list numbers, as in {{qp:0.5,1,2,4}}")
    distinct = tuple(dict.fromkeys(float(number) if "." in number else int(number) for number in numbers))
    if 0 < len(distinct) < FULL_CURVE:
        raise click.UsageError(f"a BD figure needs {FULL_CURVE} or more different points in {{qp:{lists.pop()}}}")
    return distinct


def scratch_files(words: Sequence[str], folder: Path) -> dict[str, Path]:
    """The files that the words use. {stream}.avif gives the stream that extension, for programs that go by it."""
    files = {name: folder / FILES[name] for name in used_in(words) & FILES.keys()}
    suffixes = [suffix for word in words for suffix in _STREAM_SUFFIX.findall(word)]
    return files | {"stream": files["stream"].with_suffix(suffixes[0])} if suffixes else files


def filled(words: Sequence[str], files: dict[str, Path], clip: Clip, qp: float | None) -> list[str]:
    format = clip.format
    values = files | {
        "width": format.width,
        "height": format.height,
        "frames": clip.count,
        "depth": format.bit_depth,
        "chroma": format.chroma,
        "pix_fmt": clip.pixel_format.planar_name,
        "fps": f"{float(format.fps):g}",
        "fps_round": max(round(format.fps), 1),
        "fps_num": format.fps.numerator,
        "fps_den": format.fps.denominator,
        "qp": qp,
    }
    return [
        _PLACEHOLDER.sub(lambda found: str(values[found[1]]), _STREAM_SUFFIX.sub("{stream}", word)) for word in words
    ]


def _braced(names: Iterable[str]) -> str:
    return " ".join(f"{{{name}}}" for name in names)
