"""`python -m saabeval`. The commands themselves are in commands/."""

import click

from saabcodec.io.command import Group
from saabeval.commands import bench, compare, drawings, export, paper, results

COMMANDS = (
    compare.compare_command,
    paper.paper_command,
    drawings.kernels_command,
    export.export_command,
    drawings.predictors_command,
    drawings.filters_command,
    drawings.blocks_command,
    bench.bench_command,
    results.points_command,
    results.results_command,
)


@click.group(cls=Group, commands=COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
def main() -> None:
    """Measure and explain the codec."""
