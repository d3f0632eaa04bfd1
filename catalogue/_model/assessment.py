"""What a plan can estimate, how well, and against which error. Nothing else derives that again."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..search.regular.algebra import Layout, regular_layouts
from ..search.runtime.bits import word_of
from ..search.tables.block_removal import Blocks
from ..search.tables.criteria import D_CRITERION
from ..search.tables.judge import overlap
from ..search.tables.table_ranking import TableFigures
from ..search.tables.terms import Term, count_columns, in_order, model_terms
from ..search.tables.unit_cells import count_repeats
from .blocked_fraction import BlockedFraction, Construction
from .factors import NamePair
from .linear import MAX_COLUMNS, LinearModel, Weights, linear_model, model_columns, pseudo_inverse, regular_model
from .plan import Plan
from .runs import BLOCK, Floats, Stratum

Places = frozenset[int]  # of some strata among a plan's

_COLUMNS_AT_ONCE = 500


class Fate(Enum):
    ESTIMABLE = "estimable"
    CONFOUNDED = "lost to blocks"
    ALIASED = "equal to another effect"
    PARTLY_LOST = "lost to a mixture of effects and blocks"


class _Judged(NamedTuple):
    """A model in which the effects of held factors are judged between their units, and so are not lost."""

    model: LinearModel
    stratum_of: dict[Term, str]


@lru_cache(16)
def assess(plan: Plan) -> "Assessment":
    """The one place that asks what kind of plan it is."""
    if plan.design and plan.construction:
        return _OfCopies(plan, plan.design, plan.construction)
    return _OfRegularPlan(plan) if plan.construction else Assessment(plan)


class Assessment:
    """By least squares on the listed runs. Each figure is worked out when it is first read."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._models: dict[tuple[Places, tuple[Term, ...]], LinearModel] = {}

    @cached_property
    def model(self) -> LinearModel:
        """Of the plan's own terms and the centre points, with every stratum as fixed blocks."""
        if self.plan.center_points or (self.plan.listed is not None and self.plan.listed.centre.any()):
            return linear_model(self.plan.modelled, self.plan.terms)
        return self._model(self._every_stratum, self.plan.terms)

    @cached_property
    def mixed_model(self) -> LinearModel:
        """The same with the random strata left to chance, so that the effects of held factors are among its terms."""
        return linear_model(self.plan.modelled.grouped_by(self.plan.modelled.fixed), self.plan.terms)

    @property
    def error_df(self) -> int:
        """Within the smallest units."""
        return self.model.error_df

    @cached_property
    def strata_df(self) -> dict[str, int]:
        """For each random stratum, the degrees of freedom that test the effects of the factors that it holds."""
        errors = {}
        for place, stratum in self._random_strata:
            outer = self._outside(place)
            without, beside = (self._model(places, self.plan.terms) for places in (outer, outer | {place}))
            errors[stratum.name] = without.error_df - beside.error_df
        return errors

    @property
    def random_names(self) -> list[str]:
        return [stratum.name for _, stratum in self._random_strata]

    @property
    def assumed(self) -> LinearModel:
        """The plan's own terms, each in its stratum."""
        return self._assumed.model

    @property
    def full(self) -> LinearModel:
        """The same if no two-factor interaction is negligible. It says what is clear, and what is aliased with what."""
        return self._full.model

    @cached_property
    def stratum_of(self) -> dict[Term, str]:
        """The terms that are judged between the units of a random stratum. All others are judged between runs."""
        return self._full.stratum_of | self._assumed.stratum_of

    @cached_property
    def efficiency(self) -> Weights:
        """Of each effect that is clear, or estimable under the plan's assumptions. Main effects come first."""
        found = self.full.efficiency | self.assumed.efficiency
        return {term: found[term] for term in sorted(found, key=in_order)}

    @cached_property
    def estimable(self) -> tuple[NamePair, ...]:
        """The two-factor interactions that are clear of blocks, main effects and each other."""
        return self.plan.factors.named(term for term in sorted(self.full.efficiency) if term.is_pair)

    @property
    def confounded_pairs(self) -> list[Term]:
        """The two-factor interactions that are wholly lost to blocks."""
        return sorted(term for term in self.full.confounded if term.is_pair)

    @property
    def aliased_pairs(self) -> list[Term]:
        """The two-factor interactions that are in a chain, even if the rest of it is taken to be negligible."""
        return sorted({term for chain in self.chains for term in chain if term.is_pair})

    @cached_property
    def fraction(self) -> BlockedFraction | None:
        """The fraction that all runs together make, if they are regular. Its blocks need not be the plan's."""
        if not self.layouts:
            return None
        points, high = self.layouts[0].points, np.flatnonzero(self.plan.modelled.corners.settings[0] > 0)
        layout, first_run = Layout(points, points), word_of(high.tolist())
        return BlockedFraction(self.plan.factors, layout, first_run, (), (), False, "", is_part=True)

    @property
    def missing(self) -> list[Term]:
        """The terms that were asked for, and are not estimable."""
        return [term for term in self.plan.asked if term not in self.assumed.efficiency]

    def fate(self, term: Term) -> Fate:
        """Of a main effect, a two-factor interaction or a required term."""
        if term in self.efficiency:
            return Fate.ESTIMABLE
        if term in self.full.confounded:
            return Fate.CONFOUNDED
        return Fate.ALIASED if term in self.full.signs else Fate.PARTLY_LOST

    @cached_property
    def alias_sets(self) -> list[Weights]:
        """Effects that cannot be told apart, each with its weight in the estimate of the first."""
        full = self.full
        sets = {chain[0]: {term: float(full.signs[term]) for term in chain} for chain in full.chains}
        for term, others in full.partial_aliases.items():
            sets[term] = sets.get(term, {term: 1.0}) | others
        merged = {other for others in full.partial_aliases.values() for other in others}
        return [weights for term, weights in sets.items() if term not in merged]

    @cached_property
    def chains(self) -> list[Weights]:
        """The sets of effects that are equal up to the signs given, those with a main effect first."""
        return sorted(self._equal_sets(), key=lambda chain: in_order(next(iter(chain))))

    def _equal_sets(self) -> list[Weights]:
        return [{term: float(self.full.signs[term]) for term in chain} for chain in self.full.chains]

    @cached_property
    def partly_lost(self) -> list[Term]:
        """The terms that are not estimable, though neither lost to blocks nor in a chain."""
        accounted_for = set(self.efficiency).union(self.full.confounded, *self.chains)
        return [term for term in model_terms(len(self.plan.factors.names), self.plan.kept) if term not in accounted_for]

    @cached_property
    def main_effects_alone(self) -> Weights:
        """The efficiency of each main effect that is estimable if all interactions are negligible."""
        return self._judged(model_terms(len(self.plan.factors.names), clear=False)).model.efficiency

    @property
    def main_effects_are_orthogonal(self) -> bool:
        """To each other and to blocks, as in a Plackett-Burman design."""
        alone = self.main_effects_alone
        return len(alone) == len(self.plan.factors.names) and min(alone.values()) > 1 - 1e-9

    @cached_property
    def layouts(self) -> list[Layout]:
        """The fraction with each way in which it is blocked, if the listed runs are regular. Otherwise none."""
        corners = self.plan.modelled.corners
        if not corners.are_two_level or len(corners.n_levels) == 1:
            return []
        groupings = [stratum.labels for stratum in corners.finest] or [corners.blocks]
        found = [regular_layouts(corners.settings > 0, labels) for labels in groupings]
        return [layout for layouts in found for layout in layouts] if all(found) else []

    @cached_property
    def biases(self) -> dict[Term, Weights]:
        """How much each term asked for takes up of the other two-factor interactions, if those are not fitted."""
        asked = self.plan.asked
        others = self.plan.all_terms[len(asked) :]
        corners = self.plan.modelled.corners
        found: dict[Term, Weights] = {term: {} for term in asked}
        at_once = _COLUMNS_AT_ONCE // (max(corners.n_levels) - 1) ** 2
        for start in range(0, len(others), at_once):
            model = linear_model(corners.grouped_by(corners.fixed), asked, others[start : start + at_once])
            equal = {chain[0]: {term: float(model.signs[term]) for term in chain[1:]} for chain in model.chains}
            for term in asked:
                found[term] |= equal.get(term, {}) | model.partial_aliases.get(term, {})
        return {term: weights for term, weights in found.items() if weights}

    @cached_property
    def ranked(self) -> list[Term]:
        """The terms of `d_efficiency`: those asked for, and the clear ones unless the others are negligible."""
        clear = self.full.efficiency if self.plan.fits_other_pairs else {}
        return list(dict.fromkeys([*self.plan.asked, *clear]))

    @cached_property
    def d_efficiency(self) -> float:
        """The geometric mean of the information per run on the ranked terms; 1 is orthogonal and 0 not estimable.

        That is beside the rest of the model, such as interactions that are partly lost.
        Where all strata are random, the mean counts as a term.
        """
        corners = self.plan.modelled.corners
        information = self._information
        if corners.random and not corners.fixed:
            # Beside the mean, the terms are orthogonal to it.
            units = Blocks(corners.strata, len(corners), self.plan.variance_ratio, keeps_mean=True)
            information = np.pad(information, (0, 1))
            information[-1, -1] = units.take_out(np.ones(len(corners))).sum()
        return round(D_CRITERION.score(information / len(corners)), 12)

    @cached_property
    def figures(self) -> TableFigures:
        """All by which it is ranked, among tables of one size that estimate the terms asked for."""
        asked, corners = self.plan.asked, self.plan.modelled.corners
        untested = [*self.strata_df.values(), self.error_df].count(0) if self.strata_df else 0
        repeats = 0 if corners.quadratic else count_repeats(corners.n_levels, corners.level_numbers(), corners.strata)
        figures = TableFigures(round(self.d_efficiency, 8), untested=untested, repeats=repeats)
        others = self.plan.all_terms[len(asked) :]
        if count_columns(corners.n_levels, others) <= MAX_COLUMNS:
            figures = replace(figures, overlap=overlap(model_columns(corners, others).matrix().astype(float)))
        if not self.plan.rules.clear:
            aliasing = sum(weight**2 for weights in self.biases.values() for weight in weights.values())
            return replace(figures, aliasing=round(aliasing, 6))
        return replace(
            figures,
            estimable=tuple(self.ranked[len(asked) :]),
            is_whole=len(self.ranked) == len(self.plan.terms),
            variance=round(sum(1 / self.efficiency[term] for term in asked), 6),
        )

    @cached_property
    def worst_correlation(self) -> tuple[float, Term, Term] | None:
        """The largest between the estimates of two ranked terms, or None if they are all independent."""
        if not self.d_efficiency:
            return None
        covariance = np.linalg.inv(self._information)
        spread = np.sqrt(np.diag(covariance))
        owners = model_columns(self.plan.modelled.corners, self.ranked).terms
        number = np.array([self.ranked.index(term) for term in owners])
        sizes = (np.abs(covariance / np.outer(spread, spread)) * (number[:, None] < number)).round(9)
        first, second = np.unravel_index(sizes.argmax(), sizes.shape)
        return (float(sizes[first, second]), owners[first], owners[second]) if sizes.max() > 1e-6 else None

    @cached_property
    def _information(self) -> Floats:
        """On the ranked terms, beside the mean and the other terms that are fitted."""
        corners = self.plan.modelled.corners
        is_plain = self.missing or self.plan.design  # in a regular design, the others are orthogonal to these
        columns = model_columns(corners, list(dict.fromkeys([*self.ranked, *([] if is_plain else self.plan.terms)])))
        reach = np.array([term.reach for term in columns.terms])
        products = columns.products(corners.strata, self.plan.variance_ratio).within / np.outer(reach, reach)
        count = count_columns(corners.n_levels, self.ranked)
        own, shared, negligible = products[:count, :count], products[:count, count:], 1e-8 * len(corners)
        if np.abs(shared).max(initial=0) < negligible:
            return own
        return np.asarray(own - shared @ pseudo_inverse(products[count:, count:], negligible)[0] @ shared.T)

    @cached_property
    def _assumed(self) -> _Judged:
        return self._judged(self.plan.terms)

    @cached_property
    def _full(self) -> _Judged:
        if self.plan.fits_other_pairs:
            return self._assumed
        terms = self.plan.all_terms
        if count_columns(self.plan.factors.n_levels, terms) > MAX_COLUMNS:
            # Too many to fit, as with ten factors of twelve levels. Nothing is then claimed to be clear.
            return self._assumed._replace(model=replace(self._assumed.model, efficiency={}))
        return self._judged(terms)

    def _judged(self, terms: list[Term]) -> _Judged:
        model = self._model(self._every_stratum, terms)
        stratum_of: dict[Term, str] = {}
        planned_strata = {stratum.name for stratum in self.plan.strata}  # no term is given up to the cells of a grid
        for place, stratum in self._random_strata:
            between = self._model(self._outside(place), terms)
            own = {term for term in model.confounded if term.is_within(stratum.held)}
            if self._counts_between_units or stratum.name not in planned_strata:
                own.update(set(model.confounded) & {*self._model(self._outside(place) | {place}, terms).confounded})
            own.difference_update(between.confounded)
            chains = tuple(chain for chain in between.chains if own.intersection(chain))
            tested = own.union(*chains)
            stratum_of |= dict.fromkeys(tested, stratum.name)
            model = replace(
                model,
                confounded=tuple(term for term in model.confounded if term not in tested),
                chains=(*chains, *model.chains),
                signs=model.signs | {term: between.signs[term] for chain in chains for term in chain},
                efficiency=model.efficiency | {term: between.efficiency[term] for term in own & {*between.efficiency}},
            )
        if self._random_strata:
            model = self._with_information_between_units(model, terms)
        return _Judged(model, stratum_of)

    def _with_information_between_units(self, model: LinearModel, terms: list[Term]) -> LinearModel:
        """A term that varies within random units may need the differences between them too."""
        fixed = self._every_stratum.difference(place for place, _ in self._random_strata)
        combined = self._model(fixed, terms).efficiency
        wanting = set(terms) if self._counts_between_units else set(self.plan.asked).difference(model.confounded)
        gained = {term: combined[term] for term in wanting.difference(model.efficiency).intersection(combined)}
        return replace(
            model,
            efficiency=model.efficiency | gained,
            confounded=tuple(term for term in model.confounded if term not in gained),
            partial_aliases={term: others for term, others in model.partial_aliases.items() if term not in gained},
        )

    @property
    def _counts_between_units(self) -> bool:
        return self.plan.rules.between_units

    def _model(self, places: Places, terms: Sequence[Term]) -> LinearModel:
        """Of the runs other than centre points, with some of the strata as fixed blocks."""
        key = places, tuple(terms)
        if key not in self._models:
            self._models[key] = self._new_model(places, terms)
        return self._models[key]

    def _new_model(self, places: Places, terms: Sequence[Term]) -> LinearModel:
        corners = self.plan.modelled.corners
        return linear_model(corners.grouped_by([corners.strata[place] for place in sorted(places)]), terms)

    @cached_property
    def _strata(self) -> tuple[Stratum, ...]:
        return self.plan.modelled.corners.strata

    @property
    def _every_stratum(self) -> Places:
        return frozenset(range(len(self._strata)))

    @property
    def _random_strata(self) -> list[tuple[int, Stratum]]:
        return [(place, stratum) for place, stratum in enumerate(self._strata) if stratum.is_random]

    def _outside(self, place: int) -> Places:
        """The strata whose differences are no part of this one's: the fixed ones, and those above it or across it."""
        stratum = self._strata[place]
        return frozenset(
            position
            for position, other in enumerate(self._strata)
            if position < place or (position > place and not (other.is_random and other.is_within(stratum)))
        )


