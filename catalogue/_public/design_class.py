"""`Design`: the view of a plan that is one copy of a regular design, which adds its algebra."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.blocked_fraction import BlockedFraction
from .._model.factors import NamePair
from .._model.files import FilePath
from .._model.plan import Plan
from .._model.run_sheet import Sheet, make_sheet
from .._model.sizes import MAX_SHEET_RUNS, whole_number
from .._reading import saved_files
from .._saved import saved_plans
from .._writing.frames import from_frame, to_frame
from ..search.regular import algebra
from ..search.runtime.bits import Ints, members
from .plan_view import PlanView
from .planned import Origin

if TYPE_CHECKING:
    import pandas as pd


class Design(PlanView):
    """One copy of a regular two-level design in blocks.

    Get one from `design`, `from_grouping` or `Design.load`; the constructor is private.

    Examples
    --------
    >>> found = design(4, block_size=4, runs=16)
    >>> found.blocks, found.n_estimable, len(found.confounded)
    (4, 5, 1)
    """

    @property
    def _fraction(self) -> BlockedFraction:
        return self._plan.parts[0]

    @property
    def source(self) -> str:
        """Where the design came from."""
        return self._plan.quality.source

    @property
    def block_size(self) -> int:
        """The runs in each block."""
        return self._fraction.block_size

    @property
    def required(self) -> tuple[NamePair, ...]:
        """The interactions that were required."""
        return self._plan.factors.named(self._plan.required)

    @property
    def n_estimable(self) -> int:
        """The number of estimable interactions."""
        return self._fraction.n_estimable

    @property
    def grouping(self) -> tuple[tuple[str, ...], ...]:
        """Factors with equal columns of X, largest group first."""
        return self._fraction.grouping

    @property
    def word_counts(self) -> dict[int, int]:
        """The word-length pattern: the number of defining words of each length that has any."""
        return self._fraction.word_counts

    @property
    def block_generators(self) -> tuple[tuple[str, ...], ...]:
        """Independent effects whose signs tell the blocks apart: your own, if you gave them."""
        return self._fraction.block_generators

    @property
    def hard_to_change(self) -> tuple[str, ...]:
        """The factors of a split plot that are constant within blocks, which are its whole plots."""
        return self._plan.factors.names_in(self._plan.held_factors)

    @property
    def alias_chains(self) -> tuple[tuple[tuple[str, ...], ...], ...]:
        """The `aliased` interactions, in sets that cannot be told apart.

        At resolution III, the sets that hold a main effect come first and begin with it, as in ``("A",)``.
        """
        points, names = self._fraction.layout.points, self.factors
        chains: dict[int, list[tuple[str, ...]]] = {}
        for name, point in zip(names, points, strict=True):
            chains.setdefault(point, []).append((name,))
        for a, b in self._fraction.fates.aliased:
            chains.setdefault(points[a] ^ points[b], []).append((names[a], names[b]))
        return tuple(tuple(chain) for chain in chains.values() if len(chain) > 1)

    @property
    def profile(self) -> tuple[int, ...]:
        """The sizes of the groups."""
        return tuple(map(len, self.grouping))

    @property
    def defining_words(self) -> tuple[tuple[str, ...], ...]:
        """Independent sets of factors whose product is the same in every run."""
        return tuple(
            self._plan.factors.names_in(members(word)) for word in algebra.dependencies(self._fraction.layout.points)
        )

    @property
    def X(self) -> Ints:
        """The generator matrix of zeros and ones: q rows, and one column per factor."""
        return np.array(
            [[column >> row & 1 for column in self._fraction.layout.columns] for row in range(self._fraction.q)],
            np.int64,
        )

    @property
    def principal_block(self) -> tuple[tuple[str, ...], ...]:
        """The block that holds the first run in standard order, each run as its high factors."""
        if self.block_size > MAX_SHEET_RUNS:
            raise ValueError(f"Blocks of more than {MAX_SHEET_RUNS:,} runs are not listed. Use X instead.")
        rows = algebra.transpose(self._fraction.layout.columns, self._fraction.q)
        return tuple(self._plan.factors.names_in(members(run ^ self._fraction.first_run)) for run in algebra.span(rows))

    def run_sheet(
        self,
        seed: int | None = None,
        *,
        coded: bool = False,
        responses: Sequence[str] | str = (),
        replicates: int = 1,
        center_points: int = 0,
    ) -> pd.DataFrame:
        """The runs in random order: columns `run`, `block`, `std_order`, the factors, then responses.

        Parameters
        ----------
        seed : int, optional
            Gives the same order on any machine and release. It is kept in ``sheet.attrs["seed"]``.
        coded : bool
            Write levels as -1 and +1.
        responses : names
            Empty columns to add.
        replicates : int
            Copies of the design, each in blocks of its own.
        center_points : int
            Runs added to every block with the numeric factors midway. For the formula and the error
            degrees of freedom of a sheet with these or with replicates, use `experiment`.

        Examples
        --------
        >>> design(3).run_sheet(seed=1, responses="Yield").columns.tolist()
        ['run', 'block', 'std_order', 'A', 'B', 'C', 'Yield']
        """
        plan = self._repeated(replicates, center_points)
        return to_frame(plan, make_sheet(plan, seed, coded, responses))

    def to_json(self) -> str:
        """The design as versioned JSON, without the keys of an experiment.

        Examples
        --------
        >>> '"runs": 8' in design(4).to_json()
        True
        """
        return saved_plans.dumped(saved_plans.design_body(self._fraction))

    @classmethod
    def from_json(cls, text: str | bytes) -> Design:
        """Open a design, and check it against the definition again.

        Parameters
        ----------
        text : str or bytes
            From `to_json`, or from the command line's ``--json``.

        Examples
        --------
        >>> Design.from_json(design(4).to_json()) == design(4)
        True
        """
        return as_design(saved_plans.design_from(text))

    @classmethod
    def load(cls, path: FilePath) -> Design:
        """Open a saved design. Of a saved experiment with identical replicates, it gives one.

        Parameters
        ----------
        path : path
            A file from `save`, the .json file beside a run sheet, or our own .xlsx sheet.

        Examples
        --------
        >>> design(4).save("design.json")
        >>> Design.load("design.json").generators
        ('D = ABC',)
        """
        return as_design(saved_files.load(path, saved_plans.design_from))

    def _repeated(self, replicates: Any, center_points: Any) -> Plan:
        copies, centres = whole_number("replicates", replicates), whole_number("center_points", center_points, 0)
        return self._plan if (copies, centres) == (1, 0) else Plan.of_copies(self._fraction, copies, centres)

    def _with_sheet(self, frame: pd.DataFrame | None) -> tuple[Plan, Sheet]:
        """A sheet may hold replicates and centre points, which the design itself does not."""
        if frame is None:
            return super()._with_sheet(None)
        settings = getattr(frame, "attrs", {})
        plan = self._repeated(settings.get("replicates") or 1, settings.get("center_points") or 0)
        return plan, from_frame(plan, frame)

    def __repr__(self) -> str:
        return (
            f"<Design: {len(self.factors)} factors, {self.runs} runs in blocks of {self.block_size}, "
            f"{self.n_estimable} estimable interactions, {'proven' if self.proven else 'not proven'} best>"
        )


def as_design(fraction: BlockedFraction) -> Design:
    return Design(Plan.of_parts((fraction,)), Origin())
