"""The trainer. docs/api.md describes what is exported here; the modules below are internal."""

from typing import TYPE_CHECKING

from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabtrain.methods.saab import Saab, TwoStageSaab, klt

__all__ = ["Saab", "TwoStageSaab", "klt"]
__getattr__ = lazy_exports(__name__, {".methods.saab": ("Saab", "TwoStageSaab", "klt")})
