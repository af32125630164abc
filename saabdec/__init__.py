"""The decoder: HEVC intra streams, with or without learned transforms, and those of the extended codec."""

from typing import TYPE_CHECKING

from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabdec.api import decode, decode_blocks
    from saabdec.blocks import Blocks

__all__ = ["Blocks", "decode", "decode_blocks"]
__getattr__ = lazy_exports(__name__, {".api": ("decode", "decode_blocks"), ".blocks": ("Blocks",)})
