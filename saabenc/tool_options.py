"""The command-line options of the codecs' tools: one for each name, listed under each codec that has it."""

from collections.abc import Callable

import click

from saabcodec.io.command import Command, option
from saabenc.codecs import CODECS
from saabenc.options import TOOLS
from saabenc.tools import Tool, spell_choices


class CommandWithTools(Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_options(ctx, formatter)
        for codec_name, codec in CODECS.items():
            with formatter.section(f"Tools of --codec {codec_name} (the preset sets them all)"):
                formatter.write_dl([(_usage(name, tool), tool.help) for name, tool in codec.tools.items()])


def tool_options(command: Callable[..., None]) -> Callable[..., None]:
    """Each value is None unless the user gives it. `Options` checks it against the codec."""
    for name in TOOLS:
        owners = [codec.tools[name] for codec in CODECS.values() if name in codec.tools]
        choices = sorted({choice for tool in owners for choice in tool.choices or ()})
        flag = name.replace("_", "-")
        spelling, kind = (f"--{flag}", click.Choice(choices)) if choices else (f"--{flag}/--no-{flag}", None)
        command = option(spelling, name, type=kind, default=None, hidden=True)(command)
    return command


def _usage(name: str, tool: Tool) -> str:
    flag = name.replace("_", "-")
    return f"--{flag} [{spell_choices(tool.choices, '|')}]" if tool.choices else f"--{flag} / --no-{flag}"
