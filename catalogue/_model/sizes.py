"""Limits, and checks of the numbers that users give."""

import operator
from collections.abc import Iterable
from typing import Any

MAX_FACTORS = 64
MAX_SEARCH_DIMENSION = 12
MAX_SEARCH_RUNS = 1 << MAX_SEARCH_DIMENSION
MAX_SHEET_RUNS = 65_536


class NotOneCopy(ValueError):
    """A size that a regular design cannot have, though replicates or another table of runs may fill it."""


def whole_number(name: str, value: Any, least: int = 1) -> int:
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool):
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}.")
    return number


def exponent(name: str, value: Any, least: int = 2) -> int:
    """The power of two that `value` is."""
    number = whole_number(name, value, least)
    power = number.bit_length() - 1
    if number != 1 << power:
        raise NotOneCopy(f"{name} must be a power of two, not {number}; the nearest are {1 << power} and {2 << power}.")
    return power


def check_block_fits(k: int, q: int) -> None:
    if q > k:
        raise ValueError(
            f"A block of {1 << q} does not fit in {1 << k} runs. "
            f"Use blocks of {1 << k} or fewer, or at least {1 << q} runs."
        )


def check_sheet_size(runs: int) -> None:
    if runs > MAX_SHEET_RUNS:
        raise ValueError(f"The sheet would have {runs:,} runs, and the limit is {MAX_SHEET_RUNS:,}. Use fewer.")


def check_factor_count(n: int, least: int = 2) -> None:
    """A fraction takes two factors, and any other plan one."""
    if not least <= n <= MAX_FACTORS:
        raise ValueError(f"A design has {least} to {MAX_FACTORS} factors, not {n}.")


def fewest_dimensions(n: int, resolution: int = 4) -> int:
    """A fraction needs more runs than factors, and from resolution IV on at least twice as many."""
    return n.bit_length() if resolution == 3 else (2 * n - 1).bit_length()


def listing(items: Iterable[object], last: str = "and") -> str:
    *most, final = map(str, items)
    return f"{', '.join(most)} {last} {final}" if most else final


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
