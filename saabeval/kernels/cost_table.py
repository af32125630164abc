"""A set's cost by block shape, for `saabeval kernels`."""

from saabcodec.kernels import Bank, KernelSet
from saabeval.kernels.costs import DEFINITION, cost_of, pair_multiplications
from saabeval.report.tables import Column, Row, Table, summary_row

MULTIPLICATIONS = "multiplications a sample"
BYTES = Column("kernel_bytes", "bytes", ".0f")
WORST = Column("worst_multiplications", "worst kernel", ".1f", MULTIPLICATIONS)
ADDED = Column("added_multiplications", "most over the DCT", "+.1f", MULTIPLICATIONS)
_COLUMNS = (
    Column("shape", "blocks"),
    Column("kinds", "kinds"),
    Column("kernels", "kernels", ".0f"),
    BYTES,
    WORST,
    Column("dct_multiplications", "the DCT", ".1f", MULTIPLICATIONS),
    ADDED,
)


def cost_table(kernels: KernelSet) -> Table:
    """Shapes may share matrices, so the bytes of all may be fewer than their sum."""
    rows = [
        _row([bank for bank in kernels.banks if (bank.width, bank.height) == shape], f"{shape[0]}x{shape[1]}")
        for shape in sorted({(bank.width, bank.height) for bank in kernels.banks})
    ]
    return Table("cost", DEFINITION, _COLUMNS, [*rows, summary_row(_row(list(kernels.banks), "all"))])


def _row(banks: list[Bank], shape: str) -> Row:
    return {
        "shape": shape,
        "kinds": ", ".join(sorted({bank.kind for bank in banks})),
        "kernels": sum(bank.count for bank in banks),
        "dct_multiplications": max(float(pair_multiplications(bank.width, bank.height)) for bank in banks),
        **cost_of(banks)._asdict(),
    }
