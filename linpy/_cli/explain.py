"""`linpy explain`: for each code, the smallest program that draws it, and that program fixed."""

from __future__ import annotations

import difflib
import textwrap
from typing import NamedTuple

from ..mypy._report.findings import CODES, FAMILY, Code
from .check import CheckError


class Example(NamedTuple):
    why: str
    imports: str
    wrong: str
    fixed: str

    def program(self, body: str) -> str:
        return f"{self.imports}\n\n{textwrap.dedent(body).strip()}\n"


_FILES = "from typing import TextIO\nfrom linpy import "

EXAMPLES = {
    Code.DOUBLE_USE: Example(
        "A call moves its linear argument. After that the old name is spent, and only what the "
        "call returned can be used. With --infer: a value is used after its close or its return "
        "to a pool, or is ended again where that does harm.",
        "from linpy import Array",
        """
        def total() -> int:
            a = Array.alloc(3, 0)
            b = a.set(0, 7)
            return a[0] + sum(b.freeze())
        """,
        """
        def total() -> int:
            a = Array.alloc(3, 0)
            b = a.set(0, 7)
            return b[0] + sum(b.freeze())
        """,
    ),
    Code.LEAK: Example(
        "Whoever receives a linear value must consume it. Reading a file only borrows it, and "
        "a container is consumed only when all its linear items are. With --infer: what a call "
        "such as `open` gave is neither ended, returned, stored nor handed on.",
        _FILES + "Linear, linear",
        """
        @linear
        def first_line(f: Linear[TextIO]) -> str:
            return f.readline()
        """,
        """
        @linear
        def first_line(f: Linear[TextIO]) -> str:
            with f:
                return f.readline()
        """,
    ),
    Code.BRANCH: Example(
        "Every path that ends normally must consume the value: both arms of an `if`, an early "
        "`return`, and a handler that swallows an exception. A path that raises owes nothing, "
        "except with --infer, where no owner releases what a `raise` leaves behind.",
        _FILES + "Linear, linear",
        """
        @linear
        def save(f: Linear[TextIO], text: str) -> None:
            if not text:
                return
            f.write(text)
            f.close()
        """,
        """
        @linear
        def save(f: Linear[TextIO], text: str) -> None:
            if text:
                f.write(text)
            f.close()
        """,
    ),
    Code.LOOP: Example(
        "The second iteration finds the value already consumed, unless the first one left a new "
        "value under the same name.",
        _FILES + "Linear, linear",
        """
        @linear
        def save(f: Linear[TextIO], lines: list[str]) -> None:
            for line in lines:
                f.write(line)
                f.close()
        """,
        """
        @linear
        def save(f: Linear[TextIO], lines: list[str]) -> None:
            for line in lines:
                f.write(line)
            f.close()
        """,
    ),
    Code.OVERWRITE: Example(
        "Once its only name is rebound, nothing can consume the old value. The same goes for a "
        "field or an item that is overwritten, deleted or cleared.",
        "from linpy import open_file",
        """
        def follow(path: str) -> str:
            f = open_file(path)
            f = open_file(f.readline().strip())
            with f:
                return f.read()
        """,
        """
        def follow(path: str) -> str:
            with open_file(path) as index:
                f = open_file(index.readline().strip())
            with f:
                return f.read()
        """,
    ),
    Code.DISCARD: Example(
        "A linear result is an obligation. If it is not kept, nothing can meet it.",
        "from linpy import open_file",
        """
        def read(path: str) -> str:
            return open_file(path).read()
        """,
        """
        def read(path: str) -> str:
            with open_file(path) as f:
                return f.read()
        """,
    ),
    Code.UNRESTRICTED: Example(
        "An unmarked parameter of a linear function may be used any number of times, so it "
        "cannot take a value that must be used once. Nor can `Ur`, `copy`, "
        "`pickle`, `lift_io` or `catchL`.",
        "from linpy import Linear, linear, move",
        """
        @linear
        def square(n: int) -> int:
            return n * n

        @linear
        def area(side: Linear[int]) -> int:
            return square(side)
        """,
        """
        @linear
        def square(n: int) -> int:
            return n * n

        @linear
        def area(side: Linear[int]) -> int:
            return square(move(side))
        """,
    ),
    Code.BORROW: Example(
        "A loan can be used freely, but its owner still has to consume the value. So a loan "
        "cannot be consumed, returned as if it were owned, kept, or used once its lender is gone. "
        "Its items and fields are loans too, and the alias from `borrow` cannot be consumed.",
        _FILES + "Borrow, linear",
        """
        @linear
        def log(f: Borrow[TextIO], text: str) -> None:
            f.write(text)
            f.close()
        """,
        """
        @linear
        def log(f: Borrow[TextIO], text: str) -> None:
            f.write(text)
            f.flush()
        """,
    ),
    Code.MULT: Example(
        "The caller chooses P. The body has to be right for `One`, the stricter choice.",
        "from collections.abc import Callable\nfrom typing import TypeVar\n"
        'from linpy import Mult, linear\n\nA = TypeVar("A")\nP = TypeVar("P")',
        """
        @linear
        def twice(f: Callable[[A], A], x: Mult[P, A]) -> A:
            return f(f(x))
        """,
        """
        @linear
        def twice(f: Callable[[Mult[P, A]], A], x: Mult[P, A]) -> A:
            return f(f(x))
        """,
    ),
    Code.FUNCTION: Example(
        "A linear function may stand where an unrestricted one is expected, never the reverse: "
        "an unrestricted function could drop or duplicate the value that it is given. A "
        "function that borrows and one that consumes cannot stand for each other.",
        "from collections.abc import Callable\nfrom linpy import Linear, linear",
        """
        @linear
        def at_zero(f: Callable[[Linear[int]], int]) -> int:
            return f(0)

        @linear
        def successor(n: int) -> int:
            return n + 1

        at_zero(successor)
        """,
        """
        @linear
        def at_zero(f: Callable[[Linear[int]], int]) -> int:
            return f(0)

        @linear
        def successor(n: Linear[int]) -> int:
            return n + 1

        at_zero(successor)
        """,
    ),
    Code.UNCHECKED: Example(
        "A marker is only an annotation until `@linear` enforces it. Stubs, protocols, abstract "
        "methods, `self` and the methods of a `@linear` class need no decorator. The code is also "
        "reported on an import of linpy that mypy cannot follow.",
        _FILES + "Linear, linear",
        """
        def finish(f: Linear[TextIO]) -> None:
            f.close()
        """,
        """
        @linear
        def finish(f: Linear[TextIO]) -> None:
            f.close()
        """,
    ),
}


def summary() -> str:
    return "".join(f"{code.label:21}{code.rule}\n" for code in Code)


def explain(name: str) -> str:
    label = name.strip("[]").lower().replace("_", "-")
    code = CODES.get(label) or CODES.get(f"{FAMILY}-{label}")
    if code is None:
        close = difflib.get_close_matches(
            f"{FAMILY}-{label.removeprefix(FAMILY + '-')}", CODES, 1, 0.8
        )
        hint = f"did you mean {close[0]}?" if close else "`linpy explain` lists them"
        raise CheckError(f"there is no code {name!r}; {hint}")
    example = EXAMPLES[code]
    wrong, fixed = (textwrap.indent(example.program(each), "    ") for each in example[2:])
    why = textwrap.fill(example.why, 88)
    return f"{code.label}: {code.rule}.\n\n{why}\n\nWrong:\n\n{wrong}\nFixed:\n\n{fixed}"
