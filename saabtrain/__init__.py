"""The trainer. docs/api.md describes what is exported here; the modules below are internal."""

from typing import TYPE_CHECKING

from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabtrain.api import collect_residuals, train
    from saabtrain.methods.saab import Saab, TwoStageSaab, klt

__all__ = ["Saab", "TwoStageSaab", "collect_residuals", "klt", "train"]
__getattr__ = lazy_exports(
    __name__, {".api": ("collect_residuals", "train"), ".methods.saab": ("Saab", "TwoStageSaab", "klt")}
)
