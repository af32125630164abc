"""The command-line options that say how to read video."""

from collections.abc import Callable

import click

from saabcodec.errors import SaabError
from saabcodec.io.command import option
from saabcodec.io.video.spelling import parse_pixel_format, parse_rate, parse_size

READING_OPTIONS = ("size", "fps", "pix_fmt", "skip", "frames")  # as `open_video` takes them


def _checked_by(parse: Callable[[str], object]) -> Callable[..., str | None]:
    """A click callback that makes a misspelled value a usage error."""

    def check(_context: click.Context, _parameter: click.Parameter, text: str | None) -> str | None:
        try:
            if text is not None:
                parse(text)
        except SaabError as error:
            raise click.BadParameter(str(error)) from None
        return text

    return check


_OPTIONS = (
    option(
        "--size",
        metavar="WxH",
        callback=_checked_by(parse_size),
        group="Input",
        help="The size of raw video.  [default: from its name]",
    ),
    option(
        "--fps",
        metavar="R",
        callback=_checked_by(parse_rate),
        group="Input",
        help="Such as 50 or 30000/1001.  [default: from the header or name, else 25]",
    ),
    option(
        "--pix-fmt",
        metavar="F",
        callback=_checked_by(parse_pixel_format),
        group="Input",
        help="What raw video holds, or what pictures become: yuv420p, yuv444p10le, gray, nv12, rgb24, gbrp...",
    ),
    option("--frames", type=click.IntRange(1), metavar="N", group="Input", help="Read at most N frames."),
    option(
        "--skip", type=click.IntRange(0), default=0, metavar="N", group="Input", help="Pass over the first N frames."
    ),
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    for add in reversed(_OPTIONS):
        command = add(command)
    return command
