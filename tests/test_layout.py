"""The rules of docs/development.md on who imports whom. Late imports and those for types count too."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parents[1]
RANKS = {"saabcodec": 0, "saabenc": 1, "saabdec": 1, "saabtrain": 2, "saabeval": 3}
CODECS = {"hevc", "extended"}
# Outside a codec's folder, only these import from one. saabeval and the tuning scripts look at both.
CHOOSERS = "saabcodec.kernels.model_names saabenc.codecs saabenc.summary saabdec.codecs saabdec.stream saabtrain.codecs"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in RANKS
    for path in (ROOT / package).rglob("*.py")
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


GRAPH = {module: set(imported(path)) & MODULES.keys() for module, path in MODULES.items()}
EDGES = sorted((module, other) for module, others in GRAPH.items() for other in others)


def codec_of(module):
    return next((part for part in module.split(".")[1:2] if part in CODECS), None)


def test_packages_import_one_way():
    packages = {(module.split(".")[0], other.split(".")[0]) for module, other in EDGES}
    assert ("saabtrain", "saabenc") in packages
    assert [(first, second) for first, second in packages if first != second and RANKS[first] <= RANKS[second]] == []


def test_a_codec_has_one_folder_in_a_package():
    assert [module for module in MODULES if CODECS & set(module.split(".")[2:])] == []


def test_the_codecs_never_import_each_other():
    assert [edge for edge in EDGES if set(map(codec_of, edge)) == CODECS] == []


def test_what_both_use_imports_neither():
    shared = {module for module, other in EDGES if codec_of(other) and not codec_of(module)}
    assert {module for module in shared if not module.startswith(("saabeval", "saabtrain.tuning"))} == {
        *CHOOSERS.split()
    }


def test_no_import_closes_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(MODULES)
