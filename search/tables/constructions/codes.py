"""Regular fractions for any numbers of levels, from linear codes over the fields of prime order.

Write each run as digits, one for each prime factor of the number of runs, so that its units are told by some
of the digits. Split each factor likewise, into *parts* with a prime number of levels: 4 is 2 x 2, and 6 is 2 x 3.
A part is set to a linear form in the digits of its prime, and a form is numbered as a run is, by its coefficients.

Each degree of freedom of a term is a *word*: a sum of multiples of its factors' parts, and so a form too. Different
forms are orthogonal. So the plan is orthogonal if all words get different forms, none of which is constant in a
unit. Forms are given out part by part, each time the one that least aliases the other interactions.
"""

from itertools import product
from math import gcd, prod
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ..problem import TableProblem
from ..terms import Term, count_columns
from ..unit_cells import UnitColumns
from .fields import prime_factors

_MOST_STEPS = 300  # a step gives one part its form
_FIRST_TRIES, _MOST_TRIES = 4, 30
_MOST_SUCCESSES = 4
_MOST_RUNS = 512
_MOST_OTHER_WORDS = 4000
_ALIASING = 1000.0  # the cost of another interaction on the form of a term, beside 1 for two others on one form


class _Words(NamedTuple):
    multiples: Ints  # a row for each word, a column for each part
    last_part: Ints  # the word's form is known once this part has one
    term: Ints


class _Forms:
    """All linear forms in the digits of the runs."""

    def __init__(self, layout: UnitColumns) -> None:
        owners = [(column, prime) for column, size in enumerate(layout.sizes) for prime in prime_factors(size)]
        self.owner, self.primes = np.array(owners).T
        self.places = np.cumprod(self.primes) // self.primes
        run_numbers = np.ravel_multi_index(tuple(layout.columns.T), layout.sizes, order="F")
        self.coefficients = np.arange(len(run_numbers))[:, None] // self.places % self.primes
        self.run_digits = self.coefficients[run_numbers]
        self.plus = (self.coefficients[:, None] + self.coefficients) % self.primes @ self.places
        self.times = np.arange(self.primes.max())[:, None, None] * self.coefficients % self.primes @ self.places

    def using_only(self, digits: np.ndarray) -> np.ndarray:
        return ~self.coefficients[:, ~digits].any(axis=1)

    def values(self, form: int, prime: int) -> Ints:
        return self.run_digits @ self.coefficients[form] % prime


def regular_table(problem: TableProblem, layout: UnitColumns) -> Ints | None:
    """A table whose terms are orthogonal to each other, and to all units but those that hold their factors."""
    if not problem.terms or problem.runs > _MOST_RUNS or not _forms_suffice(problem, layout):
        return None
    search = _FormSearch(problem, layout)
    random = np.random.default_rng(0)
    found: list[tuple[float, list[int]]] = []
    for tries in range(_MOST_TRIES):
        is_hopeless = tries >= _FIRST_TRIES and search.furthest < len(search.parts) - 2
        if is_hopeless or search.steps >= _MOST_STEPS or len(found) == _MOST_SUCCESSES:
            break
        attempt = search.attempt(random)
        if attempt is not None:
            found.append(attempt)
    if not found:
        return None
    table = np.zeros((problem.runs, len(problem.levels)), np.int64)
    for (factor, prime), form in zip(search.parts, min(found)[1], strict=True):
        table[:, factor] = table[:, factor] * prime + search.forms.values(form, prime)
    return table


def _forms_suffice(problem: TableProblem, layout: UnitColumns) -> bool:
    """Whether each prime has as many forms of its own as it has words, and every term can be balanced."""
    if any(problem.runs % prod(problem.levels[factor] for factor in term) for term in problem.terms):
        return False
    blocks = [naming for units, naming in zip(problem.units, layout.naming, strict=True) if not units.held]
    most_blocks = max((prod(layout.sizes[column] for column in naming) for naming in blocks), default=1)
    for prime in set(prime_factors(problem.runs)):
        power = prime ** prime_factors(problem.runs).count(prime)
        n_words = count_columns([gcd(count, power) for count in problem.levels], problem.terms)
        if n_words > power - gcd(most_blocks, power):
            return False
    return True


