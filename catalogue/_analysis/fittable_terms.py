"""Which terms a set of runs can fit, and in which stratum each lies. No response is involved."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._model.assessment import assess
from .._model.linear import MAX_COLUMNS, LinearModel, Weights, linear_model
from .._model.plan import Plan
from .._model.runs import Runs
from ..search.regular.algebra import rank
from ..search.tables.terms import Term, count_columns, in_order, model_terms

_MOST_RUNS_WITH_A_STRAY = 256


class NothingToFit(Exception):
    """The runs tell none of the offered terms from the blocks. Its argument is the first of them."""


_cached_model = lru_cache(16)(linear_model)


def assessed(runs: Runs, terms: Sequence[Term]) -> LinearModel:
    """With every stratum of the runs as fixed blocks. The choice of terms asks for the same few again and again."""
    return _cached_model(runs, tuple(terms))


def n_columns(terms: Collection[Term], runs: Runs) -> int:
    return count_columns(runs.n_levels, terms)


@dataclass(frozen=True, eq=False)
class Model:
    runs: Runs
    offered: tuple[Term, ...]  # in order of priority
    linear: LinearModel  # of the runs other than centre points, beside the fixed blocks

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """Those that are fitted: one for each alias chain."""
        return tuple(sorted(self.linear.terms, key=in_order))

    @cached_property
    def lost(self) -> tuple[Term, ...]:
        return tuple(sorted(self.linear.confounded, key=in_order))

    @cached_property
    def left_out(self) -> tuple[Term, ...]:
        """Neither fitted, lost, nor in the chain of a fitted term."""
        placed = _placed(self.linear)
        return tuple(term for term in self.offered if term not in placed)

    @cached_property
    def incomplete(self) -> tuple[Term, ...]:
        """Fitted with fewer than their full degrees of freedom, as when a cell is empty."""
        return tuple(term for term in self.terms if self.linear.df[term] < term.df(self.runs.n_levels))

    @cached_property
    def stratum_of(self) -> dict[Term, int]:
        """The first random stratum whose units take up the term. The place after the last stands for single runs."""
        corners, count = self.runs.corners, len(self.runs.random)
        places = dict.fromkeys(self.terms, count)
        for place in reversed(range(count)):
            above = corners.grouped_by([*corners.fixed, *corners.random[: place + 1]])
            places |= dict.fromkeys(assessed(above, self.terms).confounded, place)
        return places

    @cached_property
    def chains(self) -> dict[Term, Weights]:
        """For each fitted term, the two-factor interactions and offered terms that equal it, with their signs."""
        whole = self._beside_others
        heads = (chain for chain in whole.chains if chain[0] in self.linear.df)
        return {chain[0]: {term: float(whole.signs[term]) for term in chain[1:]} for chain in heads}

    @cached_property
    def aliases(self) -> dict[Term, Weights]:
        """The chains, and how much each fitted term takes up of the other terms that are not fitted."""
        partial = self._beside_others.partial_aliases
        if self.runs.random and partial:
            # A term that can be estimated within the units takes up nothing of what differs only between them.
            within = self._with_negligible(self.runs.corners)
            for term in within.df.keys() & self.linear.df.keys():
                weights = within.partial_aliases.get(term, {})
                if self.linear.df.keys().isdisjoint(weights):  # otherwise it needs the differences between units
                    partial = partial | {term: weights}
        found = {term: self.chains.get(term, {}) | partial.get(term, {}) for term in self.terms}
        return {term: weights for term, weights in found.items() if weights}

    @property
    def is_partly_aliased(self) -> bool:
        return any(len(weights) > len(self.chains.get(term, ())) for term, weights in self.aliases.items())

    @cached_property
    def _beside_others(self) -> LinearModel:
        return self._with_negligible(self.runs.corners.grouped_by(self.runs.corners.fixed))

    def _with_negligible(self, corners: Runs) -> LinearModel:
        possible = model_terms(len(corners.n_levels), quadratic=corners.quadratic)
        others = set(possible).union(self.offered).difference(self.terms, self.lost)
        if not others or n_columns([*self.terms, *others], corners) > MAX_COLUMNS:
            return self.linear
        return linear_model(corners, self.linear.terms, sorted(others, key=in_order))


def choose_terms(
    runs: Runs, offered: Sequence[Term], essential: Sequence[Term] | None = None, *, as_planned: bool = False
) -> Model:
    """Fit as many of the offered terms as the runs allow, the earlier first.

    In a sheet such as Plackett and Burman's, a few arbitrary interactions would use up the spare runs
    and spoil every main effect. Given `essential`, such a sheet gets only those terms, and the others
    that are tangled with nothing, unless it was planned for the whole model.
    """
    corners, terms = runs.corners, list(offered)
    if essential is not None and n_columns(terms, corners) > MAX_COLUMNS:
        terms = list(essential)
    elif essential is not None and not as_planned:
        terms = _untangled(corners, terms, set(essential))
    if runs.random and not as_planned:
        # Only a term that was asked for may use up the differences between units.
        wanted = _placed(assessed(corners, terms)).union(offered if essential is None else essential)
        terms = [term for term in terms if term in wanted]
    linear = assessed(corners.grouped_by(corners.fixed), terms)
    if not linear.df:
        raise NothingToFit(offered[0])
    return Model(runs, tuple(offered), linear)


def _placed(model: LinearModel) -> set[Term]:
    chains = (chain for chain in model.chains if chain[0] in model.df)
    return set(model.terms).union(model.confounded, *chains)


def _untangled(corners: Runs, terms: list[Term], essential: set[Term]) -> list[Term]:
    within = assessed(corners, terms)
    if not _is_tangled(corners, terms, within):
        return terms
    clear = set(within.terms).difference(within.partial_aliases, *within.partial_aliases.values())
    fewer = [term for term in terms if term in essential or term in clear or term in within.confounded]
    # Some sheets free the essential terms of all interactions, but only if the tangled ones are fitted too.
    dropped = [term for term in terms if term not in fewer]
    is_freed = essential.isdisjoint(within.partial_aliases)
    return terms if is_freed and essential & {*linear_model(corners, fewer, dropped).partial_aliases} else fewer


def with_some_error(model: Model, essential: Sequence[Term]) -> Model:
    """If no error is left, interactions of several contrasts serve as that, as in a two-way table without replicates.

    Lenth's method is for single contrasts.
    """
    serving = {term for term, df in model.linear.df.items() if df > 1}.difference(essential)
    if not serving or assessed(model.runs, model.linear.terms).error_df:
        return model
    dropped = serving.union(model.left_out)
    fewer = choose_terms(model.runs, [term for term in model.offered if term not in dropped])
    return Model(model.runs, model.offered, fewer.linear)


def smaller_model(plan: Plan) -> Model | None:
    """The model by which `analyze` will judge the plan's sheet, if its own leaves no error and that one does."""
    if assess(plan).error_df or plan.factors.are_two_level:
        return None
    try:
        whole = choose_terms(plan.modelled, plan.terms, plan.asked, as_planned=True)
    except NothingToFit:
        return None
    model = with_some_error(whole, plan.asked)
    return model if assessed(model.runs, model.linear.terms).error_df else None


