"""Fits the constants of the methods `rdot` and `refine`, and the primary's `TIES`, on blocks of held-back pictures."""

from collections.abc import Sequence
from dataclasses import replace
from unittest.mock import patch

import click
import numpy as np

from saabcodec.io.command import Command
from saabtrain.data.domains import SUPPORT, TIES, Domain
from saabtrain.data.piles import Piles, group_rows
from saabtrain.hevc.geometry import HEVC, MIRRORED_GROUPS
from saabtrain.methods import rdot, refine
from saabtrain.methods.price import cheapest
from saabtrain.methods.task import Task
from saabtrain.tuning.samples import coded_blocks, open_pictures, pictures_argument

CONSTANTS = dict.fromkeys(("FIRST_SHARPNESS", "BLUNTING", "SURVIVING", "DAMPING", "OVERSHOOT", "MAX_TURN"), rdot)
CONSTANTS |= {"EVEN_SHARE": rdot, "FIRST_STRIDE": refine, "BATCH_PER_ROW": refine}
GROUPS = tuple(MIRRORED_GROUPS[mode] for mode in (0, 10, 14))
FACTORS = (1 / 1.5, 1.0, 1.5)  # on a present value
CANDIDATES, ITERATIONS, REFINING_STEPS = 4, 3, 40


def held_back_saving(
    training: Piles, held_back: Piles, domains: Sequence[Domain], blocks: int, refines: bool = False
) -> float:
    """The bits that kernels fitted to the first blocks save a block of the second, by the estimated RD cost."""
    savings = []
    for domain in domains:
        for group in GROUPS:
            fitted_on, tested_on = (
                domain.sample(group_rows(each, domain, group, blocks)) for each in (training, held_back)
            )
            task = Task(fitted_on, domain.fixed_pair, domain.scan, domain.is_secondary, CANDIDATES, ITERATIONS)
            kernels = rdot.fit(task).kernels
            if refines:
                kernels = refine.fit(replace(task, start=kernels, iterations=REFINING_STEPS)).kernels
            costs, _ = cheapest(tested_on, kernels, np.full(CANDIDATES, np.log2(CANDIDATES)))
            savings.append(np.maximum(rdot.costs_to_beat(tested_on, task.rival) - costs, 0))
    return float(np.concatenate(savings).sum() / max(sum(map(len, savings)), 1))


def _report(name: str, savings: dict[float, float]) -> None:
    tried = ", ".join(f"{value:.3g} saves {bits:.3f}" for value, bits in savings.items())
    click.echo(f"{name} = {max(savings, key=savings.__getitem__):.3g}    ({tried} bits a block)")


@click.command("python -m saabtrain.tuning.rdot", cls=Command, help=__doc__)
@pictures_argument
@click.option("--only", type=click.Choice((*CONSTANTS, "TIES")), multiple=True, help="Fit just this. May be repeated.")
@click.option("--blocks", type=click.IntRange(1), default=20_000, metavar="N", help="Of each size and group of modes.")
def main(inputs: tuple[str, ...], only: tuple[str, ...], blocks: int) -> None:
    corpus, names = open_pictures(inputs, holdout=0.25), only or (*CONSTANTS, "TIES")
    if not corpus.held_back:
        raise click.UsageError("a quarter of the pictures is held back, so give at least three")
    usual = [Domain.whole(HEVC, (4, 4)), *(Domain.whole(HEVC, (n, n)).secondary(SUPPORT, True) for n in (8, 16))]
    tied = {
        size: [Domain(HEVC, (size, size), False, SUPPORT, (TIES[size] * f,) * 2) for f in FACTORS]
        for size in (8, 16, 32)
        if "TIES" in names
    }
    domains = list(dict.fromkeys([*usual, *(domain for each in tied.values() for domain in each)]))
    training, held_back = (coded_blocks(parts, domains) for parts in (corpus.training, corpus.held_back))
    for name in (name for name in names if name in CONSTANTS):
        module, savings = CONSTANTS[name], {}
        present = getattr(module, name)
        for value in [type(present)(present * factor) for factor in FACTORS]:
            with patch.object(module, name, value):
                savings[value] = held_back_saving(training, held_back, usual, blocks, module is refine)
        _report(name, savings)
    for size, choices in tied.items():
        _report(
            f"TIES[{size}]", {each.ties[0]: held_back_saving(training, held_back, [each], blocks) for each in choices}
        )


if __name__ == "__main__":
    main()
