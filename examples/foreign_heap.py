"""Blocks of the C library's heap, each freed as soon as it is done with, inside one long scope.

The garbage collector sees a block as one small integer, and so is in no hurry to free it. A `with`
block for each will not do either: their lives overlap, as each is made from the one before.
"""

from __future__ import annotations

import ctypes
import os

from linpy import Borrow, DoubleUseError, Linear, acquire, linear, release, run_rio

SIZE = 1 << 16

libc = ctypes.CDLL("msvcrt" if os.name == "nt" else None)
libc.calloc.argtypes, libc.calloc.restype = [ctypes.c_size_t, ctypes.c_size_t], ctypes.c_void_p
libc.free.argtypes, libc.free.restype = [ctypes.c_void_p], None


class Block:
    """Memory that Python does not manage. Its address never leaves the class."""

    live = peak = 0

    def __init__(self) -> None:
        self._address: int = libc.calloc(SIZE, 1)
        if not self._address:
            raise MemoryError
        Block.live += 1
        Block.peak = max(Block.peak, Block.live)

    def read(self) -> int:
        return ctypes.c_int64.from_address(self._address).value

    def write(self, number: int) -> None:
        ctypes.c_int64.from_address(self._address).value = number

    def free(self) -> None:
        libc.free(self._address)
        Block.live -= 1


@linear
def allocate(number: int) -> Linear[Block]:
    block = acquire(Block(), Block.free)
    block.write(number)
    return block


@linear
def add(total: Linear[Block], step: Borrow[Block]) -> Linear[Block]:
    result = allocate(total.read() + step.read())
    release(total)
    return result


def main() -> None:
    with run_rio():
        total, step = allocate(0), allocate(3)
        for _ in range(2000):
            total = add(total, step)
        print("total:", total.read())
        release(step)
        release(total)
        try:
            total.read()  # type: ignore[linear-double-use, unused-ignore]
        except DoubleUseError as error:
            print("no use after free:", error.problem)
    print(f"2002 blocks, at most {Block.peak} at a time, {Block.live} left")


if __name__ == "__main__":
    main()
