from collections.abc import Iterable, Iterator

from linpy import Array, Linear, consume, linear

from common import Thing, eat, make, maybe, peek, step


@linear
def in_a_for(x: Linear[Thing], names: list[str]) -> None:  # N: "x" is made only once, here
    for _ in names:
        eat(x)  # E: loop "x" was consumed in an earlier iteration of the loop


@linear
def used_before_it_is_consumed(x: Linear[Thing]) -> None:
    while True:
        peek(x)  # E: loop
        eat(x)  # N: "x" was moved into eat() here


@linear
def threaded(x: Linear[Thing], names: list[str]) -> Linear[Thing]:
    for name in names:
        for _ in range(len(name)):
            if name == "a":
                continue
            x = step(x)
    return x


@linear
def consumed_then_break(x: Linear[Thing], names: list[str], c: bool) -> None:
    for _ in names:
        if c:
            eat(x)
            break
    else:
        eat(x)


@linear
def break_without_else(x: Linear[Thing], names: list[str], c: bool) -> None:  # E: branch
    for _ in names:
        if c:
            eat(x)
            break


@linear
def break_skips_else(x: Linear[Thing], c: bool) -> None:  # E: branch
    while c:
        break
    else:
        eat(x)


@linear
def endless_loop_has_one_exit(x: Linear[Thing]) -> None:
    while True:
        x = step(x)
        if peek(x):
            eat(x)
            return


def continue_skips_the_end(names: list[str], c: bool) -> None:
    for _ in names:
        x = make()  # E: overwrite
        if c:
            continue
        eat(x)


def made_and_consumed(names: list[str], c: bool) -> None:
    for _ in names:
        x = maybe(c)
        if x is None:
            continue
        eat(x)


def discarded_in_a_loop() -> None:
    a = Array.alloc(3, 0)
    for i in range(3):
        a.set(i, i)  # E: loop; discard


@linear
def only_the_first_time(x: Linear[Thing]) -> None:
    first = True
    for _ in range(3):
        if first:
            eat(x)
            first = False


@linear
def in_a_comprehension(x: Linear[Thing], names: list[str]) -> None:
    [eat(x) for _ in names]  # E: loop


@linear
def borrowed_in_a_comprehension(x: Linear[Thing], names: list[str]) -> int:
    found = {name: peek(x) for name in names}, sum(x.size() for _ in names)
    eat(x)
    return found[1]


@linear
def each_of_a_tuple(x: Linear[Thing], y: Linear[Thing]) -> None:
    for each in (x, y):
        peek(each)
    for each in (x, y):
        eat(each)


@linear
def every_item(things: Linear[list[Thing]]) -> None:
    for each in things:
        eat(each)


@linear
def items_dropped(things: Linear[list[Thing]]) -> None:  # E: leak "things"
    for each in things:
        peek(each)


@linear
def items_filtered(things: Linear[list[Thing]], c: bool) -> list[Thing]:  # E: branch
    return [each for each in things if c]


@linear
def items_mapped(things: Linear[list[Thing]]) -> list[Thing]:
    return [step(each) for each in things]


@linear
def left_early(things: Linear[list[Thing]], c: bool) -> None:  # E: branch
    for each in things:
        eat(each)
        if c:
            break


@linear
def iterated_twice(numbers: Linear[list[int]]) -> int:
    return sum(numbers) + max(numbers)


@linear
def plain_items_are_free(numbers: Linear[list[int]]) -> int:
    total = len(numbers) + numbers[0]
    numbers.append(total)
    for n in numbers:
        total += n * n
    return total


@linear
def only_measured(numbers: Linear[list[int]]) -> int:
    return len(numbers)


@linear
def emptied(things: Linear[list[Thing]]) -> None:
    if not things:
        return
    while things:
        eat(things.pop())


@linear
def emptied_by_count(things: Linear[list[Thing]]) -> None:
    count = len(things)
    if count == 0:
        return
    for _ in range(count):
        eat(things.pop())


@linear
def popped_and_dropped(things: Linear[list[Thing]]) -> None:
    things.pop()  # E: discard
    consume(things)


@linear
def stored(things: Linear[list[Thing]], x: Linear[Thing]) -> Linear[list[Thing]]:
    things.append(x)
    peek(x)  # E: double-use
    return things


@linear
def item_is_a_part(things: Linear[list[Thing]]) -> Linear[list[Thing]]:
    peek(things[0])
    eat(things[0])
    return things  # E: double-use


@linear
def keys_only_borrow(table: Linear[dict[str, Thing]]) -> None:
    for key in table:
        peek(table[key])
    for each in table.values():
        eat(each)


@linear
def plain_list_of_tokens(things: list[Linear[Thing]]) -> int:
    for each in things:
        peek(each)
    for each in things:
        eat(each)
    return len(things)


@linear
def plain_list_only_borrowed(things: list[Linear[Thing]]) -> None:  # E: leak
    for each in things:
        peek(each)


@linear
def plain_list_consumed_twice(things: list[Linear[Thing]]) -> None:
    for each in things:
        eat(each)
    for each in things:
        eat(each)  # E: double-use


@linear
def variadic(*things: Linear[Thing]) -> None:
    for each in things:
        eat(each)


def variadic_caller() -> None:
    x = make()
    variadic(make(), x, x)  # E: double-use


@linear
def body_read_twice(names: Linear[Iterable[str]]) -> int:
    size = 0
    for name in names:
        size += len(name)
    return size + len(list(names))  # E: double-use


@linear
def things_in_turn() -> Iterator[Linear[Thing]]:
    yield make()
    x = make()
    yield x


@linear
def yielded_twice() -> Iterator[Linear[Thing]]:
    x = make()
    yield x
    yield x  # E: double-use


def generated_items_are_owed() -> None:
    for each in things_in_turn():  # E: leak
        peek(each)


def generated_items_consumed() -> None:
    for each in things_in_turn():
        eat(each)
