"""Every name in the stubs that ship with linpy is held to the installed version."""

import ast
import dis
import functools
import importlib
import inspect
import sys
from inspect import Parameter
from pathlib import Path

import pytest

from linpy._core.stubs import Registry, real_class

REGISTRY = Registry()
STUBS = [stub for name in REGISTRY.names() for stub in REGISTRY.for_module(name)]
# What a wrapper's `__getattr__` passes on.
FORWARDED = {"_TemporaryFileWrapper.closed"}
# What only the concrete classes have.
ABSTRACT = {"IOBase.name", "IOBase.mode"}

# What depends on the C library that Python was built with.
OPTIONAL = {"eventfd", "memfd_create", "pidfd_open"}
NAMELESS = {Parameter.POSITIONAL_ONLY, Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD}


@functools.cache
def absent_lines(path):
    """The lines under an `if` that does not hold here."""
    absent = set()
    for node in ast.walk(ast.parse(Path(path).read_text("utf-8"))):
        if isinstance(node, ast.If) and not eval(ast.unparse(node.test), {"sys": sys}):
            absent.update(range(node.lineno, node.body[-1].end_lineno + 1))
    return absent


def has_attribute(cls, name):
    """On the class, or given to its instances by its own code."""
    if hasattr(cls, name) or f"{cls.__name__}.{name}" in FORWARDED | ABSTRACT:
        return True
    for base in cls.__mro__[:-1]:
        functions = filter(inspect.isfunction, vars(base).values())
        steps = [step for each in functions for step in dis.get_instructions(each)]
        stored = {step.argval for step in steps if step.opname == "STORE_ATTR"}
        if name in stored or name in getattr(base, "__annotations__", {}):
            return True
    return False


def signature(holder, member):
    """The real parameters after `self`, or None if C code does not tell them."""
    real = holder if member.name == "__new__" else getattr(holder, member.name)
    try:
        found = list(inspect.signature(real).parameters.values())
    except ValueError:
        return None
    return found if member.is_static else found[1:]


def check(holder, member):
    if not member.is_method:
        assert has_attribute(holder, member.name), member.name
        return
    real = getattr(holder, member.name)
    assert callable(real), member.name
    if inspect.isfunction(real) and member.result.awaited is None:
        assert inspect.iscoroutinefunction(inspect.unwrap(real)) == member.is_async, member.name
    parameters = signature(holder, member)
    for variant in member.variants:
        assert [name for name in variant.owes if not hasattr(holder, name)] == []
        assert [name for name in variant.may_end_results if not hasattr(holder, name)] == []
        for named in (*variant.parameters, *variant.conditions) if parameters else ():
            check_parameter(named, parameters)


def check_parameter(named, parameters):
    places = {each.name: at for at, each in enumerate(parameters)}
    if named.name not in places:
        assert any(each.kind in NAMELESS for each in parameters), named.name
    elif named.position is not None:
        assert places[named.name] == named.position, named.name


@pytest.mark.parametrize("stub", STUBS, ids=lambda stub: stub.name)
def test_against_the_installed_version(stub):
    module = importlib.import_module(stub.name)
    assert stub.classes or stub.functions
    holders = [(module, stub.functions)]
    for each in stub.classes:
        assert real_class(each) is not None, each.name
        holders.append((real_class(each), {**each.functions, **each.members}))
    for holder, members in holders:
        for member in members.values():
            is_left_out = member.name in OPTIONAL and not hasattr(holder, member.name)
            if member.line not in absent_lines(stub.path) and not is_left_out:
                check(holder, member)
