"""The decoder: HEVC intra streams, with or without learned transforms."""

from typing import TYPE_CHECKING

from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabdec.api import decode

__all__ = ["decode"]
__getattr__ = lazy_exports(__name__, {".api": ("decode",)})
