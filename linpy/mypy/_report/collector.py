"""The wording of findings about tokens, and the choice of their codes."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from .findings import Code, Finding, Note, Site


class Subject(Protocol):
    """A token, as far as a finding speaks of it."""

    origin: Site
    description: str
    serial: int

    @property
    def name(self) -> str: ...
    @property
    def is_anonymous(self) -> bool: ...
    @property
    def multiplicities(self) -> list[str]: ...
    @property
    def remedy(self) -> str: ...
    def name_at(self, site: Site) -> str: ...


class _Leak(NamedTuple):
    token: Subject
    consumed: Site | None  # on another path
    end: Note


def made_linear(token: Subject) -> Note:
    return Note(token.origin, f"{token.name} is linear from here on")


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _polymorphic(code: Code, problem: str, token: Subject) -> tuple[Code, str]:
    if not token.multiplicities:
        return code, problem
    return Code.MULT, f"{problem}, but {' and '.join(token.multiplicities)} may be One"


def _bare_leak(token: Subject, met: Site | None, notes: list[Note]) -> Finding:
    """The same codes, in words that need no knowledge of linpy."""
    if met:
        code, problem = Code.BRANCH, "is ended on some paths only"
        notes = [Note(met, "One path ends it, or hands it on, here"), *notes]
    elif token.is_anonymous:
        code, problem, notes = Code.DISCARD, "must be ended, and is discarded", []
    else:
        code, problem = Code.LEAK, "is never ended"
    message = _sentence(f"{token.name} {problem}")
    return Finding(code, token.origin, message, tuple(notes), token.remedy)


class Report:
    """Collects findings, one for a place, however many paths and passes lead there."""

    def __init__(self) -> None:
        self._findings: dict[object, Finding] = {}
        self._leaks: dict[object, _Leak] = {}
        self.met: dict[int, Site] = {}  # where each token's debt was met, on any path
        self._waived: set[int] = set()
        self._doubted: set[int] = set()
        self._lost: dict[int, tuple[Site, str]] = {}
        self.faulted: set[int] = set()  # reported already, so that a leak would be an echo

    def add(self, code: Code, site: Site, message: str, *notes: Note, advice: str = "") -> None:
        key = (site.line, site.column, site.end_line, site.end_column)
        notes = tuple(Note(note.site, _sentence(note.message)) for note in notes)
        self._findings.setdefault(key, Finding(code, site, _sentence(message), notes, advice))

    def fault(self, code: Code, token: Subject, site: Site, problem: str, *notes: Note) -> None:
        """A finding about a token. `problem` continues a sentence that starts with its name."""
        self.faulted.add(token.serial)
        code, problem = _polymorphic(code, problem, token)
        self.add(code, site, f"{token.name_at(site)} {problem}", *notes)

    def used_again(
        self, token: Subject, site: Site, end: Note | None, certain: bool, in_loop: bool
    ) -> None:
        """`end` says where and how it was consumed."""
        earlier = [Note(end.site, f"{token.name} was {end.message} here")] if end else []
        if token.remedy:
            problem = f"is used after it {'was' if certain else 'may have been'} ended"
            message, advice = f"{token.name_at(site)} {problem}", "end it once, after its last use"
            self.add(Code.DOUBLE_USE, site, message, *earlier, advice=advice)
        elif in_loop:
            made = Note(token.origin, f"{token.name} is made only once, here")
            notes = [note for note in earlier if note.site is not site] or [made]
            problem = "was consumed in an earlier iteration of the loop"
            self.fault(Code.LOOP, token, site, problem, *notes)
        else:
            certainty = "was" if certain else "may have been"
            problem = f"is used after it {certainty} consumed"
            self.fault(Code.DOUBLE_USE, token, site, problem, *earlier)

    def leak(self, token: Subject, consumed: Site | None, end: Site, ending: str) -> None:
        """Its code depends on the other paths, so the finding is made when all have been seen."""
        origin = token.origin
        key = (
            origin.line,
            origin.column,
            origin.end_column,
            token.name if token.remedy else token.description,
        )
        if token.serial not in self.faulted:
            self._leaks.setdefault(key, _Leak(token, consumed, Note(end, ending)))

    def waive(self, token: Subject) -> None:
        """Report no leak of a token, on any path."""
        self._waived.add(token.serial)

    def doubt(self, token: Subject) -> None:
        """Report the leak of a token only if no path ends it."""
        self._doubted.add(token.serial)

    def lost_in(self, token: Subject, site: Site, place: str) -> None:
        """A token is `place`. If it leaks, the author expected that call to consume it."""
        self._lost.setdefault(token.serial, (site, place))

    def findings(self) -> list[Finding]:
        leaks = [self._leak(*each) for each in self._leaks.values()]
        return [*self._findings.values(), *filter(None, leaks)]

    def _leak(self, token: Subject, consumed: Site | None, end: Note) -> Finding | None:
        met = consumed or self.met.get(token.serial)
        notes = [Note(end.site, _sentence(f"{end.message} with {token.name} live"))]
        if token.serial in self.faulted or token.serial in self._waived:
            return None
        if met and token.serial in self._doubted:
            return None
        if token.remedy:
            return _bare_leak(token, met, notes)
        if token.serial in self._lost and not met:
            site, place = self._lost[token.serial]
            self.fault(Code.UNRESTRICTED, token, site, f"is {place}", made_linear(token))
            return None
        if met:
            code, problem = Code.BRANCH, "is consumed on some paths only"
            notes[:0] = [Note(met, "One path consumes it here")]
        elif token.is_anonymous:
            code, problem, notes = Code.DISCARD, "is linear, and is discarded", []
        else:
            code, problem = Code.LEAK, "is never consumed"
        code, problem = _polymorphic(code, problem, token)
        return Finding(code, token.origin, _sentence(f"{token.name} {problem}"), tuple(notes))
