"""A library of the user's own, which `shop.pyi` describes."""

import contextlib
import itertools


class Ticket:
    __slots__ = ()

    def show(self):
        return "ticket"

    def price(self):
        return 5

    def punch(self):
        self.show()

    def refund(self):
        self.punch()

    def stamp(self):
        return self


class Trolley:
    def push(self):
        pass


class Bay:
    def __init__(self):
        self.idle = [Trolley()]

    def take(self):
        self.idle[-1].push()
        return self.idle.pop()

    def leave(self, trolley):
        trolley.push()
        self.idle.append(trolley)

    @contextlib.contextmanager
    def borrowed(self):
        trolley = self.idle.pop()
        yield trolley
        self.idle.append(trolley)

    @staticmethod
    def tickets(count):
        return [Ticket() for _ in range(count)]


class Basket:
    def close(self):
        pass


def basket(wanted=True):
    return Basket() if wanted else None


def reserve(name):
    return f"reserved for {name}"


def cancel(reservation):
    pass


async def order():
    return Ticket()


_QUEUE = itertools.count(1)


def join_queue():
    return next(_QUEUE)


def leave_queue(place):
    pass
