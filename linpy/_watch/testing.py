"""`pytest --linpy-watch`: a finding fails the test in which it comes to light."""

from __future__ import annotations

import json
from collections.abc import Generator
from time import perf_counter
from typing import Any

import pytest

from .._core.stubs import StubError
from .._project import SettingsError, read_settings
from .children import Family
from .findings import Finding, Tally, as_text
from .mailbox import Mailbox
from .watcher import Watcher


class WatchPlugin:
    def __init__(self, config: pytest.Config, include: list[str]) -> None:
        self._tally, self._mailbox = Tally(), Mailbox(takes_findings=True)
        self._outside: dict[str, None] = {}  # what belongs to no test, as text
        self._fixtures: dict[int, Any] = {}  # those that are set up
        self._began = 0.0
        self._wider_fixture_ended = False
        try:
            stubs = read_settings(str(config.rootpath / "any")).stubs
            watcher = Watcher(self._tally.add, self._refuse, stubs, include, self._mailbox)
        except (SettingsError, StubError) as error:
            raise pytest.UsageError(f"--linpy-watch: {error}") from None
        self._ledger, self._family = watcher.ledger, Family(watcher)
        self._family.start()
        config.add_cleanup(self._family.stop)

    def _refuse(self, error: StubError) -> None:
        self._outside[f"linpy: {error}\n"] = None

    def _findings(self) -> list[Finding]:
        for finding in self._mailbox.findings():
            self._tally.add(finding)
        return self._tally.drain()

    def _set_aside(self) -> None:
        self._outside.update((as_text([each]), None) for each in self._findings())

    def pytest_collection_finish(self) -> None:
        self._ledger.settle()

    def pytest_runtest_logstart(self) -> None:
        self._set_aside()
        self._began, self._wider_fixture_ended = perf_counter(), False

    @pytest.hookimpl(tryfirst=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> None:
        self._fixtures[id(fixturedef)] = fixturedef

    def pytest_fixture_post_finalizer(self, fixturedef: Any) -> None:
        if self._fixtures.pop(id(fixturedef), None) and fixturedef.scope != "function":
            self._wider_fixture_ended = True

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, None]:
        report = (yield).get_result()
        if not report.passed or hasattr(report, "wasxfail"):
            # It was cut short, and its traceback holds what a later test would be blamed for.
            self._ledger.forget(since=self._began)
            self._findings()
        elif report.when != "setup":
            self._settle(item, is_over=report.when == "teardown")
            if findings := self._findings():
                report.outcome, report.longrepr = "failed", as_text(findings).rstrip()

    def _settle(self, item: pytest.Item, is_over: bool) -> None:
        since = 0 if is_over and self._wider_fixture_ended else self._began
        if not self._ledger.owes(since):
            return
        if is_over:  # pytest lets go of the test's arguments only after the report
            getattr(item, "funcargs", {}).clear()
        self._ledger.settle(self._holders(item, is_over))

    def _holders(self, item: pytest.Item, is_over: bool) -> list[object]:
        """The fixtures' values, and the teardowns still to come, which pytest keeps private."""
        fixtures = self._fixtures.values()
        return [
            [(each.cached_result or [None])[0] for each in fixtures],
            [each._finalizers for each in fixtures],
            list(item.session._setupstate.stack.values()),
            None if is_over else getattr(item, "instance", None),
        ]

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """An xdist worker has finished."""
        sent = getattr(node, "workeroutput", {}).get("linpy", "[]")
        self._outside.update(dict.fromkeys(json.loads(sent)))

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._family.finish()
        self._set_aside()
        if hasattr(session.config, "workeroutput"):
            session.config.workeroutput["linpy"] = json.dumps(list(self._outside))
        elif self._outside and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._outside:
            terminalreporter.section("linpy: findings outside any test", red=True)
            terminalreporter.write("\n".join(self._outside))
