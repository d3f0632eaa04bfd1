"""The one value for an experiment, whether it was searched for, read from a sheet or followed up, and its copies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..search.tables.terms import Term, model_terms
from .blocked_fraction import KEPT, BlockedFraction, Construction
from .centre_points import check_centre, spread_factors, with_centre_points
from .exclusions import barred_terms, is_excluded
from .factors import Factors
from .follow_up import STAGE, FollowUp, both_halves
from .linear import linear_model
from .request import DEFAULT_RULES, Exclusion, Request, Rules
from .runs import BLOCK, Runs, Stratum
from .sizes import check_sheet_size


class Quality(NamedTuple):
    """What the search that made a plan knows about it."""

    proven: bool = False  # that no plan for the request ranks higher
    source: str = ""
    bound: float | None = None  # on the D-efficiency of any plan for the request, if the search had one
    cut_short: bool = False  # by the time limit, so that the same request may give another plan
    relabelled: bool = False  # the factors of the user's generators were moved to other columns


@dataclass(frozen=True)
class Plan:
    """Factors, runs in strata, and the terms that are asked of them. `assess` says what it can estimate.

    The runs are `listed`, or follow from the `construction` when first needed, which keeps a regular plan fast.
    """

    factors: Factors
    listed: Runs | None = None  # in standard order, or in the order of the file; centre points included
    construction: Construction | None = None  # if the plan is known to be regular
    required: tuple[Term, ...] = ()
    preferences: tuple[tuple[Term, str], ...] = ()  # each with its verdict
    rules: Rules = DEFAULT_RULES
    center_points: int = 0  # in each block, if they were planned so
    excluded: tuple[Exclusion, ...] = ()
    variance_ratio: float = 1.0  # what each random stratum is taken to add, as a multiple of a run's variance
    quality: Quality = Quality()  # noqa: RUF009 (it is immutable)
    follow_up: FollowUp | None = None  # if the first runs were done before the others were planned
    passed_over: tuple[int, ...] = field(default=(), compare=False)  # fewer runs that serve, but less well

    def __post_init__(self) -> None:
        if self.center_points or len(self.parts) != 1:
            check_sheet_size(self.runs)
        if self.center_points:
            check_centre(self.factors, self.held_factors)

    @classmethod
    def of_parts(
        cls,
        parts: Sequence[BlockedFraction],
        center_points: int = 0,
        per_block: int = 1,
        follow_up: FollowUp | None = None,
    ) -> Plan:
        """A regular plan. Its first part speaks for all on the factors and the request."""
        first, construction = parts[0], Construction(tuple(parts), per_block)
        return cls(
            first.factors,
            listed=both_halves(construction, center_points, follow_up) if follow_up else None,
            construction=construction,
            required=tuple(map(Term, first.required)),
            preferences=tuple((Term(pair), verdict) for pair, verdict in first.preferences),
            rules=first.rules,
            center_points=center_points,
            quality=Quality(all(part.proven for part in parts), parts[-1].source, relabelled=first.relabelled),
            follow_up=follow_up,
        )

    @classmethod
    def for_request(cls, request: Request, runs: Runs | None, **more: Any) -> Plan:
        """Listed runs, with what the request asks of them."""
        return cls(
            request.factors,
            runs,
            required=request.required,
            rules=request.rules,
            excluded=request.excluded,
            variance_ratio=request.variance_ratio,
            **more,
        )

    @classmethod
    def of_copies(cls, design: BlockedFraction, copies: int = 1, center_points: int = 0, per_block: int = 1) -> Plan:
        if copies > 1:
            check_sheet_size(copies * design.runs + copies * design.blocks // per_block * center_points)
        return cls.of_parts((design,) * copies, center_points, per_block)

    @cached_property
    def table(self) -> Runs:
        if self.listed is not None:
            return self.listed
        assert self.construction is not None
        check_sheet_size(self.runs)
        return with_centre_points(self.construction.listed(), self.factors, self.center_points)

    @property
    def modelled(self) -> Runs:
        """The table in the strata of its model. Its own are those of the sheet."""
        return self.table.modelled

    @property
    def runs(self) -> int:
        """Centre points included."""
        if self.listed is None and self.construction:
            return self.construction.runs + self.construction.blocks * self.center_points
        return len(self.table)

    @property
    def runs_in_sheet(self) -> int:
        """That of a follow-up also holds the runs that were lost."""
        return self.runs + (len(self.follow_up.lost) if self.follow_up else 0)

    @property
    def blocks(self) -> int:
        """Where there are several strata, their cells."""
        if self.listed is None and self.construction:
            return self.construction.blocks
        return int(self.table.blocks.max()) + 1

    @property
    def rows_per_block(self) -> list[int]:
        """Centre points included. Blocks that are not listed are all alike, and get one entry."""
        return [self.runs // self.blocks] if self.listed is None else np.bincount(self.listed.blocks).tolist()

    @property
    def largest_block(self) -> int:
        """Its rows, centre points included."""
        return max(self.rows_per_block)

    @property
    def strata(self) -> tuple[Stratum, ...]:
        """For their names and the factors that they hold. Runs that are not listed are in one, which has no labels."""
        if self.listed is None:
            return (Stratum(BLOCK, np.zeros(0, np.intp), self.held_factors),)
        return self.listed.strata

    @cached_property
    def block_sizes(self) -> list[int]:
        """The runs of each block, without centre points."""
        return np.unique(self.table.corners.blocks, return_counts=True)[1].tolist()

    @property
    def block_size(self) -> int | None:
        """Without centre points. None if the blocks differ in size."""
        return self.block_sizes[0] if len(set(self.block_sizes)) == 1 else None

    @property
    def parts(self) -> tuple[BlockedFraction, ...]:
        return self.construction.parts if self.construction else ()

    @property
    def per_block(self) -> int:
        """How many of the parts share their blocks."""
        return self.construction.per_block if self.construction else 1

    @property
    def design(self) -> BlockedFraction | None:
        """The regular design of which the plan is one or more identical copies, if there is one."""
        is_copies = self.construction and self.construction.identical and not self.follow_up
        return self.parts[0] if is_copies else None

    @property
    def efficiency_bound(self) -> float:
        """No plan for the request has a higher D-efficiency. None at all can pass 1."""
        return 1.0 if self.quality.bound is None else self.quality.bound

    @property
    def first_stage(self) -> Plan:
        """Of a follow-up, the runs that were done before."""
        assert self.follow_up is not None
        half = self.construction and self.construction._replace(parts=self.parts[: len(self.parts) // 2])
        old = self.table.chosen(slice(self.follow_up.n_old))
        old = old.grouped_by([stratum for stratum in old.strata if stratum.name != STAGE or stratum.n_units > 1])
        return replace(self, listed=old, construction=half, excluded=self.never_run, follow_up=None)

    @property
    def kept(self) -> tuple[Term, ...]:
        """The required interactions, and the preferred ones that were kept."""
        preferred = (term for term, verdict in self.preferences if verdict == KEPT)
        return tuple(dict.fromkeys([*self.required, *preferred]))

    @property
    def asked(self) -> list[Term]:
        """The main effects, the squares, and the interactions that were kept."""
        return model_terms(len(self.factors.names), self.kept, False, self.factors.quadratic)

    @cached_property
    def fits_other_pairs(self) -> bool:
        """Whether the model has the interactions that were not asked for. In a screen they would cost the squares."""
        if not self.factors.quadratic or not self.rules.clear:
            return self.rules.clear
        return set(self.asked) <= set(linear_model(self.table.grouped_by(self.table.fixed), self.all_terms).efficiency)

    @property
    def terms(self) -> list[Term]:
        """The model: the terms asked for, and then the other two-factor interactions unless they are negligible."""
        return self.all_terms if self.fits_other_pairs else self.asked

    @property
    def all_terms(self) -> list[Term]:
        """The terms asked for, and then every other two-factor interaction that is not `barred`."""
        terms = model_terms(len(self.factors.names), self.kept, quadratic=self.factors.quadratic)
        return [term for term in terms if term not in self.barred] if self.excluded else terms

    @cached_property
    def barred(self) -> tuple[Term, ...]:
        """The interactions that were not asked for, and that have no meaning without the excluded runs."""
        terms = tuple(model_terms(len(self.factors.names), self.kept, quadratic=self.factors.quadratic))
        return tuple(term for term in barred_terms(terms, self.never_run, self.factors) if term not in self.asked)

    @property
    def never_run(self) -> tuple[Exclusion, ...]:
        """The exclusions, but for those that came after a finished run with that combination."""
        if not self.follow_up:
            return self.excluded
        old = self.table.intended()[: self.follow_up.n_old]
        return tuple(exclusion for exclusion in self.excluded if not is_excluded(old, [exclusion]).any())

    @property
    def held_factors(self) -> tuple[int, ...]:
        """Hard-to-change factors, which stay at their unit's level in its centre points."""
        return self.rules.hard_to_change if self.listed is None else self.listed.held

    @property
    def resting_factors(self) -> tuple[int, ...]:
        """Of a follow-up, those that the user holds at one setting in all the new runs."""
        headings = dict(self.follow_up.held_cells) if self.follow_up else {}
        return tuple(factor for factor, name in enumerate(self.factors.names) if name in headings)

    @property
    def spread_factors(self) -> list[int]:
        return spread_factors(self.factors, self.held_factors)


