"""One figure of a table, from the points."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import fmean, median

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabeval.clips import Clip
from saabeval.curves.bd import clip_figures
from saabeval.paper import published
from saabeval.recorded.columns import COSTS
from saabeval.results.store import Store

FORMATS = {"bd_rate": "+.2f", "bd_psnr": "+.3f", "enc_ratio": ".0f", "dec_ratio": ".0f", "time": ".2f"}
FORMATS |= {figure: ",.0f" if figure == "kernel_bytes" else ".1f" for figure in COSTS}
STATISTICS: dict[str, Callable[[Iterable[float]], float]] = {"mean": fmean, "median": median}
_PAPERS_FIGURES = ("bd_rate", "bd_psnr", "enc_ratio", "dec_ratio")
_PAPERS_TESTS = ("paper-I", "paper-II", "paper-III")


@dataclass(frozen=True)
class Question:
    """The keys of tables.toml; results/README.md describes them."""

    test: str
    anchor: str = "hm"
    clips: str = "eval"
    plane: str = "y"
    figure: str = "bd_rate"
    of: str = "mean"
    published: bool = False


def answer(store: Store, question: Question) -> float | None:
    """None where points are missing."""
    known = {clip.name: value for clip, value in by_clip(store, question).items() if value is not None}
    if question.of in STATISTICS:
        return STATISTICS[question.of](known.values()) if known else None
    return known.get(question.of)


def by_clip(store: Store, question: Question) -> dict[Clip, float | None]:
    if question.published:
        return _published(store, question)
    if question.figure in COSTS:
        found = {clip: store.recorded(question.test, clip, question.figure) for clip in store.sets[question.clips]}
        return {clip: fmean(values) if values else None for clip, values in found.items()}
    anchor, test = (store.curves(name, question.clips) for name in (question.anchor, question.test))
    if anchor is None or test is None:
        return {}
    figures = clip_figures(anchor, test, lambda text: note(f"warning: {question.test}, {text}"), [question.plane])
    key = f"{question.figure}_{question.plane}" if question.figure.startswith("bd_") else question.figure
    return {clip: row[key] for clip, row in figures.items()}


def _published(store: Store, question: Question) -> dict[Clip, float | None]:
    if question.test not in _PAPERS_TESTS:
        raise SaabError(f"the paper has figures for {', '.join(_PAPERS_TESTS)}, not for {question.test}")
    place = len(_PAPERS_FIGURES) * _PAPERS_TESTS.index(question.test) + _PAPERS_FIGURES.index(question.figure)
    rows = {clip: published.for_clip(published.STRATEGIES, clip) for clip in store.sets[question.clips]}
    return {clip: row[place] if row else None for clip, row in rows.items()}
