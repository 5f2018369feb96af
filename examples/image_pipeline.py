"""An image pipeline that reads like pure functions, and updates one buffer."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray as Plain

from linpy import Borrow, DoubleUseError, Linear, linear
from linpy.numpy import NDArray


@linear
def stretch(image: Linear[NDArray]) -> Linear[NDArray]:
    low, high = float(image.min()), float(image.max())
    return (image - low) / ((high - low) or 1)


@linear
def blur(image: Linear[NDArray]) -> Linear[NDArray]:
    """A five-point stencil. The slices are loans, so the sum reads them and donates nothing."""
    around = image[:-2, 1:-1] + image[2:, 1:-1] + image[1:-1, :-2] + image[1:-1, 2:]
    image[1:-1, 1:-1] = (image[1:-1, 1:-1] + around) / 5
    return image


@linear
def brighten(image: Linear[NDArray], gamma: float) -> Linear[NDArray]:
    return image ** (1 / gamma)


@linear
def to_bytes(image: Linear[NDArray]) -> Linear[NDArray]:
    return (image * 255).round().clip(0, 255).astype(np.uint8)


@linear
def contrast(image: Borrow[NDArray]) -> float:
    return float(image.std())


def develop(photo: Plain[np.uint16]) -> Plain[np.uint8]:
    image = stretch(NDArray.from_array(photo, np.float32))  # the only copy of the caller's photo
    print(f"contrast before the blur: {contrast(image):.3f}")
    image = blur(image)
    print(f"contrast after the blur: {contrast(image):.3f}")
    return to_bytes(brighten(image, 2.2)).freeze()


def read_after_donating() -> None:
    image = NDArray.alloc((2, 2), 0.25)
    bright = brighten(image, 2.0)
    try:
        print(image.mean())  # type: ignore[linear-double-use, unused-ignore]  # in NumPy, this would print 0.5
    except DoubleUseError as error:
        print(error.problem)
    bright.freeze()


def main() -> None:
    photo = np.full((5, 5), 100, np.uint16)
    photo[2, 2] = 4000
    print(develop(photo))
    print("the photo is unchanged:", photo[2, 2] == 4000)
    read_after_donating()


if __name__ == "__main__":
    main()
