"""The wording of findings about tokens, and the choice of their codes."""

from __future__ import annotations

from mypy import nodes

from .._core.markers import Marker
from ._findings import Code, Finding, Note, Site
from ._values import GONE, LIVE, State, Token


def spell(site: Site) -> str | None:
    """The text of a name, or of a chain of attributes."""
    if isinstance(site, nodes.NameExpr):
        return site.name
    if isinstance(site, nodes.MemberExpr) and (base := spell(site.expr)):
        return f"{base}.{site.name}"
    return None


def subject(token: Token, site: Site) -> str:
    """How to call a token where the expression `site` mentions it."""
    text = spell(site)
    return f'"{text}"' if text and token.parent is None else token.name


def made_linear(token: Token) -> Note:
    return Note(token.origin, f"{token.name} is linear from here on")


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


class Report:
    """Collects findings, one for a place, however many paths and passes lead there."""

    def __init__(self) -> None:
        self._findings: dict[object, Finding] = {}
        self._leaks: dict[object, tuple[Token, State, Note]] = {}
        self.met: dict[int, Site] = {}  # where each token's debt was met, on any path
        self._lost: dict[int, tuple[Site, str]] = {}
        self.faulted: set[int] = set()  # reported already, so that a leak would be an echo

    def add(self, code: Code, site: Site, message: str, *notes: Note, advice: str = "") -> None:
        key = (site.line, site.column, site.end_line, site.end_column)
        notes = tuple(Note(note.site, _sentence(note.message)) for note in notes)
        self._findings.setdefault(key, Finding(code, site, _sentence(message), notes, advice))

    def fault(self, code: Code, token: Token, site: Site, problem: str, *notes: Note) -> None:
        """A finding about a token. `problem` continues a sentence that starts with its name."""
        self.faulted.add(token.serial)
        if token.declared.marker is Marker.MULT:
            code = Code.MULT
            names = " and ".join(sorted(map(str, token.declared.term.variables)))
            problem += f", but {names} may be One"
        self.add(code, site, f"{subject(token, site)} {problem}", *notes)

    def used_again(self, token: Token, state: State, site: Site, in_loop: bool) -> None:
        earlier = [Note(state.site, f"{token.name} was {state.how} here")] if state.site else []
        if in_loop:
            made = Note(token.origin, f"{token.name} is made only once, here")
            notes = [note for note in earlier if note.site is not site] or [made]
            problem = "was consumed in an earlier iteration of the loop"
            self.fault(Code.LOOP, token, site, problem, *notes)
        else:
            certainty = "may have been" if state.flags & LIVE else "was"
            problem = f"is used after it {certainty} consumed"
            self.fault(Code.DOUBLE_USE, token, site, problem, *earlier)

    def leak(self, token: Token, state: State, end: Site, ending: str) -> None:
        """Its code depends on the other paths, so the finding is made when all have been seen."""
        origin = token.origin
        key = (origin.line, origin.column, origin.end_column, token.description)
        if token.serial not in self.faulted:
            self._leaks.setdefault(key, (token, state, Note(end, ending)))

    def lost_in(self, token: Token, site: Site, place: str) -> None:
        """A token is `place`. If it leaks, the author expected that call to consume it."""
        self._lost.setdefault(token.serial, (site, place))

    def findings(self) -> list[Finding]:
        leaks = [self._leak(*each) for each in self._leaks.values()]
        return [*self._findings.values(), *filter(None, leaks)]

    def _leak(self, token: Token, state: State, end: Note) -> Finding | None:
        met = state.site if state.flags & GONE else self.met.get(token.serial)
        notes = [Note(end.site, _sentence(f"{end.message} with {token.name} live"))]
        if token.serial in self.faulted:
            return None
        if token.serial in self._lost and not met:
            site, place = self._lost[token.serial]
            self.fault(Code.UNRESTRICTED, token, site, f"is {place}", made_linear(token))
            return None
        if met:
            code, problem = Code.BRANCH, "is consumed on some paths only"
            notes[:0] = [Note(met, "One path consumes it here")]
        elif token.variable is None and not token.homes and token.parent is None:
            code, problem, notes = Code.DISCARD, "is linear, and is discarded", []
        else:
            code, problem = Code.LEAK, "is never consumed"
        if token.declared.marker is Marker.MULT:
            names = " and ".join(sorted(map(str, token.declared.term.variables)))
            code, problem = Code.MULT, f"{problem}, but {names} may be One"
        return Finding(code, token.origin, _sentence(f"{token.name} {problem}"), tuple(notes))
