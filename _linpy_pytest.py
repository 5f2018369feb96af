"""linpy's pytest plugin: the `rio` fixture, `--linpy-leaks` and `--linpy-watch`.

pytest loads it in every run, so it stands outside the package, and imports linpy only when asked.
"""

from __future__ import annotations

import gc
import sys
import warnings
from collections.abc import Generator, Iterator
from typing import Any

import pytest

_FAILED = pytest.StashKey[bool]()
_HELP = "fail the test in which a linpy token with no owner is dropped unconsumed"
_WATCH_HELP = "fail the test that leaks a resource, ends one twice or uses one after its end"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("linpy")
    group.addoption("--linpy-watch", action="store_true", help=_WATCH_HELP)
    parser.addini("linpy_watch", _WATCH_HELP, type="bool", default=False)
    group.addoption(
        "--linpy-include",
        action="append",
        default=[],
        metavar="PACKAGE",
        help="when watching, count an installed package as your code; may be repeated",
    )
    group.addoption("--linpy-leaks", action="store_true", help=_HELP)
    parser.addini("linpy_leaks", _HELP, type="bool", default=False)


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("linpy_watch") or config.getini("linpy_watch"):
        from linpy._watch.testing import WatchPlugin

        plugin = WatchPlugin(config, config.getoption("linpy_include"))
        config.pluginmanager.register(plugin, "linpy-watch")
    if config.getoption("linpy_leaks") or config.getini("linpy_leaks"):
        config.pluginmanager.register(_LeakWatch(), "linpy-leaks")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, Any, None]:
    yield
    if call.when != "teardown":
        item.stash[_FAILED] = call.excinfo is not None


class _Unwind(Exception):
    """Stands for the test's exception, which pytest does not show to a fixture."""


@pytest.fixture
def rio(request: pytest.FixtureRequest) -> Iterator[None]:
    """A `run_rio()` scope around the test and the fixtures that ask for it.

    If the test fails or is skipped, what is left is aborted and no leak is reported.
    """
    from linpy import run_rio

    __tracebackhide__ = True
    try:
        with run_rio():
            yield
            if request.node.stash.get(_FAILED, False):
                raise _Unwind
    except _Unwind as unwound:
        if unwound.__context__ is not None:  # a release has failed
            raise unwound.__context__ from None


class _LeakWatch:
    """Turns each `LeakWarning` into a failure of the test that was running."""

    def __init__(self) -> None:
        self.leaks: list[str] = []

    @pytest.hookimpl(hookwrapper=True, trylast=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, Any, None]:
        from linpy import LeakWarning

        if any("LeakWarning" in str(mark.args) for mark in item.iter_markers("filterwarnings")):
            yield
            gc.collect()
            return

        def note(message: Warning | str, category: type[Warning], *args: Any, **more: Any) -> None:
            if issubclass(category, LeakWarning):
                self.leaks.append(str(message))
            else:
                show(message, category, *args, **more)

        with warnings.catch_warnings():
            warnings.simplefilter("always", LeakWarning)
            show, warnings.showwarning = warnings.showwarning, note
            yield
            if item.stash.get(_FAILED, False):
                # Its traceback holds its tokens, which the next test would be blamed for.
                for name in ("last_exc", "last_type", "last_value", "last_traceback"):
                    vars(sys).pop(name, None)
                gc.collect()
        self.leaks.clear()

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, Any, None]:
        if call.when != "setup" and call.excinfo is None and not item.stash.get(_FAILED, False):
            if call.when == "teardown" and getattr(item, "funcargs", None):
                item.funcargs.clear()  # type: ignore[attr-defined]
            gc.collect()
            if self.leaks:
                try:
                    pytest.fail("\n".join(self.leaks), pytrace=False)
                except pytest.fail.Exception:
                    call.excinfo = pytest.ExceptionInfo.from_current()
        yield
