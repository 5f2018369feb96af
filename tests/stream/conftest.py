import inspect

import pytest

from tests.stream.support import Kind
from tests.system.support import either_loop  # noqa: F401


@pytest.fixture(params=["sync", "asyncio", "uvloop", "trio"])
def kind(request):
    return Kind(request.param)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run a coroutine test inside a scope, on the loop that its `kind` names."""
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    names = inspect.signature(pyfuncitem.obj).parameters
    arguments = {name: pyfuncitem.funcargs[name] for name in names}
    arguments["kind"].run(lambda: pyfuncitem.obj(**arguments))
    return True
