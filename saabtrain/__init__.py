"""The trainer. docs/api.md describes what is exported here; the modules below are internal."""

from typing import TYPE_CHECKING

from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabtrain.api import collect_residuals, fit_priors, train
    from saabtrain.data.residuals import Residuals, load_residuals, save_residuals
    from saabtrain.methods.saab import Saab, TwoStageSaab, klt

__all__ = [
    "Residuals",
    "Saab",
    "TwoStageSaab",
    "collect_residuals",
    "fit_priors",
    "klt",
    "load_residuals",
    "save_residuals",
    "train",
]
__getattr__ = lazy_exports(
    __name__,
    {
        ".api": ("collect_residuals", "fit_priors", "train"),
        ".data.residuals": ("Residuals", "load_residuals", "save_residuals"),
        ".methods.saab": ("Saab", "TwoStageSaab", "klt"),
    },
)
