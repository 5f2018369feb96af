"""The golden programs. `# E: code text` marks a finding, and `# N: text` one of its notes.

Their functions are also run on every path, and the runtime must give the same verdict, except for
those named `static_...`.
"""

import ast
import asyncio
import contextlib
import functools
import importlib.util
import inspect
import io
import itertools
import re
import sys
from pathlib import Path

import pytest

from linpy import LinearityError, consume, own, run_rio
from linpy._cli.explain import EXAMPLES
from linpy.mypy._report.findings import Code
from tests.checker.support import check_sources, expected_errors, mismatches

FOLDER = Path(__file__).parent / "programs"
PROGRAMS = {path.stem: path.read_text("utf-8") for path in sorted(FOLDER.glob("*.py"))}
# These need files, peers and servers, so they are only checked.
APPLICATIONS = {
    path.stem: path.read_text("utf-8") for path in FOLDER.with_name("applications").glob("*.py")
}
EXPLAINED = {
    f"{code.name.lower()}_{version}": example.program(getattr(example, version))
    for code, example in EXAMPLES.items()
    for version in ("wrong", "fixed")
}


def test_findings_are_those_marked():
    """One test, so that mypy runs once however the tests are spread over workers."""
    found = check_sources({**PROGRAMS, **APPLICATIONS, **EXPLAINED}, everything=True)
    problems = mismatches({**PROGRAMS, **APPLICATIONS}, found)
    assert not problems, "\n".join(problems)
    for code in Code:
        assert [each.code for each in found[f"{code.name.lower()}_wrong"]] == [code.label]
        assert found[f"{code.name.lower()}_fixed"] == []


def test_every_code_has_a_golden_program():
    marked = {code for source in PROGRAMS.values() for _, code, _ in expected_errors(source)}
    assert {code.label.removeprefix("linear-") for code in Code} <= marked


@functools.cache
def load(name):
    spec = importlib.util.spec_from_file_location(f"golden_{name}", FOLDER / f"{name}.py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch:
        if name != "common":
            patch.setitem(sys.modules, "common", load("common"))
        spec.loader.exec_module(module)
    return module


def choices(annotation, module):
    """Ways to make an argument. A marked one is passed as a token."""
    common = load("common")
    thing = common.Thing
    inner = re.sub(r"\b(?:Linear|Borrow|Affine|Ur)\[([\w]+)\]", r"\1", annotation)
    inner = re.sub(r"^(?:Linear|Borrow|Affine)\[(.*)\]$", r"\1", inner)
    return {
        "bool": [lambda: False, lambda: True],
        "int": [lambda: 2],
        "str": [lambda: "text"],
        "AnyStr": [lambda: "text"],
        "A": [thing],
        "B": [thing],
        "Thing": [thing],
        "TextIO": [lambda: io.StringIO("a,b\n1,2\n")],
        "Job": [lambda: common.Job("job", thing(), thing())],
        "list[str]": [list, lambda: ["a", "b"]],
        "Iterable[str]": [lambda: iter(["a", "b"])],
        "list[int]": [lambda: [1, 2]],
        "list[Thing]": [lambda: [thing(), thing()]],
        "Sequence[Thing]": [lambda: [thing(), thing()]],
        "dict[str, Thing]": [lambda: {"a": thing()}],
        "tuple[int, int]": [lambda: (1, 2)],
        "Callable[[], int]": [lambda: lambda: 1],
        "Callable[[Linear[int]], int]": [lambda: common.once],
        "Cons | Nil": [
            lambda depth=depth: functools.reduce(
                lambda tail, _: module.Cons(thing(), tail), range(depth), module.Nil()
            )
            for depth in range(4)
        ],
    }.get(inner)


def runnable():
    for name, source in PROGRAMS.items():
        faulty = [line for line, code, _ in expected_errors(source) if code != "arg-type"]
        for node in ast.parse(source).body if name not in ("common", "script") else ():
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
                required = node.args.args[: len(node.args.args) - len(node.args.defaults)]
                annotations = [ast.unparse(each.annotation) for each in required]
                fails = any(node.lineno <= line <= node.end_lineno for line in faulty)
                known = all(choices(each, None) for each in annotations)
                if known and not node.name.startswith(("static_", "either_kind")):
                    yield pytest.param(name, node.name, annotations, fails, id=node.name)


def run(function, arguments):
    result = function(*arguments)
    if inspect.isgenerator(result):
        for item in result:
            consume(item)
    elif inspect.iscoroutine(result):

        async def wait():
            consume(await result)

        asyncio.run(wait())
    else:
        consume(result)


@pytest.mark.parametrize(("program", "name", "annotations", "fails"), list(runnable()))
def test_the_runtime_agrees(program, name, annotations, fails):
    module = load(program)
    errors = []
    for makers in itertools.product(*(choices(each, module) for each in annotations)):
        try:
            with contextlib.suppress(OSError), run_rio():
                arguments = [
                    own(make()) if annotation.startswith("Linear[T") else make()
                    for make, annotation in zip(makers, annotations, strict=True)
                ]
                run(getattr(module, name), arguments)
        except LinearityError as error:
            errors.append(error)
    assert bool(errors) == fails, errors
