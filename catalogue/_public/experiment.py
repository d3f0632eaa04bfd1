"""`experiment`, and its `Experiment`: the view of any plan, which adds its overall efficiency and its replicates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._analysis import power as powers
from .._model.assessment import assess
from .._model.curved_figures import prediction_variance
from .._model.files import FilePath
from .._model.follow_up_sheet import sheet_of
from .._reading import saved_files
from .._report.plan_summary import plan_headline
from .._writing.frames import to_frame
from .design import FactorsLike
from .design_class import Design, as_design
from .plan_view import PlanView
from .planned import DEFAULT_TIME_LIMIT, planned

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
        ones, beside those that are partly lost. Centre points do not count.
        Units that hold factors are random, so a split plot stays below 1.
        """
        return assess(self._plan).d_efficiency

    @property
    def efficiency_bound(self) -> float:
        """A proven upper bound on the `d_efficiency` of any table of this size for the same terms."""
        return self._plan.efficiency_bound

    @property
    def prediction_variance(self) -> float | None:
        """The variance of a prediction from the whole quadratic model, as a multiple of a run's; None without squares.

        It is the mean over the factors' ranges and levels, for the average block. Units that hold factors add
        `variance_ratio`. It is infinite for a screen that cannot estimate that model.

        Examples
        --------
        >>> round(experiment(3, quadratic=True, require="all", runs=16).prediction_variance, 3)
        0.341
        """
        return prediction_variance(self._plan) if self._plan.factors.quadratic else None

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


def experiment(
    factors: FactorsLike,
    *,
    block_size: int | Sequence[int] | None = None,
    require: Any = (),
    quadratic: bool | str | Iterable[str] = False,
    blocks: int | str | None = None,
    runs: int | None = None,
    replicates: int | None = None,
    center_points: int = 0,
    max_block_size: int | None = None,
    vary_blocks: bool = False,
    regular: bool | None = None,
    prefer: Any = (),
    exclude: Any = None,
    resolution: int | str | None = None,
    clear: bool = True,
    criterion: str = "interactions",
    hard_to_change: str | Iterable[str] = (),
    variance_ratio: float = 1.0,
    generators: Any = None,
    block_generators: Any = None,
    power: float | None = None,
    effect: float | None = None,
    sigma: float | None = None,
    whole_plot_sigma: float | Mapping[str, float] | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    catalogue: FilePath | None = None,
) -> Experiment:
    """Plan an experiment of any size: the best table of runs that estimates the main effects and what you require.

    Parameters
    ----------
    factors : int, names, mapping or path
        A count, a list of names, a factor file, or a mapping of each name to its 2 to 12 levels.
    block_size : int or list of int, optional
        Runs per block, without centre points, or the runs of each block in turn. Given alone, it takes the fewest
        blocks that serve. With a block structure it counts the runs in one cell.
    require : text, tuples of names, or a graph with ``edges``
        Interactions of two or three factors that must be estimable, such as ``"A:B, C:(D+E)"`` or ``"all"``.
        A square, ``"A^2"`` or ``"I(A^2)"``, makes its factor `quadratic`.
    quadratic : bool or names
        Give these factors, or all numeric ones, a slope and a square. They are run at low, middle and high, or at
        the levels listed. With ``require="all"`` the plan is a response surface, which has the least
        `prediction_variance` found, or with ``criterion="determinant"`` the highest D. With less required it is a
        screen, whose slopes are clear of all squares and interactions: a definitive screening design where one fits.
    blocks : int or text, optional
        The number of blocks, or a structure: ``"Day=4 * Machine=6"`` is crossed, and ``"Week=2 / Day=4"`` nested.
    runs : int, optional
        Without centre points. They are spread over the blocks as evenly as they can be. The default is the fewest
        that give a sound plan, or an orthogonal one in a third more. More levels than two are used equally often.
        A surface leaves 5 degrees of freedom for error, and a screen with squares at least 2.
    replicates : int, optional
        Copies of the plan, each in blocks of its own. `runs` and `blocks` then count one copy.
    center_points : int
        Runs added to each block, with two-level numeric factors midway and the others at their levels in turn.
    max_block_size : int, optional
        The most that a block can hold, centre points included.
    vary_blocks : bool
        Block each replicate in its own way, so that what one loses the others estimate. Without `replicates`
        or a total, take the fewest runs that meet the request. `block_generators` then has an entry for each
        replicate, as in ``["AB, CD", "AC, BD"]``.
    regular : bool, optional
        True allows regular plans only. False allows any table of runs, and a regular plan wins a tie. By default
        the plan is regular wherever copies of a regular design fill its sizes.
    exclude : text, mapping or list of mappings, optional
        Combinations that cannot be run: ``"Heat=180 & Time=30; ..."`` or ``[{"Heat": 180, "Time": 30}]``.
    hard_to_change : names or text
        Factors to hold constant within blocks, or within named units, as in ``"Lot: A,B; Tray: C"``.
        ``"Day*Oven: A"`` holds A in each cell of two crossed groupings.
    variance_ratio : float
        The variance that each such unit is taken to add, as a multiple of a run's, when tables are ranked.
    prefer, resolution, clear, criterion, generators, block_generators : optional
        As for `design`. Generators fix a regular design.
    power : float, optional
        Take the smallest plan found in which every main effect and required interaction has this chance of
        being significant at 5%. It needs `effect` and `sigma`.
    effect, sigma : float, optional
        The change in the response that matters, and the standard deviation of a run. The summary then gives the power.
    whole_plot_sigma : float or mapping, optional
        The standard deviation that the units of hard-to-change factors add. The default follows from `variance_ratio`.
    time_limit : float or None
        Seconds. A search of tables does a fixed amount of work; the limit only cuts it short, and the summary says so.
    catalogue : path, optional
        As for `design`.

    Raises
    ------
    NoDesignExists
        If it is proven that there is none. `ways_out.changes` lists arguments that work.
    SearchIncomplete
        If none was found, and none was ruled out.
    ValueError
        If the arguments make no sense, or pass a limit.

    Examples
    --------
    >>> plan = experiment(5, runs=48)
    >>> [part.runs for part in plan.parts], plan.blocks, len(plan.estimable), plan.error_df
    ([16, 16, 16], 1, 10, 32)
    >>> ovens = experiment(4, blocks=3, block_size=6, require="all")
    >>> ovens.runs, len(ovens.estimable), round(ovens.d_efficiency, 2)
    (18, 6, 0.94)
    >>> experiment(6, quadratic=True, runs=13)
    <Experiment: 6 factors in 13 runs, not blocked (definitive screening design)>
    """
    return Experiment(*planned(**locals()))
