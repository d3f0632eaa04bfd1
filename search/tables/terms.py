"""A term of a model, as a value that answers every question about its own shape.

    >>> term = Term((0, 2))
    >>> term.name(["Temp", "Time", "Gas"]), term.order, term.parents
    ('Temp:Gas', 2, [(0,), (2,)])
    >>> term.df(levels=[2, 2, 4])
    3

A term is the tuple of the factors whose product it is, so it compares, sorts and hashes as that tuple. Other
modules ask it, and never count or index its entries. They may loop over it where a factor counts as often as it
is multiplied, as in the algebra of regular fractions.

A factor that is repeated makes its square:

    >>> square = Term.of(0, 0)
    >>> square.name(["Temp"]), square.is_square, square.parents
    ('Temp^2', True, [(0,)])

Such a *quadratic* factor has one contrast, its slope, however many settings it is run at. So it counts as a factor
of two levels, its interactions are those of the slope, and its square is the slope times itself.

To add a kind of term:

1. Say in `Term.columns` which contrasts it multiplies. Its columns in every model matrix and the kernel's arrays
   follow from that.
2. Write it in `Term.name`, read it in `_notation`, and offer it in `model_terms`.
3. Only if it needs other contrasts, add them in `model_matrix`. `_analysis/coefficients` names them for the user,
   and `_analysis/power` says what an effect of 1 is.
4. Keep it from the regular algebra, and from those constructions and bounds that rest on all of a factor's contrasts.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import combinations, product
from math import prod


class Amounts(int):
    """The number of levels of a factor in a search, where they are coded amounts and not labels.

    The search chooses among the first so many `values`. Any further ones are those of runs that are already done.
    Its kernel takes one contrast of each factor into a column, so here the square is a second contrast.
    """

    values: tuple[float, ...]
    is_quadratic: bool

    def __new__(cls, choices: Sequence[float], others: Sequence[float] = (), is_quadratic: bool = True) -> Amounts:
        amounts = super().__new__(cls, len(choices))
        amounts.values, amounts.is_quadratic = (*choices, *others), is_quadratic
        return amounts

    def __eq__(self, other: object) -> bool:
        """Caches must not take it for a plain count."""
        return isinstance(other, Amounts) and int(self) == int(other) and vars(self) == vars(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((int(self), self.values))


def is_quadratic(count: int) -> bool:
    """Whether the factor with this number of levels in a search has a slope and a square."""
    return isinstance(count, Amounts) and count.is_quadratic


class Term(tuple[int, ...]):
    """A product of factors, by their numbers: (0,) is a main effect, and (0, 2) an interaction.

    In a model the numbers rise. Another order only lays out a table of means in another way.
    """

    __slots__ = ()

    @classmethod
    def of(cls, *factors: int) -> Term:
        """The product of factors that are given in any order."""
        return cls(sorted(factors))

    @property
    def factors(self) -> tuple[int, ...]:
        """Those that it depends on, each once."""
        return tuple(dict.fromkeys(self))

    @property
    def factor(self) -> int:
        """The only one, of a term that depends on one."""
        (only,) = self.factors
        return only

    @property
    def order(self) -> int:
        """1 for a main effect, 2 for a two-factor interaction, and so on. Terms of lower order matter more."""
        return len(self)

    @property
    def is_main(self) -> bool:
        return len(self) == 1

    @property
    def is_interaction(self) -> bool:
        """Whether it depends on two factors or more."""
        return len(set(self)) > 1

    @property
    def is_pair(self) -> bool:
        """Whether it is a two-factor interaction."""
        return len(self) == 2 and self[0] != self[1]

    @property
    def is_square(self) -> bool:
        return len(self) == 2 and self[0] == self[1]

    @property
    def reach(self) -> float:
        """Half the range of its column, for factors between -1 and +1. A square only goes from 0 to 1."""
        return 0.5 if self.is_square else 1.0

    @property
    def parents(self) -> list[Term]:
        """The terms of one order less that it holds: A:B, A:C and B:C for A:B:C. A main effect has none."""
        return [margin for margin in self.margins if margin.order == self.order - 1]

    @property
    def margins(self) -> list[Term]:
        """Its parents, their parents and so on, main effects first."""
        held = (part for order in range(1, len(self)) for part in combinations(self, order))
        return [Term(part) for part in dict.fromkeys(held)]

    def is_within(self, factors: Collection[int]) -> bool:
        """Whether it depends on no factors but these."""
        return all(factor in factors for factor in self)

    def renumbered(self, numbers: Sequence[int] | Mapping[int, int]) -> Term:
        """The same term where each factor is called `numbers[factor]`."""
        return Term(sorted(numbers[factor] for factor in self))

    def parts(self, names: Sequence[str] | Mapping[int, str]) -> tuple[str, ...]:
        """What is multiplied, in words: ("Temp", "Gas"), or ("Temp", "Temp"). Public results hold terms so."""
        return tuple([names[factor] for factor in self])

    def name(self, names: Sequence[str] | Mapping[int, str], times: str = ":") -> str:
        return f"{names[self[0]]}^2" if self.is_square else times.join(self.parts(names))

    def df(self, levels: Sequence[int]) -> int:
        """Its degrees of freedom in a full factorial, which is its number of columns."""
        return prod([len(self.contrasts(factor, levels)) for factor in self.factors])

    def columns(self, levels: Sequence[int]) -> list[tuple[tuple[int, int], ...]]:
        """Each column is a product of one contrast of each factor, given as (factor, number of the contrast)."""
        factors = self.factors if self.is_square and isinstance(levels[self.factor], Amounts) else self
        choices = [[(factor, contrast) for contrast in self.contrasts(factor, levels)] for factor in factors]
        return list(product(*choices))

    def contrasts(self, factor: int, levels: Sequence[int]) -> range:
        """Those of the factor's contrasts that the term takes: all of them, or of `Amounts` the slope or the square."""
        if isinstance(levels[factor], Amounts):
            return range(1, 2) if self.is_square else range(1)
        return range(levels[factor] - 1)


