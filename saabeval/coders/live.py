"""What the coders share that are run, rather than read from a file."""

import hashlib
import os
import shlex
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import click

from saabcodec.errors import SaabError
from saabeval.clips import Clip
from saabeval.curves.points import Ladder, Setting
from saabeval.metrics.scoring import Conditions
from saabeval.running.jobs import Result

START_SECONDS = 60  # of every time limit, for a program to start


class Live(ABC):
    label: str

    @abstractmethod
    def identity(self) -> object:
        """JSON that holds all of the coder that a point depends on."""

    @abstractmethod
    def measure(self, clip: Clip, setting: Setting, conditions: Conditions) -> Result:
        """The fields of a `Point`, with `scores` for each frame."""

    def settings(self, ladder: Ladder) -> list[Setting]:
        return [Setting(qp) for qp in sorted(ladder.qps)]

    def doubts(self, clip: Clip) -> Iterator[str]:
        """What a report should warn of. Raises if the coder cannot take the clip. It is asked before any job runs."""
        return iter(())

    def check(self) -> None:  # noqa: B027
        """Raise if this machine's programs and files are not those of `identity`."""


@dataclass(frozen=True)
class NamedFiles:
    """The files that a command's words name, such as its program and its configuration."""

    folder: str  # where it runs, so that relative paths mean the same on a worker
    digests: tuple[tuple[str, str], ...]  # each name and the hash of its content

    @classmethod
    def among(cls, words: Iterable[str]) -> "NamedFiles":
        names = dict.fromkeys(name for word in words for name in (word, word.partition("=")[2]))
        return cls(os.getcwd(), tuple((name, _file_digest(name)) for name in names if os.path.isfile(name)))

    def check(self) -> None:
        for name, digest in self.digests:
            if _file_digest(path := os.path.join(self.folder, name)) != digest:
                raise SaabError(
                    f"{path} is not the file that the sweep began with; give every machine the same version"
                )


def time_limit(clip: Clip, conditions: Conditions, seconds_a_megapixel: float) -> float:
    return conditions.time_limit or START_SECONDS + seconds_a_megapixel * clip.pixels / 1e6


def split_words(text: str) -> list[str]:
    """As a POSIX shell would, but on Windows a backslash is part of a path."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", "" if os.name == "nt" else "\\"
    try:
        return list(lexer)
    except ValueError as error:
        raise click.UsageError(f'cannot split "{text}" into options: {str(error).lower()}') from None


def _file_digest(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
