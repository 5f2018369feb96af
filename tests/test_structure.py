"""What is exported stays exported, and imports go one way."""

import ast
import graphlib
import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest

import linpy

ROOT = Path(__file__).parent.parent
EXPORTS = """
    Affine Array Borrow BorrowError DoubleUseError FrozenArray LeakError LeakWarning Linear
    LinearityError Many Mult MultiplicityError One Plus ScopeError Times Ur With aacquire acquire
    add_stubs aenter_context arelease borrow catchL consume dup enter_context handoff lift_io linear
    move open_file own release replace run_rio signature unsafe_unwrap watch with_array
""".split()
LAYERS = [f"_core.{name}" for name in "kernel values kinds calls scopes api".split()]
# The modules that present the core, and what the libraries share.
FRONTS = {"__init__", "_api", "unsafe"}
COMMON = {"_containers", "_system"}
CHECKER = ("mypy", "_cli", "__main__")
SHARED_WITH_CHECKER = {
    "_binaries",
    "_project",
    "_version",
    "_core.markers",
    "_core.multiplicity",
    "_core.rules",
    "_core.sites",
    "_core.stubs",
    "_core.watchers",
}


def test_the_exported_names():
    assert sorted(linpy.__all__) == EXPORTS
    assert all(hasattr(linpy, name) for name in EXPORTS)


def test_every_exported_name_is_in_the_reference():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in EXPORTS if name not in reference] == []


def test_importing_loads_nothing_heavy():
    program = "import sys; from linpy import *; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    loaded = set(done.stdout.split())
    assert "linpy" in loaded
    assert not loaded & {"asyncio", "mypy", "numpy", "pytest", "sqlite3", "trio", "wrapt"}


def layer(module):
    """0 for the foundations, then the core's layers, then the libraries."""
    inside = [at for at, name in enumerate(LAYERS, 1) if f"{module}.".startswith(name + ".")]
    return inside[0] if inside else 0 if module.startswith("_core") else len(LAYERS) + 1


def imports(path):
    """The modules of linpy that a file imports, named from inside the package."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for each in node.names:
                below = ROOT.joinpath(*base.split("."), each.name)
                is_module = below.is_dir() or below.with_suffix(".py").exists()
                yield f"{base}.{each.name}" if is_module else base
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


def may_import(source, target):
    if source.startswith("_watch"):  # it never loads the runtime
        return target.startswith("_watch") or target in SHARED_WITH_CHECKER
    if target.startswith("_watch"):
        return source.startswith(("_cli", "__init__"))
    if source.startswith(CHECKER):
        return target.startswith(CHECKER) or target in SHARED_WITH_CHECKER
    if target.startswith(CHECKER):
        return False
    if source in FRONTS:
        return True
    if layer(source) > len(LAYERS):  # a library
        private = any(name.startswith("_") for name in target.split("."))
        return not private or target.split(".")[0] in {source.split(".")[0], *COMMON}
    return layer(target) <= layer(source)


def import_graph():
    graph = {}
    for path in sorted((ROOT / "linpy").rglob("*.py")):
        source = ".".join(path.relative_to(ROOT / "linpy").with_suffix("").parts)
        graph[source] = {each[6:] for each in imports(path) if f"{each}.".startswith("linpy.")}
    return graph


def test_imports_go_one_way():
    pairs = [(source, each) for source, targets in import_graph().items() for each in targets]
    assert [pair for pair in pairs if not may_import(*pair)] == []


def test_no_imports_go_in_a_circle():
    """Even those inside a function, or only for a type checker. `linpy` itself loads lazily."""
    graph = {name.removesuffix(".__init__"): its for name, its in import_graph().items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 200


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("_core.errors", "_core.kernel.cells"),
        ("_core.kernel.states", "_core.values.walks"),
        ("_core.kinds.objects", "_core.calls.plans"),
        ("_core.scopes.tables", "array"),
        ("mypy._analysis.files", "_core.errors"),
        ("stream._sync", "_core.markers"),
        ("collections._vector", "array._storage"),
    ],
)
def test_the_rule_refuses(source, target):
    assert not may_import(source, target)


def test_the_compiled_core_has_no_with_statement():
    """`native.pxd` says why one could crash."""
    compiled = [path.with_suffix(".py") for path in (ROOT / "linpy" / "_core").rglob("*.pxd")]
    trees = {path.name: ast.parse(path.read_text("utf-8")) for path in compiled}
    blocks = (ast.With, ast.AsyncWith)
    found = [name for name, it in trees.items() if any(isinstance(n, blocks) for n in ast.walk(it))]
    assert len(trees) > 20 and found == []