MEAN = Term()


def in_order(term: Term) -> tuple[int, Term]:
    """A key that sorts main effects first."""
    return term.order, term


def count_columns(levels: Sequence[int], terms: Iterable[Term]) -> int:
    """The degrees of freedom of the terms."""
    return sum(map(_df_counter(tuple(levels)), terms))


@lru_cache(16)
def _df_counter(levels: tuple[int, ...]) -> Callable[[Term], int]:
    """One request counts the same terms many times."""
    return cache(lambda term: term.df(levels))


def factors_in(terms: Iterable[Term]) -> set[int]:
    return {factor for term in terms for factor in term}


def with_margins(terms: Iterable[Term]) -> set[Term]:
    return {part for term in terms for part in (*term.margins, term)}


@lru_cache(64)
def interactions(n_factors: int, order: int) -> tuple[Term, ...]:
    """Every product of so many different factors."""
    return tuple(map(Term, combinations(range(n_factors), order)))


def main_effects(n_factors: int) -> tuple[Term, ...]:
    return interactions(n_factors, 1)


def all_pairs(n_factors: int) -> tuple[Term, ...]:
    return interactions(n_factors, 2)


def squares(factors: Iterable[int]) -> tuple[Term, ...]:
    return tuple(Term.of(factor, factor) for factor in factors)


def model_terms(
    n_factors: int, required: Iterable[Term] = (), clear: bool = True, quadratic: Iterable[int] = ()
) -> list[Term]:
    """The default model in order of priority. Without `clear`, interactions that are not required leave it."""
    others = all_pairs(n_factors) if clear else ()
    return list(dict.fromkeys([*main_effects(n_factors), *squares(quadratic), *required, *others]))