class _OfRegularPlan(Assessment):
    """It calls a term lost if that falls between whole plots, and its factors are not held there."""

    @property
    def _counts_between_units(self) -> bool:
        return False

    def _with_information_between_units(self, model: LinearModel, terms: list[Term]) -> LinearModel:
        return model

    def _equal_sets(self) -> list[Weights]:
        """Effects count as equal if they differ only by what the blocks take up."""
        return self.alias_sets


class _OfCopies(_OfRegularPlan):
    """Copies of one regular design go by the algebra, without listing their runs."""

    def __init__(self, plan: Plan, design: BlockedFraction, construction: Construction) -> None:
        super().__init__(plan)
        self._design, self._construction = design, construction

    @cached_property
    def mixed_model(self) -> LinearModel:
        if self.plan.center_points:
            return super().mixed_model
        return self._model(frozenset() if self.plan.held_factors else self._every_stratum, self.plan.terms)

    @cached_property
    def estimable(self) -> tuple[NamePair, ...]:
        return self._design.estimable

    @cached_property
    def fraction(self) -> BlockedFraction | None:
        return self._design

    @cached_property
    def biases(self) -> dict[Term, Weights]:
        signs, asked = self.full.signs, self.plan.asked
        return {
            term: {other: float(signs[term] * signs[other]) for other in chain if other != term}
            for chain in self.full.chains
            for term in set(chain).intersection(asked)
        }

    @cached_property
    def d_efficiency(self) -> float:
        return super().d_efficiency if self.plan.held_factors else 1.0

    @cached_property
    def worst_correlation(self) -> tuple[float, Term, Term] | None:
        return None

    def _new_model(self, places: Places, terms: Sequence[Term]) -> LinearModel:
        design, points = self._design, self._design.layout.points
        layout, blocks = (design.layout, self._construction.blocks) if places else (Layout(points, points), 1)
        return regular_model(layout, design.first_run, terms, self._construction.runs, blocks)

    @cached_property
    def _strata(self) -> tuple[Stratum, ...]:
        return (Stratum(BLOCK, np.zeros(0, np.intp), self.plan.held_factors),)  # the algebra needs no labels
