import enum

from linpy import Linear, consume, linear

from common import Thing, eat, risky


@linear
def opposite_bounds(x: Linear[Thing], c: bool) -> None:
    n = int(c)
    if n > 0:
        eat(x)
    if n < 1:
        consume(x)


@linear
def bounds_overlap(x: Linear[Thing], c: bool) -> None:
    n = int(c)
    if n > 0:
        eat(x)
    if 1 >= n:
        consume(x)  # E: double-use


@linear
def bounds_leave_a_gap(x: Linear[Thing], c: bool) -> None:  # E: branch
    n = c / 2
    if n >= 1:
        eat(x)
    if n <= 0:
        consume(x)


@linear
def three_ways(x: Linear[Thing], c: bool, d: bool) -> None:
    n = c - d
    if n < 0:
        eat(x)
    if not n:
        eat(x)
    if n > 0:
        eat(x)


@linear
def operands_swapped(x: Linear[Thing], c: bool, n: int) -> None:
    m = 3 * c
    if m < n:
        eat(x)
    if n <= m:
        eat(x)


@linear
def linear_bound(x: Linear[Thing], n: Linear[int]) -> None:
    if n >= 2:
        eat(x)
    if n < 2:
        eat(x)


@linear
def by_length(x: Linear[Thing], names: list[str]) -> None:
    if len(names) > 1:
        eat(x)
    if len(names) in (0, 1) or len(names) < 0:
        eat(x)


@linear
def status_in_a_string(x: Linear[Thing], c: bool, d: bool) -> None:
    status = "waiting"
    if c:
        eat(x)
        status = "eaten"
    elif d:
        status = "refused"
    if status == "waiting":
        consume(x)
    elif status != "eaten":
        eat(x)


@linear
def status_forgotten(x: Linear[Thing], c: bool, d: bool) -> None:  # E: branch
    status = "waiting"
    if c:
        eat(x)
        status = "eaten"
    elif d:
        status = "refused"
    if status == "waiting":
        consume(x)


@linear
def status_from_a_handler(x: Linear[Thing], c: bool) -> None:
    try:
        risky(c)
        consume(x)
        status = "done"
    except OSError:
        status = "failed"
    match status:
        case "failed":
            eat(x)


@linear
def status_from_a_choice(x: Linear[Thing], c: bool) -> None:
    mode = "now" if c else "later"
    if c:
        eat(x)
    if mode in ("later", "never"):
        eat(x)


class Stage(enum.Enum):
    FRESH = 1
    USED = 2


@linear
def status_in_an_enum(x: Linear[Thing], c: bool) -> None:
    stage = Stage.FRESH
    if c:
        eat(x)
        stage = Stage.USED
    if stage is not Stage.USED:
        eat(x)


@linear
def saved_test(x: Linear[Thing], n: int) -> None:
    small = not n > 5
    if small:
        eat(x)
    if n >= 6:
        eat(x)


@linear
def tested_value_changes(x: Linear[Thing], n: int) -> None:
    if n > 0:
        eat(x)
    n -= 2
    if n < 1:
        eat(x)  # E: double-use
    else:
        raise OSError