def replicated(plan: Plan, count: int) -> Plan:
    """Every copy has new units of every stratum, and its own centre points. A follow-up is repeated as one stage."""
    if count == 1:
        return plan
    check_sheet_size(count * plan.runs)
    if plan.listed is None and plan.construction:
        return replace(plan, construction=plan.construction._replace(parts=plan.parts * count))
    runs, quality = plan.table, plan.quality
    if not all(stratum.is_within(runs.strata[0]) for stratum in runs.strata[1:]):
        # Copies of a grid share no row or column, so each must be done and randomised by itself.
        name = "Replicate"
        while name in (*plan.factors.names, *(stratum.name for stratum in runs.strata)):
            name += " (unit)"
        quality = quality if runs.fixed else quality._replace(bound=None)  # it counted the mean, which blocks now take
        runs = runs.grouped_by([Stratum(name, np.zeros(len(runs), np.intp)), *runs.strata])
    return replace(plan, listed=_copies(runs, count), construction=None, follow_up=None, quality=quality)


def one_replicate(plan: Plan) -> Plan:
    """The smallest plan from which `replicated` makes these listed runs."""
    runs = plan.table
    corners, centres = np.flatnonzero(~runs.centre), np.flatnonzero(runs.centre)
    for count in range(plan.blocks, 1, -1):
        if len(corners) % count or len(centres) % count or plan.blocks % count:
            continue
        first = runs.chosen(np.concatenate([corners[: len(corners) // count], centres[: len(centres) // count]]))
        if _copies(first, count) == runs:
            return replace(plan, listed=first, construction=None, follow_up=None)
    return plan


def _copies(runs: Runs, count: int) -> Runs:
    """Copy by copy, with all centre points last, as in a regular plan."""
    copy, row = np.divmod(np.arange(count * len(runs)), len(runs))
    order = np.argsort(runs.centre[row], kind="stable")
    copy, row = copy[order], row[order]
    strata = runs.strata or (Stratum(BLOCK, np.zeros(len(runs), np.intp)),)
    renewed = tuple(stratum._replace(labels=stratum.labels[row] + copy * stratum.n_units) for stratum in strata)
    return Runs(runs.settings[row], runs.centre[row], renewed, runs.n_levels, runs.quadratic)
