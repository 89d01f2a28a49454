"""Imports point down the layers, and no two parts of one layer import each other."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["__init__", "__main__"],
    ["cli", "runs", "report", "starter"],
    ["batch"],
    ["studies"],
    ["results"],
    ["optimizers"],
    ["problem", "components"],
    ["space"],
    ["io"],
    ["case"],
    ["model"],
    ["wind", "wakes", "turbines", "geometry"],
    ["account", "compiled", "design", "errors"],
]
DEPTH = {part: depth for depth, row in enumerate(LAYERS) for part in row}
#: These hand themselves to their own parts, which may name them in annotations alone.
OWNERS = {"plantvar.case.case", "plantvar.optimizers.adapter"}


def imported(path):
    """The dotted names that a file imports, inside functions and for annotations too."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in tree.body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            node.body = [one for one in node.body if getattr(one, "module", None) not in OWNERS]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def uses():
    """The other parts that each part of the package imports."""
    graph = {}
    for path in (ROOT / "plantvar").rglob("*.py"):
        part = path.relative_to(ROOT / "plantvar").parts[0].removesuffix(".py")
        names = {name.split(".")[1] for name in imported(path) if name.startswith("plantvar.")}
        graph.setdefault(part, set()).update(names - {part})
    return graph


def test_every_part_has_its_place():
    assert uses().keys() <= DEPTH.keys()


def test_imports_point_down():
    upward = [(part, used) for part, names in uses().items() for used in names if DEPTH[used] < DEPTH[part]]
    assert upward == []


def test_there_is_no_cycle():
    TopologicalSorter(uses()).prepare()


def test_no_modules_import_each_other_in_a_circle():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.glob("plantvar/**/*.py")
    }
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imported(path)} & paths.keys()
        for module, path in paths.items()
    }
    TopologicalSorter(graph).prepare()
