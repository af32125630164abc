"""The pictures of `--codec extended`, written from docs/extended-format.md alone: a file for each of its sections."""

from reference.extended.picture import Picture
from reference.extended.unit import decode_unit

__all__ = ["Picture", "decode_unit"]
