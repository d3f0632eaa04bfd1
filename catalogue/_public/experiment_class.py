"""`Experiment`: the view of any plan, which adds its overall efficiency and its replicates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._analysis import power as powers
from .._model.assessment import assess
from .._model.files import FilePath
from .._model.follow_up_sheet import sheet_of
from .._reading import saved_files
from .._report.plan_summary import plan_headline
from .._writing.frames import to_frame
from .design_class import Design, as_design
from .plan_view import PlanView

if TYPE_CHECKING:
    import pandas as pd


class Experiment(PlanView):
    """A whole plan as it is run: a table of runs in blocks, regular or not.

    Get one from `experiment`, `augment` or `Experiment.load`; the constructor is private.

    `check` gives two of its names another meaning. `runs` counts centre points here, and not in an `Audit`. With
    ``clear=False``, `estimable` has only the clear interactions here, and in an `Audit` the required ones too.

    Examples
    --------
    >>> plan = experiment(3, replicates=3, center_points=2)
    >>> len(plan.parts), plan.runs, plan.blocks, plan.error_df
    (3, 30, 3, 20)
    """

    @property
    def parts(self) -> tuple[Design, ...]:
        """The regular design of each replicate, the old ones of a follow-up first. Empty for any other table."""
        return tuple(map(as_design, self._plan.parts))

    @property
    def d_efficiency(self) -> float:
        """The information per run, as a geometric mean over the terms that were ranked. An orthogonal plan has 1.

        Those terms are the main effects, the required interactions and, unless `clear` is False, the estimable
        ones. Centre points do not count. Units that hold factors are random, so a split plot stays below 1.
        """
        return assess(self._plan).d_efficiency

    @property
    def efficiency_bound(self) -> float:
        """A proven upper bound on the `d_efficiency` of any table of this size for the same terms."""
        return self._plan.efficiency_bound

    def run_sheet(
        self, seed: int | None = None, *, coded: bool = False, responses: Sequence[str] | str = ()
    ) -> pd.DataFrame:
        """The runs in random order: columns `run`, `block`, `std_order`, the factors, then responses.

        A follow-up starts with the old rows, in their order and with all their columns.

        Parameters
        ----------
        seed : int, optional
            Gives the same order on any machine and release. It is kept in ``sheet.attrs["seed"]``.
        coded : bool
            Write levels as -1, 0 and +1.
        responses : names
            Empty columns to add.

        Examples
        --------
        >>> experiment(3, blocks=6, block_size=4).run_sheet(seed=1, responses="Yield").shape
        (24, 7)
        """
        return to_frame(self._plan, sheet_of(self._plan, seed, coded, responses))

    def replicates_for(
        self,
        effect: float,
        sigma: float,
        power: float = 0.8,
        alpha: float = 0.05,
        *,
        whole_plot_sigma: powers.UnitSigmas = None,
    ) -> int:
        """The fewest replicates at which every term of `power` reaches a given power.

        Each replicate has its own blocks and centre points. Replicates that differ are repeated in turn.

        Parameters
        ----------
        effect, sigma, alpha, whole_plot_sigma
            As for `power`. Without `whole_plot_sigma`, whole-plot terms do not count.
        power : float
            The chance of finding the effect that is wanted.

        Examples
        --------
        >>> experiment(3).replicates_for(effect=1, sigma=1, power=0.9)
        6
        """
        return powers.replicates_for(self._plan, effect, sigma, power, alpha, whole_plot_sigma)

    @classmethod
    def load(cls, path: FilePath) -> Experiment:
        """Open a saved experiment or design.

        Parameters
        ----------
        path : path
            A file from `save` or `Design.save`, the .json file beside a run sheet, or our own .xlsx sheet.

        Examples
        --------
        >>> experiment(3, runs=24).save("plan.json")
        >>> Experiment.load("plan.json") == experiment(3, runs=24)
        True
        """
        return cls(saved_files.load_record(path)[0])

    def __repr__(self) -> str:
        return f"<Experiment: {plan_headline(self._plan)}>"
