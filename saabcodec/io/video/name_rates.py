"""The frame rate in a raw file's name."""

import re
from fractions import Fraction

from saabcodec.io.video.spelling import NTSC_RATES, parse_rate

_RATE = r"\d{1,4}(?:\.\d{1,3})?"
_WITH_UNIT = re.compile(rf"(?<!\d)({_RATE})p?[_ -]?(?:fps|hz)(?![a-z])")
_AFTER_UNIT = re.compile(rf"(?<![a-z])fps[_= -]?({_RATE})(?![a-z0-9])")
_UNIT = re.compile(r"(?<![a-z])(?:fps|hz)(?![a-z])")
_NO_CHROMA = r"(?!4(?:00|1[01]|2[02]|4[04]))"
_AFTER_SIZE = re.compile(rf"p?[_@ x-]?{_NO_CHROMA}(\d{{1,3}}(?:\.\d{{1,3}})?)p?(?![a-z0-9]|[_ -]bit)")
_USUAL = r"15|20|24|25|30|48|50|60|90|100|120|240|" + "|".join(map(re.escape, NTSC_RATES))
_USUAL_WORD = re.compile(rf"(?<![a-z0-9.])(?<!qp[_ -])[pi]?({_USUAL})[pi]?(?![a-z0-9])")
# Names avoid a dot or a slash: 5994, 59_94 and 60000_1001 are 59.94, and 12p5fps is 12.5.
_NTSC_SPELLINGS = {
    rf"(?<![\d.])(?:{rate.replace('.', '[_,p-]?')}|{whole}000[_:-]1001)(?!\d)": rate
    for rate, whole in NTSC_RATES.items()
}
_DECIMAL = re.compile(r"(?<![\dx])(\d{1,3})[,p](\d{1,3})(?=fps|hz)")


def rate_in_name(before: str, after: str, has_size: bool) -> tuple[Fraction | None, str | None, str]:
    """From the lower-case text on each side of the size: the rate, why it may be wrong, and what follows it."""
    before, after = _with_dots(before), _with_dots(after)
    text = f"{after}_{before}"
    stated = _WITH_UNIT.findall(text) or _AFTER_UNIT.findall(text)
    bare = _AFTER_SIZE.match(after) if has_size else None
    is_usual = bare is not None and re.fullmatch(_USUAL, bare[1]) is not None
    spelled = [*stated, bare[1]] if bare and (is_usual or not stated) else stated
    rates = [parse_rate(rate) for rate in spelled if float(rate)]
    rest = after[bare.end() :] if bare and not stated else after
    doubt = None
    if len(set(rates)) > 1:
        doubt = "its name has more than one rate"
    elif rates and not stated and not is_usual:
        doubt = "that number in its name has no unit"
    elif not rates and (unread := _UNIT.search(text) or (has_size and _USUAL_WORD.search(text))):
        doubt = f"the {unread[0]} in its name is not taken for a rate"
    return rates[0] if rates else None, doubt, rest


def _with_dots(text: str) -> str:
    for spelling, rate in _NTSC_SPELLINGS.items():
        text = re.sub(spelling, rate, text)
    return _DECIMAL.sub(r"\1.\2", text)
