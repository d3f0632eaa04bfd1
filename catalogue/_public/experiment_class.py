"""The whole experiment that users hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._analysis import power as powers
from .._model.assessment import assess
from .._model.factors import Levels, NamePair
from .._model.files import FilePath
from .._model.follow_up_sheet import sheet_of
from .._model.observed import Efficiencies
from .._model.plan import Plan
from .._model.run_sheet import Sheet
from .._reading import saved_files
from .._reading.coding import coded_sheet
from .._report.formulas import formula
from .._report.plan_pictures import plan_plot
from .._report.plan_report import notebook_view, report
from .._report.plan_summary import plan_headline, plan_summary, workbook_facts
from .._saved import saved_plans
from .._writing.frames import from_frame, to_frame
from .._writing.replacing import write_file
from .._writing.sheet_files import write_sheet
from .design_class import Design, as_design
from .planned import Origin, other_plans, power_curve

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .._writing.users_workbook import UsersWorkbook


class Experiment:
    """A whole plan as it is run: a table of runs in blocks, regular or not.

    Get one from `experiment`, `augment` or `Experiment.load`; the constructor is private.

    Examples
    --------
    >>> plan = experiment(3, replicates=3, center_points=2)
    >>> len(plan.parts), plan.runs, plan.blocks, plan.error_df
    (3, 30, 3, 20)
    """

    def __init__(self, plan: Plan, origin: Origin | None = None, workbook: UsersWorkbook | None = None) -> None:
        self._plan, self._origin = plan, origin or Origin()
        self._workbook = workbook  # that held the finished runs of a follow-up

    @property
    def parts(self) -> tuple[Design, ...]:
        """The regular design of each replicate, the old ones of a follow-up first. Empty for any other table."""
        return tuple(map(as_design, self._plan.parts))

    @property
    def factors(self) -> tuple[str, ...]:
        """The factors' names."""
        return self._plan.factors.names

    @property
    def levels(self) -> dict[str, Levels]:
        """Each factor's levels: low and high, if there are two."""
        return dict(zip(self.factors, self._plan.factors.levels, strict=True))

    @property
    def runs(self) -> int:
        """The rows of the run sheet, centre points included."""
        return self._plan.runs_in_sheet

    @property
    def blocks(self) -> int:
        """The blocks of the run sheet; in a block structure, its cells."""
        return self._plan.blocks

    @property
    def error_df(self) -> int:
        """The residual degrees of freedom of `formula` on the run sheet."""
        return assess(self._plan).model.error_df

    @property
    def estimable(self) -> tuple[NamePair, ...]:
        """The interactions that can be told from blocks, main effects and all other two-factor interactions."""
        return assess(self._plan).estimable

    @property
    def efficiency(self) -> dict[tuple[str, ...], float]:
        """For each estimable effect, 1 / (runs x variance), without centre points. "A:B" works as a key too."""
        return Efficiencies(
            (self._plan.factors.names_in(term), value) for term, value in assess(self._plan).efficiency.items()
        )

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

    @property
    def proven(self) -> bool:
        """Whether the search was exhaustive or met its bound, so that no plan for the request ranks higher."""
        return self._plan.quality.proven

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

    def write_sheet(self, path: FilePath, sheet: pd.DataFrame | None = None, *, force: bool = False) -> None:
        """Save a run sheet together with the plan and the seed.

        If `augment` was given a workbook, an .xlsx file is that workbook with the new rows added.

        Parameters
        ----------
        path : path
            Ends in .csv, .tsv or .xlsx.
        sheet : DataFrame, optional
            From `run_sheet`. The default is a new one.
        force : bool
            Replace files that exist.

        Examples
        --------
        >>> experiment(3, runs=24).write_sheet("runs.csv")
        >>> Experiment.load("runs.csv.json").runs
        24
        """
        write_sheet(self._plan, self._sheet(sheet), path, force, workbook_facts, self._workbook)

    def coded(self, sheet: pd.DataFrame) -> pd.DataFrame:
        """A copy of a sheet with the factors as -1, 0 and +1, ready for `formula`.

        Parameters
        ----------
        sheet : DataFrame
            Of real levels, perhaps after a trip through Excel. A missed setting is coded by its value, with a warning.

        Examples
        --------
        >>> plan = experiment({"Heat": ("150 C", "180 C"), "Salt": ("5%", "10%")}, center_points=1)
        >>> sorted(plan.coded(plan.run_sheet()).Salt)
        [-1, -1, 0, 1, 1]
        """
        return coded_sheet(self._plan.factors, sheet)

    def formula(self, response: str = "y", *, language: str = "python") -> str:
        """The linear model for a coded sheet: blocks, main effects, a term per alias chain, and curvature.

        In a split plot the blocks take up the whole-plot effects. `analyze` tests those too.

        Parameters
        ----------
        response : str
            The heading of the results.
        language : "python", "r" or "lme4"
            Python formulas suit statsmodels, patsy and formulaic. "lme4" makes the units of hard-to-change
            factors random; without such units it is the formula for `lm`.

        Examples
        --------
        >>> experiment(["Heat", "Time"], replicates=2, center_points=1).formula("Yield", language="r")
        'Yield ~ factor(block) + Heat + Time + Heat:Time + I(Heat^2)'
        """
        return formula(self._plan, response, language)

    def power(
        self, effect: float, sigma: float, alpha: float = 0.05, *, whole_plot_sigma: powers.UnitSigmas = None
    ) -> pd.Series:
        """The chance that `analyze` finds an effect, for each main effect and estimable interaction.

        Parameters
        ----------
        effect : float
            The true change in the response from the low level to the high. With more levels, the difference
            between two of them, the rest lying midway.
        sigma : float
            The standard deviation of runs within a block.
        alpha : float
            The level of the test.
        whole_plot_sigma : float or mapping, optional
            The standard deviation that the units of hard-to-change factors add, for all or by the unit's name.
            Without it, their terms get NaN.

        Raises
        ------
        ValueError
            If the plan leaves no degrees of freedom for error.

        Examples
        --------
        >>> experiment(3, replicates=2).power(effect=2, sigma=1).round(3)["A"].item()
        0.937
        """
        return powers.power(self._plan, effect, sigma, alpha, whole_plot_sigma)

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

    def summary(self) -> str:
        """What the experiment can and cannot estimate, in plain words.

        Examples
        --------
        >>> experiment(3, blocks=6, block_size=4).summary().splitlines()[0]
        '3 factors in 24 runs, 6 blocks of 4 (3 replicates of a full factorial)'
        """
        return plan_summary(self._plan, other_plans(self._plan, self._origin))

    def plot(self) -> Figure:
        """Draw the requirements and estimability graphs, or the efficiencies if the parts differ. Needs matplotlib.

        Examples
        --------
        >>> experiment(4, block_size=4, replicates=2).plot().savefig("graphs.png")
        """
        return plan_plot(self._plan)

    def write_report(self, path: FilePath, sheet: pd.DataFrame | None = None, *, force: bool = False) -> None:
        """Save one self-contained HTML page on the plan and a sheet. Needs matplotlib.

        Parameters
        ----------
        path : path
            The page to write.
        sheet : DataFrame, optional
            From `run_sheet`. The default is a new one.
        force : bool
            Replace a file that exists.

        Examples
        --------
        >>> experiment(3, runs=24).write_report("plan.html")
        """
        write_file(path, self._report(self._sheet(sheet)), force)

    def save(self, path: FilePath, *, force: bool = False) -> None:
        """Write the plan as versioned JSON, which every later release can open.

        Parameters
        ----------
        path : path
            The file to write.
        force : bool
            Replace a file that exists.

        Examples
        --------
        >>> experiment(3, runs=24).save("plan.json")
        """
        write_file(path, saved_plans.to_json(self._plan), force)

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

    def _report(self, sheet: Sheet) -> str:
        return report(self._plan, sheet, other_plans(self._plan, self._origin), power_curve(self._plan, self._origin))

    def _sheet(self, frame: pd.DataFrame | None) -> Sheet:
        return sheet_of(self._plan, None) if frame is None else from_frame(self._plan, frame)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self._plan == other._plan

    def __hash__(self) -> int:
        return hash(self._plan)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Experiment: {plan_headline(self._plan)}>"

    def _repr_html_(self) -> str:
        return notebook_view(self._plan)
