"""Puts the tables of tables.toml between their markers in the docs, and draws its plots."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabeval.bench import CODECS, curve, saved
from saabeval.report.page import write_bytes, write_text
from saabeval.report.plots import png
from saabeval.report.rd_plots import rd_plot
from saabeval.report.tables import Cell, Column, Table
from saabeval.results.cells import FORMATS, STATISTICS, Question, answer, by_clip
from saabeval.results.store import Store

Spec = dict[str, Any]
BENCH_PREFIX = "bench-"
_MARKED = re.compile(r"(<!-- table: (?P<name>\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def publish(store: Store) -> None:
    """The docs are those beside the store's folder."""
    root = store.folder.resolve().parent
    for path, text in pages(store).items():
        if text != path.read_text(encoding="utf-8"):
            write_text(path, text)
            note(f"wrote {path.relative_to(root)}")
    for name, figure in _plots(store):
        write_bytes(root / "docs" / "images" / name, png(figure))
        note(f"wrote docs/images/{name}")


def pages(store: Store) -> dict[Path, str]:
    """Each page as it should be."""
    root, specs = store.folder.resolve().parent, _specs(store).get("tables", {})
    bench = saved.read_results(store.folder)

    def filled(found: re.Match[str]) -> str:
        name = found["name"]
        if name.removeprefix(BENCH_PREFIX) in CODECS:
            text = saved.overview(bench, name.removeprefix(BENCH_PREFIX))
        elif name.startswith(BENCH_PREFIX):
            text = saved.markdown(bench, name.removeprefix(BENCH_PREFIX))
        elif name in specs:
            text = _table(store, name, specs[name], curve.relative_times(bench, store)).markdown().lstrip()
        else:
            raise SaabError(f"the docs mark a table {name}, which tables.toml lacks; add it, or correct the name")
        return f"{found[1]}\n{text}\n{found[3]}"

    paths = [*root.glob("*.md"), *sorted(root.glob("docs/*.md"))]
    texts = {path: _MARKED.sub(filled, path.read_text(encoding="utf-8")) for path in paths}
    return texts | {path: saved.markdown(bench) for path in store.folder.resolve().glob("bench.md") if bench}


def _specs(store: Store) -> Spec:
    path = store.folder / "tables.toml"
    try:
        return tomllib.loads(path.read_text(encoding="utf-8"))
    except tomllib.TOMLDecodeError as error:
        raise SaabError(f"{path}: {error}") from None


def _table(store: Store, name: str, spec: Spec, times: dict[str, float]) -> Table:
    """A cell's question is the table's keys, overridden by its row's and then by its column's."""
    shared = {key: value for key, value in spec.items() if key not in ("title", "rows", "columns")}
    columns = [Column("label", spec.get("title", ""))]
    for number, column in enumerate(spec["columns"]):
        columns.append(Column(str(number), column["heading"], FORMATS[(shared | column).get("figure", "bd_rate")]))
    rows = []
    for label, keys in _rows(store, spec):
        cells: dict[str, Cell] = {}
        for number, column in enumerate(spec["columns"]):
            question = _question(name, shared | keys | column)
            cells[str(number)] = times.get(question.test) if question.figure == "time" else answer(store, question)
        if any(cell is not None for cell in cells.values()):
            rows.append({"label": label, **cells})
        else:
            note(f"warning: the table {name} has no points for {label}; `make points` measures them")
    return Table(name, "", columns, rows)


def _question(table: str, keys: Spec) -> Question:
    row, asked = keys.get("row", ""), {key: value for key, value in keys.items() if key not in ("heading", "row")}
    names = {
        key: asked.get(key, default).replace("{row}", row) for key, default in (("test", "{row}"), ("anchor", "hm"))
    }
    try:
        return Question(**asked | names)
    except TypeError:
        raise SaabError(f"the table {table} has an unknown key among {', '.join(asked)}; see README.md") from None


def _rows(store: Store, spec: Spec) -> Iterator[tuple[str, Spec]]:
    if spec["rows"] == "clips":
        yield from ((clip.name.partition("_")[0], {"of": clip.name}) for clip in store.sets[spec.get("clips", "eval")])
        yield from ((statistic, {"of": statistic}) for statistic in STATISTICS)
        return
    names = [*store.configurations, *store.peers]
    common = f"{store.label(spec['anchor'])} " if spec.get("anchor") in names else ""
    for entry in spec["rows"]:
        keys = {"row": entry} if isinstance(entry, str) else dict(entry)
        label = keys.pop("label", None)
        for name in store.matching([keys["row"]], names):
            shown, own = store.label(name).removeprefix(common), store.ablations.get(name)
            if own is None:
                yield label or shown, keys | {"row": name}
            elif own["sets"] in store.sets:
                shown += f", on {own['sets']}" * (own["sets"] != spec.get("clips", "eval"))
                yield label or shown, {"anchor": own["anchor"], "clips": own["sets"]} | keys | {"row": name}
            else:
                note(f"warning: {name} has no row, since clips.csv has no set {own['sets']}")


def _plots(store: Store) -> Iterator[tuple[str, Figure]]:
    for name, spec in _specs(store).get("plots", {}).items():
        found = {config: store.curves(config, spec.get("clips", "eval")) for config in spec["curves"]}
        measured = {config: curves for config, curves in found.items() if curves}
        if measured.keys() != found.keys():
            note(f"warning: the plot {name} lacks points, and stays as it is; `make points` measures them")
            continue
        anchor, test, *_ = measured
        rates = by_clip(store, Question(test, anchor, spec.get("clips", "eval")))
        ranked = sorted(rates, key=lambda clip: rates[clip] or 0)
        labelled = {store.label(config).removeprefix("saabenc "): curves for config, curves in measured.items()}
        yield f"{name}.png", rd_plot(labelled, [ranked[-1], ranked[len(ranked) // 2], ranked[0]])
    bench = saved.read_results(store.folder)
    if bench and (figure := curve.curve_plot(bench, curve.recorded_rates(store), store)):
        yield curve.PLOT, figure
