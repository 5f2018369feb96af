"""Only the adapter imports mypy, and the checker's imports go one way."""

import graphlib

import pytest

from tests.test_structure import ROOT, imports

# From the bottom up. A module may import from its own layer and from those before it.
LAYERS = [
    ("_report", "_config", "_version"),
    ("_adapter.nodes", "_adapter.types", "_adapter.reading", "_adapter.summaries"),
    ("_analysis.declarations",),
    ("_analysis.state",),
    ("_analysis.calls",),
    ("_analysis.syntax",),
    ("_analysis",),
]
IMPORTS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): set(imports(path))
    for path in (ROOT / "linpy" / "mypy").rglob("*.py")
}


def layer(module):
    inside = f"{module.removeprefix('linpy.mypy.')}."
    fitting = (
        at for at, names in enumerate(LAYERS) for name in names if inside.startswith(f"{name}.")
    )
    return next(fitting, len(LAYERS))


def test_only_the_adapter_imports_mypy():
    importers = {
        module
        for module, targets in IMPORTS.items()
        if any(target.partition(".")[0] == "mypy" for target in targets)
    }
    assert "linpy.mypy._adapter.reading" in importers
    assert [each for each in importers if not each.startswith("linpy.mypy._adapter.")] == []


def test_no_module_imports_from_a_later_layer():
    pairs = [(module, target) for module in IMPORTS for target in IMPORTS[module] & IMPORTS.keys()]
    assert pairs
    assert [(module, target) for module, target in pairs if layer(target) > layer(module)] == []


def test_there_is_no_circle():
    try:
        graphlib.TopologicalSorter(IMPORTS).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" <- ".join(error.args[1]))
