import os

from linpy import Borrow, Linear, acquire, borrow, catchL, consume, lift_io, linear, own, release

from common import Order, Thing, eat, make, peek, risky


class Client:
    def ask(self) -> int:
        return 1

    def close(self) -> None:
        pass

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def close_counts() -> int:
    client = own(Client())
    client.close()
    answer = client.ask()
    client.close()
    consume(client)
    return answer


def block_counts() -> int:
    with own(Client()) as client:
        return client.ask()


def never_closed() -> int:
    client = own(Client())  # E: leak
    return client.ask()


def closed_again(c: bool) -> None:
    client = own(Client())
    if c:
        client.close()
    client.close()  # E: double-use


class Pool:
    def get(self) -> Thing:
        return Thing()

    def put(self, thing: Thing) -> None:
        pass


def action_counts() -> None:
    pool = Pool()
    thing = acquire(pool.get(), pool.put)
    pool.put(thing)


def action_on_one_path(c: bool) -> None:
    pool = Pool()
    thing = acquire(pool.get(), pool.put)  # E: branch
    if c:
        pool.put(thing)


def action_and_release() -> None:
    pool = Pool()
    thing = acquire(pool.get(), pool.put)
    pool.put(thing)
    release(thing)  # E: double-use


def descriptor_closed_twice() -> None:
    fd = acquire(os.open(os.devnull, os.O_RDONLY), os.close)
    os.close(fd)
    os.close(fd)  # E: double-use


def descriptor_taken_over() -> None:
    fd = acquire(os.open(os.devnull, os.O_RDONLY), os.close)
    os.fdopen(fd).close()


def descriptor_closed_after_that() -> None:
    fd = acquire(os.open(os.devnull, os.O_RDONLY), os.close)
    os.fdopen(fd).close()
    release(fd)  # E: double-use


def static_plain_file_is_not_followed() -> str:
    return open(os.devnull).read()


@linear
def question_is_a_look(s: Linear[str]) -> str:
    return s.upper() if s.startswith("t") else s


@linear
def answer_is_not(s: Linear[str]) -> str:
    return s if s.find("x") else ""  # E: double-use


def alias_consumed() -> None:
    order = Order()
    with borrow(order) as raw:
        raw.cancel()  # E: borrow "raw" is only borrowed from "order"
    order.cancel()


@linear
def alias_moved(x: Linear[Thing]) -> None:
    with borrow(x) as raw:
        eat(raw)  # E: borrow
    eat(x)


def static_alias_closed() -> None:
    client = own(Client())
    with borrow(client) as raw:
        raw.close()  # E: borrow


@linear
def alias_only_read(x: Linear[Thing]) -> int:
    with borrow(x) as raw:
        size = raw.size() + len(peek(raw))
    eat(x)
    return size


@linear
def outer_token_in_catch(x: Linear[Thing]) -> None:
    catchL(lambda: x.size(), lambda _: 0)  # E: unrestricted "x" is used inside catchL()
    eat(x)


@linear
def outer_token_in_a_handler(x: Linear[Thing], c: bool) -> None:
    catchL(lambda: risky(c), lambda _: eat(x))  # E: unrestricted


@linear
def outer_token_lent_to_catch(x: Linear[Thing], y: Borrow[Thing]) -> None:
    with borrow(x) as raw:
        catchL(lambda: raw.size(), lambda _: y.size())
    eat(x)


def result_of_catch_dropped() -> None:
    catchL(make, lambda _: make())  # E: discard


def leak_inside_catch() -> None:
    def body() -> str:
        x = make()  # E: leak
        return peek(x)

    catchL(body, lambda _: "")


@linear
def captured_by_lifted_code(x: Linear[Thing]) -> None:
    lift_io(lambda: x.size())  # E: unrestricted
    eat(x)
