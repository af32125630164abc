"""The encoder. docs/api.md describes what is exported here; the modules below are internal."""

from typing import TYPE_CHECKING

from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabenc.api import CodedFrame, encode, encode_frames
    from saabenc.options import Options

__all__ = ["CodedFrame", "Options", "encode", "encode_frames"]
__getattr__ = lazy_exports(__name__, {".api": ("CodedFrame", "encode", "encode_frames"), ".options": ("Options",)})
