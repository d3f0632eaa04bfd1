"""What `Design` and `Experiment` share: every member that has a meaning for any plan."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._analysis import power as powers
from .._model.assessment import assess
from .._model.factors import Levels, NamePair, effect_name
from .._model.files import FilePath
from .._model.follow_up_sheet import sheet_of
from .._model.plan import Plan
from .._model.run_sheet import Sheet
from .._reading.coding import coded_sheet
from .._report.formulas import formula
from .._report.latex import plan_latex
from .._report.plan_pictures import plan_plot
from .._report.plan_report import notebook_view, report
from .._report.plan_summary import plan_summary, workbook_facts
from .._saved import saved_plans
from .._writing.frames import from_frame
from .._writing.replacing import write_file
from .._writing.sheet_files import write_sheet
from .planned import Origin, other_plans, power_curve

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .._writing.users_workbook import UsersWorkbook


class Efficiencies(dict[tuple[str, ...], float]):
    """Keyed by an effect's factors. `[]`, `in` and `get` also take its name, such as "A" or "A:B", or "B:A"."""

    @classmethod
    def of(cls, plan: Plan) -> Efficiencies:
        return cls((term.parts(plan.factors.names), value) for term, value in assess(plan).efficiency.items())

    def __missing__(self, effect: object) -> float:
        for names, value in self.items():
            if effect in (effect_name(names), names[::-1], effect_name(names[::-1])):
                return value
        raise KeyError(effect)

    def get(self, effect: Any, default: Any = None, /) -> Any:
        try:
            return self[effect]
        except KeyError:
            return default

    def __contains__(self, effect: object) -> bool:
        return self.get(effect) is not None


class PlanView:
    """`Design` and `Experiment` both have these members. One that has no meaning for a plan is None.

    Interactions are pairs of names in the order of `factors`. In copies of one regular design, each is in exactly one
    of `estimable`, `confounded` and `aliased`. In other plans it may be in none, as it is lost to a mixture of effects.

    Examples
    --------
    >>> design(4).generators, experiment(4, runs=8).generators, experiment(4, runs=12).generators
    (('D = ABC',), ('D = ABC',), None)
    """

    def __init__(self, plan: Plan, origin: Origin | None = None, workbook: UsersWorkbook | None = None) -> None:
        self._plan, self._origin = plan, origin or Origin()
        self._workbook = workbook  # that held the finished runs of a follow-up

    @property
    def factors(self) -> tuple[str, ...]:
        """The factors' names."""
        return self._plan.factors.names

    @property
    def levels(self) -> dict[str, Levels]:
        """Each factor's levels: low and high, if there are two. A quadratic factor has its middle among them."""
        return {name: self._plan.factors.levels_run(factor) for factor, name in enumerate(self.factors)}

    @property
    def runs(self) -> int:
        """The rows of the run sheet, centre points included, which `Audit.runs` leaves out."""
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
        """The interactions that can be told from blocks, main effects and all other two-factor interactions.

        One of two hard-to-change factors counts too: it is tested between whole plots. With ``clear=False``, one that
        is estimable only because the others are negligible does not, though it is in `Audit.estimable`.
        """
        return assess(self._plan).estimable

    @property
    def confounded(self) -> tuple[NamePair, ...]:
        """The interactions that are wholly lost to blocks."""
        return self._plan.factors.named(assess(self._plan).confounded_pairs)

    @property
    def aliased(self) -> tuple[NamePair, ...]:
        """The interactions that are not lost to blocks, but equal another interaction or a main effect."""
        return self._plan.factors.named(assess(self._plan).aliased_pairs)

    @property
    def preferences(self) -> dict[tuple[str, ...], str]:
        """For each preferred interaction, in order: "kept", "impossible" or "not settled"."""
        return {term.parts(self.factors): verdict for term, verdict in self._plan.preferences}

    @property
    def generators(self) -> tuple[str, ...] | None:
        """Equations with signs that hold in all runs, such as ``E = -ABCD``, for levels coded -1 and +1.

        A full factorial has none. It is None unless the runs are a regular two-level fraction in regular blocks.
        """
        fraction = assess(self._plan).fraction
        return fraction.generators if fraction else None

    @property
    def resolution(self) -> int | None:
        """The length of the shortest defining word. None for a full factorial, and where `generators` is None."""
        fraction = assess(self._plan).fraction
        return fraction.resolution if fraction else None

    @property
    def efficiency(self) -> dict[tuple[str, ...], float]:
        """For each estimable effect, 1 / (runs x variance), without centre points. "A:B" works as a key too.

        A term of several contrasts has the mean of their variances.
        """
        return Efficiencies.of(self._plan)

    @property
    def proven(self) -> bool:
        """Whether the search was exhaustive or met its bound, so that no plan of this size ranks higher.

        That does not make the plan sound: the best of too few runs is still poor, and the summary then warns.
        """
        return self._plan.quality.proven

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
        write_sheet(*self._with_sheet(sheet), path, force, workbook_facts, self._workbook)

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
        """The chance that `analyze` finds an effect, for each main effect, square and estimable interaction.

        Parameters
        ----------
        effect : float
            The true change in the response from the low level to the high. With more levels, the difference
            between two of them, the rest lying midway. For a square, that between the middle and the ends.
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

    def summary(self, *, explain: bool = False, aliases: bool = False) -> str:
        """What the plan can and cannot estimate, in plain words, and what other choices would give.

        Parameters
        ----------
        explain : bool
            Add a key to the words.
        aliases : bool
            Add a regular plan's defining relation, block words and alias chains.

        Examples
        --------
        >>> experiment(3, blocks=6, block_size=4).summary().splitlines()[0]
        '3 factors in 24 runs, 6 blocks of 4 (3 replicates of a full factorial)'
        """
        return plan_summary(self._plan, other_plans(self._plan, self._origin), explain, aliases)

    def plot(self) -> Figure:
        """Draw the requirements and estimability graphs, or the efficiencies if not all are full. Needs matplotlib.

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
        write_file(path, self._report(*self._with_sheet(sheet)), force)

    def to_latex(self, *, document: bool = False) -> str:
        """The summary as a LaTeX table.

        Parameters
        ----------
        document : bool
            Give a whole document, not a fragment.

        Examples
        --------
        >>> "longtable" in design(4).to_latex()
        True
        """
        return plan_latex(self._plan, document)

    def to_json(self) -> str:
        """The plan as versioned JSON, which every later release can open.

        Examples
        --------
        >>> '"runs": 24' in experiment(3, runs=24).to_json()
        True
        """
        return saved_plans.to_json(self._plan)

    def save(self, path: FilePath, *, force: bool = False) -> None:
        """Write `to_json` to a file.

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
        write_file(path, self.to_json(), force)

    def _with_sheet(self, frame: pd.DataFrame | None) -> tuple[Plan, Sheet]:
        """A sheet from `run_sheet`, or else a new one, and the plan of all its rows."""
        return self._plan, sheet_of(self._plan, None) if frame is None else from_frame(self._plan, frame)

    def _report(self, plan: Plan, sheet: Sheet) -> str:
        return report(plan, sheet, other_plans(self._plan, self._origin), power_curve(self._plan, self._origin))

    def __eq__(self, other: object) -> bool:
        return self._plan == other._plan if isinstance(other, type(self)) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._plan)

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return notebook_view(self._plan)
