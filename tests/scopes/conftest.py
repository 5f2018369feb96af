import functools
import inspect

import pytest

from tests.scopes.parts import Asyncio, Log, Trio


@pytest.fixture
def log():
    return Log()


@pytest.fixture(params=[Asyncio(), Trio()], ids=["asyncio", "trio"])
def loop(request):
    return request.param


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run an async test on its `loop`, or else on asyncio."""
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    wanted = {
        name: pyfuncitem.funcargs[name] for name in inspect.signature(pyfuncitem.obj).parameters
    }
    wanted.get("loop", Asyncio()).run(functools.partial(pyfuncitem.obj, **wanted))
    return True