def _is_tangled(corners: Runs, terms: list[Term], within: LinearModel) -> bool:
    if not within.partial_aliases:
        return False
    if corners.are_two_level:
        return not _is_nearly_regular(corners)
    settled = set(within.confounded).union(within.signs)
    short = (term for term in terms if term not in settled and within.df.get(term, 0) < term.df(corners.n_levels))
    # Interactions that share degrees of freedom only with each other do the main effects no harm.
    in_main_effects = {other for term, others in within.partial_aliases.items() if term.is_main for other in others}
    # An empty cell costs a term as much on its own as it does beside the others.
    return any(
        assessed(corners, [*term.margins, term]).df.get(term, 0) > within.df.get(term, 0)
        for term in in_main_effects.intersection(short)
    )


def _is_nearly_regular(corners: Runs) -> bool:
    """Whether the runs are most of a regular fraction, or would be nearly all of one but for a stray run."""
    points = [int.from_bytes(row.tobytes(), "big") for row in np.packbits(corners.settings > 0, axis=1)]
    if _share_of_fraction(points) > 1 / 2:
        return True
    if len(points) > _MOST_RUNS_WITH_A_STRAY:
        return False
    return any(_share_of_fraction(points[:stray] + points[stray + 1 :]) >= 7 / 8 for stray in range(len(points)))


def _share_of_fraction(points: list[int]) -> float:
    """How much they fill of the smallest regular fraction that holds them. A point has a bit per factor."""
    distinct = set(points)
    return len(distinct) / 2 ** rank(point ^ points[0] for point in distinct)
