"""How news gets from child processes to the one that started watching."""

from __future__ import annotations

import contextlib
import json
import os

from .findings import Finding, write_to_stderr


class Mailbox:
    """A file that exists only once a child has had something to say.

    Each line is posted at once, for a pool's worker is killed rather than asked to stop.
    """

    def __init__(self, takes_findings: bool) -> None:
        """Without `takes_findings`, each process reports its own."""
        folder = os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp"
        self.takes_findings = takes_findings
        self._path = os.path.abspath(os.path.join(folder, f"linpy-{os.urandom(16).hex()}"))
        self._reader, self._read = os.getpid(), 0
        self._findings: list[Finding] = []
        self._payments: set[str] = set()

    @property
    def is_child(self) -> bool:
        return os.getpid() != self._reader

    def post(self, news: Finding | str) -> None:
        """A finding, or the name of something that this child has ended for another process."""
        try:
            if os.name == "posix":
                os.kill(self._reader, 0)  # a daemon outlives the process that started it
            with open(self._path, "ab", buffering=0, opener=_private) as file:
                file.write(json.dumps(news).encode() + b"\n")
        except OSError:
            if isinstance(news, Finding):
                write_to_stderr(f"{news}\n")

    def findings(self) -> list[Finding]:
        """Those that have come since the last call."""
        self._collect()
        findings, self._findings = self._findings, []
        return findings

    def payments(self) -> set[str]:
        self._collect()
        return self._payments

    def _collect(self) -> None:
        with contextlib.suppress(OSError), open(self._path, "rb") as file:
            file.seek(self._read)
            for line in file:
                if line.endswith(b"\n"):
                    self._read += len(line)
                    if isinstance(news := json.loads(line), str):
                        self._payments.add(news)
                    else:
                        self._findings.append(Finding.from_json(news))

    def remove(self) -> None:
        if not self.is_child:
            self._collect()
            with contextlib.suppress(OSError):
                os.unlink(self._path)


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
