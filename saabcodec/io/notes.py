"""Remarks to the user, each of one line."""

import warnings
from collections.abc import Callable

Note = Callable[[str], object]


def warn(message: str) -> None:
    """Where notes go unless the caller takes them."""
    warnings.warn(message, stacklevel=2)