class _FormSearch:
    def __init__(self, problem: TableProblem, layout: UnitColumns) -> None:
        self.steps = 0
        self.furthest = 0  # the last part that any attempt has reached
        self.forms = _Forms(layout)
        self.parts = [(f, prime) for f in _hardest_first(problem) for prime in prime_factors(problem.levels[f])]
        self.asked = _words(problem.terms, self.parts)
        few_others = count_columns(problem.levels, problem.others) <= _MOST_OTHER_WORDS
        self.others = _words(problem.others if few_others else (), self.parts)
        self.open_to_part = np.array([self.forms.using_only(self.forms.primes == prime) for _, prime in self.parts])
        self.closed_to_term = np.zeros((len(problem.terms), problem.runs), bool)
        self.closed_to_term[:, 0] = True
        self.in_blocks = np.zeros(problem.runs, bool)
        for units, naming in zip(problem.units, layout.naming, strict=True):
            constant = self.forms.using_only(np.isin(self.forms.owner, naming))
            self.open_to_part[np.array([factor in units.held for factor, _ in self.parts])] &= constant
            self.closed_to_term[np.array([not term.is_within(units.held) for term in problem.terms])] |= constant
            self.in_blocks |= constant

    def attempt(self, random: np.random.Generator) -> tuple[float, list[int]] | None:
        """The cost in aliasing and the form of each part, or None at a dead end."""
        plus, times = self.forms.plus, self.forms.times
        asked_sums = np.zeros(len(self.asked.term), np.int64)
        other_sums = np.zeros(len(self.others.term), np.int64)
        taken = np.zeros(len(plus), bool)
        load = self.in_blocks.astype(float)  # how many other interactions each form has
        spanned = np.arange(len(plus)) == 0
        total, chosen = 0.0, []
        for part in range(len(self.parts)):
            self.steps += 1
            self.furthest = max(self.furthest, part)
            options = np.flatnonzero(self.open_to_part[part])
            asked, terms = self._completed(self.asked, asked_sums, part, options)
            others, _ = self._completed(self.others, other_sums, part, options)
            clashes = (taken[asked] | self.closed_to_term[terms, asked]).any(axis=1)
            clashes |= (np.diff(np.sort(asked), axis=1) == 0).any(axis=1)
            if clashes.all():
                return None
            costs = _ALIASING * (load[asked].sum(axis=1) + taken[others].sum(axis=1)) + load[others].sum(axis=1)
            ties = 0.3 * spanned[options] + 0.5 * random.random(len(options))  # a new dimension repeats fewer runs
            best = int(np.argmin(np.where(clashes, np.inf, costs + ties)))
            form = int(options[best])
            taken[asked[best]] = True
            np.add.at(load, others[best], 1)
            asked_sums = plus[asked_sums, times[self.asked.multiples[:, part], form]]
            other_sums = plus[other_sums, times[self.others.multiples[:, part], form]]
            total += costs[best] + 0.01 * spanned[form]
            spanned[plus[np.ix_(np.flatnonzero(spanned), times[:, form])]] = True
            chosen.append(form)
        return total, chosen

    def _completed(self, words: _Words, sums: Ints, part: int, options: Ints) -> tuple[Ints, Ints]:
        """The forms of the words that end with this part, in a row for each option, and the words' terms."""
        ending = words.last_part == part
        multiples = self.forms.times[words.multiples[ending, part], options[:, None]]
        return self.forms.plus[sums[ending], multiples], words.term[ending]


def _hardest_first(problem: TableProblem) -> list[int]:
    def difficulty(factor: int) -> tuple[int, int]:
        holders = sum(factor in units.held for units in problem.units)
        return holders, count_columns(problem.levels, [term for term in problem.terms if factor in term])

    return sorted(range(len(problem.levels)), key=difficulty, reverse=True)


def _words(terms: tuple[Term, ...], parts: list[tuple[int, int]]) -> _Words:
    main_words = {}
    for factor in {factor for factor, _ in parts}:
        ranges = [range(prime if owner == factor else 1) for owner, prime in parts]
        main_words[factor] = np.array(list(product(*ranges))[1:])
    rows, term_numbers = [np.empty((0, len(parts)), np.int64)], []
    for number, term in enumerate(terms):
        first, *rest = term.factors
        words = main_words[first]
        for factor in rest:
            words = (words[:, None] + main_words[factor]).reshape(-1, len(parts))
        rows.append(words)
        term_numbers += [number] * len(words)
    multiples = np.concatenate(rows)
    last_part = len(parts) - 1 - np.argmax(multiples[:, ::-1] != 0, axis=1)
    return _Words(multiples, last_part, np.array(term_numbers, np.int64))
