"""`linpy run`: watch a program, and report when it has ended."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import sys
from collections.abc import Iterator

from .._core.stubs import StubError
from .._project import SettingsError, read_settings
from .._watch.children import Family
from .._watch.findings import RULES, Finding, Tally, as_text, write_to_stderr
from .._watch.mailbox import Mailbox
from .._watch.watcher import Watcher
from .diagnostics import CLEAN, FAILED, FOUND, Diagnostic, Outcome, whole_line
from .program import INTERRUPTED, Program, ProgramError
from .render import render


def run(program: Program, format: str, output: str | None, include: list[str]) -> int:
    """This process becomes the program's, so there is nothing to do afterwards but exit."""
    report = _Report(format, output)
    try:
        stubs = read_settings().stubs or read_settings(program.path).stubs
        watcher = Watcher(report.tally.add, report.broken.append, stubs, include, report.mailbox)
        program.prepare()
        _check_packages(include)
        report.write("")  # a file that cannot be written is better known of now
        family = Family(watcher, report.conclude)
        family.start()
        try:
            status = program.run()
        finally:
            family.finish()
    except (ProgramError, SettingsError, StubError) as error:
        write_to_stderr(f"linpy: {error}\n")
        return FAILED
    if not report.mailbox.is_child:
        status = report.conclude(status)
    if status == INTERRUPTED:  # Python then cleans up, and ends by the signal, as a shell expects
        sys.excepthook = lambda *details: None
        raise KeyboardInterrupt
    return status


def _check_packages(packages: list[str]) -> None:
    for package in packages:
        top = package.partition(".")[0]
        if not top.isidentifier() or not (top in sys.modules or importlib.util.find_spec(top)):
            raise ProgramError(f"--include {package}: no such package; give its import name")


class _Report:
    def __init__(self, format: str, output: str | None) -> None:
        self.tally, self.mailbox, self.broken = Tally(), Mailbox(True), list[StubError]()
        self._format, self._output, self._folder = format, output, os.getcwd()

    def conclude(self, status: int) -> int:
        for finding in self.mailbox.findings():
            self.tally.add(finding)
        findings, problems = self.tally.drain(), [str(each) for each in self.broken]
        with _inside(self._folder):
            try:
                self.write(self._render(findings))
            except ProgramError as error:
                problems.append(str(error))
        if findings and self._output and not problems:
            write_to_stderr(f"linpy: the findings are in {self._output}\n")
        write_to_stderr("".join(f"linpy: {each}\n" for each in problems))
        return status or (FAILED if problems else FOUND if findings else CLEAN)

    def write(self, text: str) -> None:
        if self._output is None:
            write_to_stderr(text)
            return
        try:
            with open(self._output, "w", encoding="utf-8", errors="backslashreplace") as file:
                file.write(text)
        except OSError as error:
            raise ProgramError(f"--output {self._output}: {error.strerror}") from None

    def _render(self, findings: list[Finding]) -> str:
        if self._format == "text":
            return as_text(findings)
        outcome = Outcome([_diagnostic(each) for each in findings], rules=RULES)
        return render(outcome, self._format, color=False)


def _diagnostic(finding: Finding) -> Diagnostic:
    (_, site), *others = finding.trail
    mark = whole_line(site.path, site.line, finding.summary)
    notes = [whole_line(at.path, at.line, f"{event} here") for event, at in others]
    return Diagnostic(site.path, finding.code, "error", mark, [finding.fix], notes)


@contextlib.contextmanager
def _inside(folder: str) -> Iterator[None]:
    """Paths are shown from where the command was given, wherever the program has gone since."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            stack.callback(os.chdir, os.getcwd())
        with contextlib.suppress(OSError):
            os.chdir(folder)
        yield
