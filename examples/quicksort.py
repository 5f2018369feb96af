"""Quicksort that reads like a pure function and moves the items of one buffer.

python examples/quicksort.py [NUMBER ...]
"""

from __future__ import annotations

import random
import sys

from linpy import Array, Linear, linear

SHORT = 16  # below this, splitting costs more than it saves


@linear
def partition(a: Linear[Array[float]]) -> tuple[int, int, Linear[Array[float]]]:
    """Arrange the items as less, equal and greater than a pivot; say where the equal ones are."""
    pivot = a[random.randrange(len(a))]
    low, at, high = 0, 0, len(a)
    while at < high:
        if a[at] < pivot:
            a = a.swap(low, at)
            low, at = low + 1, at + 1
        elif a[at] > pivot:
            high -= 1
            a = a.swap(at, high)
        else:
            at += 1
    return low, high, a


@linear
def insertion_sort(a: Linear[Array[float]]) -> Linear[Array[float]]:
    for start in range(1, len(a)):
        item, at = a[start], start
        while at and a[at - 1] > item:
            a = a.set(at, a[at - 1])
            at -= 1
        a = a.set(at, item)
    return a


@linear
def quicksort(a: Linear[Array[float]]) -> Linear[Array[float]]:
    if len(a) <= SHORT:
        return insertion_sort(a)
    low, high, a = partition(a)
    # Each part is a token of its own, so neither call can touch the other's items.
    rest, greater = a.split(high)
    less, equal = rest.split(low)
    return Array.join(Array.join(quicksort(less), equal), quicksort(greater))


def main(arguments: list[str]) -> int:
    try:
        numbers = [float(each) for each in arguments]
    except ValueError as error:
        print(f"quicksort: {error}", file=sys.stderr)
        return 2
    numbers = numbers or [float(each) for each in random.sample(range(100), 24)]
    print("before:", *(f"{each:g}" for each in numbers))
    done = quicksort(Array.from_iterable(numbers, typecode="d")).freeze()
    print("after: ", *(f"{each:g}" for each in done))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
