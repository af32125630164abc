"""Every vector kernel beside a plain twin. `python -m twins`, with tests/ on the path, checks and times them all."""

from twins import (
    costs,
    extended_screen,
    extended_search,
    extended_tools,
    filters,
    parity,
    prediction,
    references,
    sao_statistics,
    transforms,
)

MODULES = references, prediction, transforms, costs, parity, filters, sao_statistics, extended_tools, extended_search
MODULES += (extended_screen,)
TWINS = {name: make for module in MODULES for name, make in module.TWINS.items()}
