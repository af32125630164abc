"""The files of results/; its README.md describes them."""

import csv
import fnmatch
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.extended.tools import TOOLS
from saabcodec.frames import VideoFormat
from saabcodec.io.video.spelling import parse_rate, parse_size
from saabeval.clips import Clip
from saabeval.curves.points import Curves
from saabeval.recorded.files import read_configs
from saabeval.recorded.points import Recorded

FRAMES = 1  # of each clip
OUR_POINTS, PEER_POINTS = "points.csv", "peer-points.csv"
Entry = dict[str, str]


class Store:
    def __init__(self, folder: Path) -> None:
        if not (folder / "configurations.csv").is_file():
            raise SaabError(f"{folder} has no configurations.csv; run this in a clone, or give --results DIR")
        self.folder = folder
        self.configurations = {row["name"]: row for row in self.rows("configurations.csv")}
        self.ablations = _ablations(self.configurations)
        self.peers = {row["name"]: row for row in self.rows("peers.csv")}
        for name, row in self.ablations.items():
            self.configurations[row["anchor"]]["sets"] += f" {row['sets']}"
            self.configurations.setdefault(name, row)
        self._curves: dict[tuple[str, str], Curves] = {}

    def rows(self, name: str) -> list[Entry]:
        if not (self.folder / name).exists():
            return []
        with (self.folder / name).open(newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file, restval=""))

    @cached_property
    def sets(self) -> dict[str, list[Clip]]:
        """The clips of each set, as far as tables need them. Their files need not be here."""
        sets: dict[str, list[Clip]] = {}
        for row in self.rows("clips.csv"):
            format = VideoFormat(*parse_size(row["size"]), fps=parse_rate(row["fps"]))
            clip = Clip(row["clip"], Path(row["clip"]), {"frames": FRAMES}, format, FRAMES, row["md5"])
            sets.setdefault(row["set"], []).append(clip)
        return sets

    def matching(self, patterns: Iterable[str], names: Iterable[str]) -> list[str]:
        """The names that fit each pattern in turn, such as extended-*."""
        known, found = list(names), []
        for pattern in patterns:
            if not (fitting := [name for name in known if fnmatch.fnmatchcase(name, pattern)]):
                raise SaabError(f"no configuration is named {pattern}; see {self.folder / 'configurations.csv'}")
            found += fitting
        return list(dict.fromkeys(found))

    def label(self, name: str) -> str:
        if name in self.peers:
            return self.peers[name]["label"]
        options = self.configurations[name]["options"]
        return f"saabenc {options}" if options.startswith("-") else options

    def curves(self, name: str, clip_set: str) -> Curves | None:
        """None if that has not been measured."""
        if clip_set not in self.sets:
            raise SaabError(f"{self.folder / 'clips.csv'} has no set {clip_set}; choose from {', '.join(self.sets)}")
        clips = self.sets[clip_set]
        if (name, clips[0].name) not in self._measured:
            return None
        if (name, clip_set) not in self._curves:
            self._curves[name, clip_set] = {clip: self._recorded[name].curve(clip) for clip in clips}
        return self._curves[name, clip_set]

    def recorded(self, name: str, clip: Clip, column: str) -> list[float]:
        """A column of our own points."""
        rows = (row for row in self._current if (row["config"], row["clip"]) == (name, clip.name))
        return [float(row[column]) for row in rows if row.get(column)]

    @cached_property
    def _current(self) -> list[Entry]:
        """Points of options that have since been edited do not count."""
        ours = (row for row in self.rows(OUR_POINTS) if row["config"] in self.configurations)
        return [row for row in ours if row["options"] == self.label(row["config"])]

    @cached_property
    def _measured(self) -> set[tuple[str, str]]:
        return {(row["config"], row["clip"]) for row in self._current + self.rows(PEER_POINTS)}

    @cached_property
    def _recorded(self) -> dict[str, Recorded]:
        paths = (self.folder / name for name in (OUR_POINTS, PEER_POINTS))
        return {name: recorded for path in paths if path.exists() for name, recorded in read_configs(path).items()}


def _ablations(configurations: dict[str, Entry]) -> dict[str, Entry]:
    """For each extended tool, tool-no-NAME: medium without it, or slow if medium lacks it, on the tool's own clips."""
    rows = {}
    for name, tool in TOOLS.items():
        anchor = next((f"extended-{preset}" for preset in ("medium", "slow") if preset in tool.presets), "")
        if anchor in configurations:
            switch = f"no-{name.replace('_', '-')}"
            options = f"{configurations[anchor]['options']} --{switch}"
            rows[f"tool-{switch}"] = {"sets": tool.clips, "options": options, "anchor": anchor}
    return rows
