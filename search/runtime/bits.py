"""Bit tricks that work in plain Python and inside kernels.

A *word* is a set of factors as an integer, with bit i for factor i:

>>> word = word_of([0, 2, 3])  # A, C and D
>>> bin(word), popcount(word), lowest(word), list(members(word & ~1))
('0b1101', 3, 0, [2, 3])

Words are signed 64-bit integers in kernels, so the 64th factor is the sign bit: compare them
with 0 for equality only, and never shift them right without masking.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import numpy.typing as npt

from .control import jitable

Ints = npt.NDArray[np.int64]
Points = npt.NDArray[np.uint16]

_LOW_64 = (1 << 64) - 1


def popcount(word: int) -> int:
    """Number of set bits; one instruction when compiled."""
    return int(word).bit_count()


def lowest(word: int) -> int:
    """Position of the lowest set bit; one instruction when compiled."""
    return int(word & -word).bit_length() - 1


@jitable
def all_bits(count: int) -> int:
    """The word of `count` ones, without shifting by 64."""
    return ~(-2 << (count - 1))


@jitable
def as_index(value: int) -> int:
    """The same small number, visibly not negative: numba otherwise tests every index for counting from the end."""
    return value & 0x7FFFFFFF


@jitable
def mix(value: int) -> int:
    """Scramble 64 bits. Relies on overflow, so for compiled code only."""
    value = (value ^ ((value >> 31) & 0x1FFFFFFFF)) * 0x2545F4914F6CDD1D + 0x632BE59BD9B4E019
    value = (value ^ ((value >> 29) & 0x7FFFFFFFF)) * 0x1B03738712FAD5C9
    return value ^ ((value >> 32) & 0xFFFFFFFF)


@jitable
def hadamard(values: Ints) -> None:
    """Walsh-Hadamard transform in place, two levels per pass."""
    size, step = len(values), 1
    while 4 * step <= size:
        for start in range(0, size, 4 * step):
            for i in range(start, start + step):
                a, b = values[i], values[i + step]
                c, d = values[i + 2 * step], values[i + 3 * step]
                values[i], values[i + step] = a + b + c + d, a - b + c - d
                values[i + 2 * step], values[i + 3 * step] = a + b - c - d, a - b - c + d
        step *= 4
    if step < size:
        for i in range(step):
            a, b = values[i], values[i + step]
            values[i], values[i + step] = a + b, a - b


@jitable
def fill(values: Ints, value: int) -> None:
    # Slice assignment compiles several times slower than these loops.
    for i in range(len(values)):
        values[i] = value


@jitable
def copy(source: Ints, target: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


def members(word: int) -> Iterator[int]:
    """Positions of the set bits of a non-negative word."""
    while word:
        yield (word & -word).bit_length() - 1
        word &= word - 1


def word_of(positions: Iterable[int]) -> int:
    word = 0
    for position in positions:
        word |= 1 << position
    return word


def signed(word: int) -> int:
    """A Python word as the signed integer that kernels take."""
    return word - (word >> 63 << 64)


def as_words(words: Iterable[int]) -> Ints:
    """Python words as the signed array that kernels take."""
    return np.array([word & _LOW_64 for word in words], np.uint64).view(np.int64)


def from_words(words: Ints) -> list[int]:
    return [word & _LOW_64 for word in words.tolist()]
