"""What each size buys."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from .._arguments.request_arguments import read_numbers, read_request, read_time_limit
from .._model.assessment import assess
from .._model.curved_figures import is_surface, prediction_variance
from .._model.files import FilePath
from .._model.plan import Plan
from .._model.sizes import NotOneCopy
from .._model.soundness import soundness
from .._planning.trade_offs import Option, Survey
from .._tables.store import open_catalogue
from ..search.runtime.jit import Clock
from .design import FactorsLike
from .planned import DEFAULT_TIME_LIMIT, Signal, read_signal

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["runs", "block_size", "blocks", "status", "n_estimable", "proven"]
_OF_PLANS = ["replicates", "total_runs", "error_df"]
_OF_TABLES = ["regular", "d_efficiency", "least_efficiency"]


def options(
    factors: FactorsLike,
    *,
    require: Any = (),
    quadratic: bool | str | Iterable[str] = False,
    runs: int | Iterable[int] | None = None,
    block_size: int | Iterable[int] | None = None,
    blocks: int | str | None = None,
    replicates: int | Iterable[int] | None = None,
    center_points: int = 0,
    resolution: int = 4,
    clear: bool = True,
    criterion: str = "interactions",
    hard_to_change: Any = (),
    exclude: Any = None,
    regular: bool | None = None,
    effect: float | None = None,
    sigma: float | None = None,
    whole_plot_sigma: float | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    catalogue: FilePath | None = None,
) -> pd.DataFrame:
    """For each run size and block size, whether a request can be met and how many interactions are estimable.

    Parameters
    ----------
    factors, require, resolution, clear, criterion, hard_to_change, time_limit, catalogue
        As for `design`.
    runs, block_size : int or several, optional
        The sizes to list. By default the table goes to 128 runs, and on until some design is found.
        Without `replicates` they are totals, as for `experiment`.
    blocks : int or text, optional
        List only plans with this number of blocks, or with this structure, as for `experiment`. In a structure,
        `block_size` and the column `blocks` speak of its cells.
    replicates : int or several, optional
        List each size with this many copies.
    center_points : int
        Runs added to each block.
    quadratic, exclude : optional
        As for `experiment`.
    regular : bool, optional
        False lists other tables of runs beside the regular plans, and True never does. By default they are
        listed if `effect` is given, or if the request or one of its sizes is not regular.
    effect, sigma, whole_plot_sigma : float, optional
        As for `experiment`. They add the column `power`.

    Returns
    -------
    DataFrame
        Columns `runs`, `block_size`, `blocks`, `status` ("found", "impossible" or "not settled"),
        `n_estimable` and `proven`. Where replicates or centre points are involved, also `replicates`,
        `total_runs` (of the sheet) and `error_df`. Where other tables are listed, those too, with `regular`,
        `d_efficiency` and `least_efficiency`, which is that of the least efficient term asked for.
        A table's figures come from a short search, so `experiment` may do a little better.
        Response surfaces also get `prediction_variance`.

    Examples
    --------
    >>> options(6, require="A:*", block_size=4).status.tolist()
    ['impossible', 'found', 'found']
    >>> options(3, runs=8, block_size=4, replicates=[1, 2, 3]).error_df.tolist()
    [0, 6, 12]
    >>> options(3, require="all", runs=[12, 18], block_size=6).d_efficiency.round(2).tolist()
    [0.92, 0.95]
    >>> options(5, blocks="Day=2 * Machine=2", runs=[16, 32]).n_estimable.tolist()
    [8, 10]
    """
    request = read_request(
        factors,
        blocks=blocks,
        require=require,
        quadratic=quadratic,
        center_points=center_points,
        resolution=resolution,
        clear=clear,
        criterion=criterion,
        hard_to_change=hard_to_change,
        exclude=exclude,
        regular=regular,
    )
    survey = Survey(
        request,
        read_numbers("runs", runs),
        read_numbers("block_size", block_size, 1 if request.groupings else 2),
        read_numbers("replicates", replicates, 1),
        open_catalogue(catalogue),
        Clock(read_time_limit(time_limit)),
    )
    signal = read_signal(effect, sigma, whole_plot_sigma)
    try:
        found, are_totals = survey.regular_options()
    except NotOneCopy:
        if regular:
            raise
        found = survey.regular_among()
    else:
        if regular or (regular is None and signal is None):
            of_plans = _OF_PLANS if are_totals or survey.copies or request.center_points or signal else []
            return _table(found, [*_COLUMNS, *of_plans], signal)

    try:
        others = survey.table_options()
    except ValueError:  # as when the request is too large for a search of tables
        if not found:
            raise
        others = []
    with_plans = {(option.total_runs, option.block_size) for option in found if option.plan}
    found += [one for one in others if not (one.regular and (one.total_runs, one.block_size) in with_plans)]
    found.sort(key=lambda option: (option.runs, option.block_size, option.total_runs))
    of_surfaces = ["prediction_variance"] if any(one.plan and is_surface(one.plan) for one in found) else []
    return _table(found, [*_COLUMNS, *_OF_PLANS, *_OF_TABLES, *of_surfaces], signal)


def _table(options: list[Option], columns: list[str], signal: Signal | None) -> pd.DataFrame:
    import pandas as pd

    figures: dict[str, Callable[[Plan], Any]] = {
        "n_estimable": lambda plan: len(assess(plan).estimable),
        "error_df": lambda plan: assess(plan).error_df,
        "d_efficiency": lambda plan: assess(plan).d_efficiency,
        "least_efficiency": lambda plan: soundness(plan).efficiency or 1.0,  # an aliased term has none
        "prediction_variance": prediction_variance,
    }
    if signal:
        columns, figures = [*columns, "power"], figures | {"power": signal.power}

    def cell(option: Option, column: str) -> Any:
        if column in figures:
            return figures[column](option.plan) if option.plan else None
        return option.status.value if column == "status" else getattr(option, column)

    kinds = dict.fromkeys(figures, "float") | {"n_estimable": "Int64", "error_df": "Int64"}
    table = pd.DataFrame([[cell(option, column) for column in columns] for option in options], columns=columns)
    return table.astype({column: kinds[column] for column in columns if column in kinds})
