"""From blocks of bytes or text to lines, however the file was saved."""

from __future__ import annotations

import codecs
import io
import itertools
from collections.abc import Iterator
from typing import Any

from ._bom import encoding_for, is_undecided
from ._jobs import Wait
from ._pipes import Pipe


class UndecodableError(UnicodeDecodeError):
    """A file is not text in the encoding it was read with. `line` is None where it is unknown."""

    __module__ = "linpy.stream"

    file = ""
    line: int | None = None
    likely = "cp1252"  # an encoding to suggest

    @property
    def problem(self) -> str:
        """The message without its advice, for a program that has an option of its own."""
        where = self.file if self.line is None else f"{self.file}, line {self.line}"
        found = " ".join(f"0x{byte:02x}" for byte in self.object[self.start : self.end])
        return f"{where}: cannot read {found} as {self.encoding} ({self.reason})"

    def __str__(self) -> str:
        return f'{self.problem}; pass the encoding it was saved in, like encoding="{self.likely}"'


class _Splitter:
    def __init__(self, name: str, encoding: str | None) -> None:
        self.name = name
        self.encoding = encoding
        self.head = b""
        self.decoder: codecs.IncrementalDecoder | None = None
        self.newlines = io.IncrementalNewlineDecoder(None, translate=True)
        self.unfinished: list[str] = []
        self.count = 0
        self.begun = False

    def feed(self, block: Any, final: bool = False) -> Iterator[list[str]]:
        """The lines that `block` completes. Those before a bad byte come before its error."""
        if isinstance(block, str):
            yield self._split(block, final)
            return
        if self.decoder is None:
            block = self.head = self.head + block
            if is_undecided(block) and not final:
                return
            self.decoder = self._choose(block)
        state = self.decoder.getstate()
        try:
            text = self.decoder.decode(block, final)
        except UnicodeError as error:
            self.decoder.setstate(state)
            # A carriage return that is waiting for its line feed has ended a line all the same.
            yield self._split(_readable_part(self.decoder, block) + "?", final=False)
            raise self.refusal(error, self.count + 1) from None
        yield self._split(text, final)

    def _choose(self, head: bytes) -> codecs.IncrementalDecoder:
        encoding = encoding_for(head, self.encoding or "")
        if not encoding and (at := head.find(0, 0, 2)) >= 0:
            # Such a file is valid UTF-8, and would be read as nonsense without a word.
            reason = "it looks like UTF-16 with no byte-order mark"
            error = self.refusal(UnicodeDecodeError("utf-8", head, at, at + 1, reason), 1)
            error.likely = "utf-16-le" if at else "utf-16-be"
            raise error
        self.encoding = encoding or "utf-8"
        return codecs.getincrementaldecoder(self.encoding)()

    def _split(self, text: str, final: bool) -> list[str]:
        if text and not self.begun:
            text, self.begun = text.removeprefix("\ufeff"), True
        lines = self.newlines.decode(text, final).split("\n")
        self.unfinished.append(lines[0])
        if len(lines) == 1 and not final:
            return []
        lines[0] = "".join(self.unfinished)
        self.unfinished = [] if final and lines[-1] else [lines.pop()]
        self.count += len(lines)
        return lines

    def refusal(self, cause: UnicodeError, line: int | None) -> UndecodableError:
        if isinstance(cause, UnicodeDecodeError):
            # A code page calls itself "charmap".
            encoding = (self.encoding or cause.encoding).removesuffix("-sig")
            error = UndecodableError(encoding, cause.object, cause.start, cause.end, cause.reason)
        else:
            error = UndecodableError(self.encoding or "text", self.head, 0, 2, str(cause))
        error.file, error.line = self.name, line
        if error.encoding.lower() in ("cp1252", "ascii"):
            error.likely = "utf-8"
        return error


def _readable_part(decoder: codecs.IncrementalDecoder, block: bytes) -> str:
    pieces = []
    try:
        for at in range(len(block)):
            pieces.append(decoder.decode(block[at : at + 1]))
    except UnicodeError:
        pass
    return "".join(pieces)


def _batches(blocks: Iterator[Any], splitter: _Splitter) -> Iterator[list[Any]]:
    try:
        for block in blocks:
            if type(block) is Wait:
                yield [block]
            else:
                yield from splitter.feed(block)
    except UndecodableError:
        raise
    except UnicodeDecodeError as error:  # from a file that was opened as text
        raise splitter.refusal(error, None) from None
    yield from splitter.feed(b"" if splitter.head else "", final=True)


def lines(pipe: Pipe, name: str, encoding: str | None) -> Iterator[Any]:
    """A step. It splits a block at a time, so a line costs no Python code at all."""
    return itertools.chain.from_iterable(_batches(pipe.inputs[0].items, _Splitter(name, encoding)))
