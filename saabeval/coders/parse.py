"""Telling the kinds of coder apart, from the text of --anchor or --test."""

import re
from pathlib import Path

from saabeval.coders.external import PREFIX, parse_external
from saabeval.coders.live import Live
from saabeval.coders.own import parse_own
from saabeval.coders.x265 import parse_x265
from saabeval.recorded.files import read_recorded
from saabeval.recorded.points import Recorded
from saabeval.recorded.published import Published

Coder = Live | Recorded | Published
_FILE = re.compile(r"(?!-|x265\s)(?P<path>.*\.(?:csv|tsv|txt|json))(?::(?P<config>.*))?", re.IGNORECASE)


def parse_coder(text: str) -> Coder:
    """Read "OPTIONS" of saabenc, "x265 OPTIONS", "cmd: PROGRAM WORDS", FILE or FILE:CONFIG."""
    return parse_coders(text, several=False)[0]


def parse_coders(text: str, several: bool = True) -> list[Coder]:
    """As `parse_coder`, but a file of mean curves with no :CONFIG stands for all that it holds."""
    line = re.sub(r"\\?\r?\n\s*", " ", text).strip()  # it may be written over several, as in a shell
    if line.startswith(PREFIX):
        return [parse_external(line)]
    if found := _FILE.fullmatch(line):
        return [*read_recorded(Path(found["path"]), found["config"], several)]
    return [parse_x265(line) if line.split()[:1] == ["x265"] else parse_own(line)]
