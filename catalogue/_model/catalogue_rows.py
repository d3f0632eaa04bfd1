"""Templates, fractions and arrays as rows that people read. A template's factors are numbered from 1."""

from collections import Counter
from typing import NamedTuple

Sets = tuple[tuple[int, ...], ...]


class Row(NamedTuple):
    runs: int
    n_factors: int
    block_size: int
    profile: tuple[int, ...]
    n_estimable: int
    fraction: str
    defining_words: Sets
    grouping: Sets
    aliased: Sets
    word_counts: tuple[int, ...]  # of lengths 4, 5, ... n
    x_columns: tuple[int, ...]
    complete: bool


def parse_numbers(text: str) -> tuple[int, ...]:
    return tuple(map(int, text.split()))


def parse_sets(text: str) -> Sets:
    return tuple(map(parse_numbers, text.split("|"))) if text.strip() else ()


class FractionRow(NamedTuple):
    runs: int
    n_factors: int
    label: str
    resolution: int
    generators: tuple[str, ...]  # such as "E = ABC"
    word_length_pattern: tuple[int, ...]  # words of lengths 3, 4, ... n
    n_clear: int
    n_listed: int  # how many fractions of this size match, before any limit
    complete: bool

    def words_of_lengths(self, lengths: range) -> list[int]:
        counts = dict(enumerate(self.word_length_pattern, 3))
        return [counts.get(length, 0) for length in lengths]


class ArrayRow(NamedTuple):
    runs: int
    n_factors: int
    levels: tuple[int, ...]  # of each factor, most first
    words_4: float
    table: Sets  # each run's levels, numbered from 1

    def powers(self, form: str) -> str:
        """The levels in short, as in "6 2^7". `form` writes a count of levels that several factors have."""
        counts = Counter(self.levels).items()
        return " ".join(str(levels) if count == 1 else form.format(levels, count) for levels, count in counts)

    @property
    def words_text(self) -> str:
        return f"{self.words_4:.2f}".removesuffix(".00")
