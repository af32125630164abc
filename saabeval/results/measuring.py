"""Measures the named configurations, and replaces their rows in points.csv."""

import csv
import hashlib
import io
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabeval.clips import Clip, open_clips
from saabeval.coders.own import Own
from saabeval.coders.parse import Coder, parse_coder
from saabeval.coders.x265 import X265
from saabeval.curves.points import Curves
from saabeval.curves.sweep import sweep
from saabeval.recorded.columns import COSTS
from saabeval.report.page import write_text
from saabeval.results.store import FRAMES, OUR_POINTS, Entry, Store
from saabeval.running.jobs import codec_version
from saabeval.running.runner import Runner

DECIMALS = 4
DIGEST_LETTERS = 12
_FIGURES = ("qp", "frames", "bytes", "psnr_y", "psnr_u", "psnr_v", "encode_seconds", "decode_seconds")
_COLUMNS = ("config", "clip", *_FIGURES, "options", "kernels", "version", *COSTS)


def measure_points(store: Store, folder: Path, patterns: Sequence[str], sets: Sequence[str], runner: Runner) -> None:
    """Without patterns, what has no points yet, or points of other options or kernels.

    The configurations of one run take turns, so that their times can be compared. Each set is saved as it ends.
    """
    if unknown := set(sets) - store.sets.keys():
        raise SaabError(f"there is no set of clips {min(unknown)}; choose from {', '.join(store.sets)}")
    coders = _coders(store, patterns)
    present = {(row["config"], row["clip"], row["options"], row["kernels"]) for row in store.rows(OUR_POINTS)}

    def is_wanted(name: str, clip_set: str) -> bool:
        needed = {(name, clip.name, store.label(name), _kernels(coders[name])) for clip in store.sets[clip_set]}
        return clip_set in store.configurations[name]["sets"].split() and (bool(patterns) or not needed <= present)

    work = {used: [name for name in coders if is_wanted(name, used)] for used in sets or store.sets}
    clips = {used: _find_clips(store.sets[used], folder) for used in work if work[used]}
    for used in clips:
        note(f"on {used}: {', '.join(work[used])}")
        curves = sweep(clips[used], {name: coders[name] for name in work[used]}, runner)
        _save(store, [row for name in curves for row in _entries(name, store.label(name), coders[name], curves[name])])
    note("`make results` draws the tables and plots" if clips else "there is nothing to measure")


def _coders(store: Store, patterns: Sequence[str]) -> dict[str, Coder]:
    """One that cannot run here, as for want of its kernels, is left out unless it was asked for by its whole name."""
    coders = {}
    for name in store.matching(patterns or ["*"], store.configurations):
        try:
            coders[name] = parse_coder(store.configurations[name]["options"])
        except SaabError as error:
            if name in patterns:
                raise
            note(f"warning: {name} is left out: {error}")
    return coders


def _find_clips(listed: list[Clip], folder: Path) -> list[Clip]:
    """By name, anywhere below the folder."""
    paths = []
    for clip in listed:
        path = next(folder.rglob(clip.name), None)
        if path is None:
            raise SaabError(f"{clip.name} is nowhere in {folder}; clips.csv says where it comes from")
        if hashlib.md5(path.read_bytes(), usedforsecurity=False).hexdigest() != clip.digest:
            raise SaabError(f"{path} is not the clip of the recorded points; its MD5 should be {clip.digest}")
        paths.append(str(path))
    return open_clips(paths, frames=FRAMES)


def _kernels(coder: Coder) -> str:
    return (coder.digest or "")[:DIGEST_LETTERS] if isinstance(coder, Own) else ""


def _entries(name: str, label: str, coder: Coder, curves: Curves) -> list[Entry]:
    version = coder.version.split()[-1] if isinstance(coder, X265) else codec_version()
    same = {"config": name, "options": label, "kernels": _kernels(coder), "version": version}
    cost = coder.cost()._asdict() if isinstance(coder, Own) else {}
    return [
        same
        | {"clip": clip.name}
        | {key: _spelled((asdict(point) | point.scores | cost).get(key)) for key in (*_FIGURES, *COSTS)}
        for clip, points in curves.items()
        for point in points
    ]


def _spelled(number: float | None) -> str:
    return "" if number is None else str(round(number, DECIMALS))


def _save(store: Store, new: list[Entry]) -> None:
    """In the table's order. Points of a configuration that has left the table go too."""
    order = {name: place for place, name in enumerate(store.configurations)}
    replaced = {(row["config"], row["clip"]) for row in new}
    kept = [row for row in store.rows(OUR_POINTS) if row["config"] in order]
    rows = [row for row in kept if (row["config"], row["clip"]) not in replaced] + new
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(sorted(rows, key=lambda row: (order[row["config"]], row["clip"], int(row["qp"]))))
    write_text(store.folder / OUR_POINTS, text.getvalue())
