"""The `Analysis` that users hold: the results of one response, as tables, words and pictures."""

from __future__ import annotations

import json
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._analysis.best_settings import Best
from .._analysis.coefficients import statsmodels_fit
from .._analysis.lenth import read_share
from .._analysis.result_rows import r_squared
from .._analysis.results import Results
from .._model.files import FilePath, check_target
from .._model.sizes import listing
from .._report.analysis_findings import Framing, findings
from .._report.analysis_pictures import PICTURES, why_not
from .._report.analysis_report import analysis_report
from .._report.analysis_summary import analysis_summary
from .._report.analysis_words import equation_text, model_in_words
from .._report.figures import DRAWING, shown_figure
from .._report.surface_findings import surface_findings, surface_record
from .._writing import analysis_numbers
from .._writing.replacing import write_file
from ..search.tables.terms import Term, factors_in
from . import analysis_requests as requests
from .next_step import next_step

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def framing_of(results: Results, best: Best | None = None) -> Framing:
    """Every output of an analysis is framed alike: the summary, the report, the JSON and the workbook."""
    first = results._sheet.differences
    facts = [results._sheet.as_fact]

    last: list[str] = []
    record: dict[str, Any] = {}
    first += surface_findings(results, best)
    record |= surface_record(results)
    step = next_step(results, has_goal=best is not None)
    last.append(step.finding)
    record["next_step"] = step._asdict()
    return Framing(first, last, facts, record, best=best)


def as_json_object(results: Results, framing: Framing) -> dict[str, Any]:
    record = analysis_numbers.as_record(results, findings(results, framing), model_in_words(results._stated))
    return {**record, **framing.record}


class Analysis(Results):
    """What one response says about the factors. Get one from `analyze`; printing it gives a summary.

    Attributes
    ----------
    response : str
    active : tuple of str
        The terms that the findings name. With fewer than 5 degrees of freedom for error, Lenth's method over
        all contrasts helps to judge them, so they may differ from those whose `p` is small. An alias chain goes
        by the member whose factors are active. `effects` and `anova` keep the design's name for it, so its row
        is then the one that has this name under `aliases`; with ``terms="auto"`` the rows go by these names.
        In a tangled sheet they may come from a reduced model, whose tables ``terms="auto"`` gives.
    effects : DataFrame
        A row per term, such as ``Temp`` or ``Temp:Time``; an alias chain is one row. A factor of more levels
        has a row per contrast, such as ``Heat[linear]``, or ``Supplier[South]`` for South less the first level.
        A covariate's `coefficient` is its slope.

        - `effect`: the mean at the high level less that at the low, which is twice `coefficient`. For a square
          it is the mean of low and high less the middle, which is `coefficient` itself.
        - `std_error`, `t`, `p`, `df`: of the coefficient.
        - `effect_low`, `effect_high`: confidence limits of the effect, 95% by default.
        - `tested_against`: "residual", "whole plot", a stratum, "Lenth", "binomial" or "untestable".
        - `lenth_margin`, `lenth_simultaneous_margin`: for the effect, if its error has 4 or fewer `df`.
        - `aliases`: the other terms that the row measures, with sign and weight, as in "C:D, -E:F".
        - `odds_ratio` with `_low` and `_high`, and `percentage_points`: of a logistic fit's main effects.
          The spread of repeated measurements has `sd_ratio` likewise.
    anova : DataFrame
        `df`, `sum_sq`, `mean_sq`, `F` and `p` for blocks, terms, curvature, residual, lack of fit and
        pure error. Sums of squares are adjusted (type III). With REML or several random strata, `error_df` too.
    strata : DataFrame
        A row per stratum, and last "Residual": its `kind`, its `units`, the `df` of its error, the `variance`
        that one unit adds, and the `terms` that are tested in it.
    r_squared, adjusted_r_squared, predicted_r_squared : float
        Blocks count as part of the model.
    equation, coded_equation : str
        The model for the average block, in real units and with the levels from -1 to +1.
    box_cox : dict or None
        The best `power` of a positive response, its limits `low` and `high`, and the `suggested` transform.
    transform : str or None
        The one that was used. The tables are on its scale; means and predictions are in the original units.
    alpha : float
    error_df : int
        The degrees of freedom for error within blocks or whole plots.
    whole_plot_df : int or None
        Those for error between the largest whole plots; None unless the sheet is a split plot.
    sigma : float
        The standard deviation of a run within its block, by Lenth's method if `error_df` is 0.
    lost : tuple of str
        The terms that are lost to blocks.
    missing_runs : tuple of int
        The runs that have no result.
    warnings : tuple of str

    Examples
    --------
    >>> sheet = design(3, block_size=4).run_sheet(seed=1, replicates=2)
    >>> sheet["y"] = 50 + 4 * sheet.A + 10 * sheet.block + sheet.run % 3
    >>> result = analyze(sheet, "y")
    >>> result.effects.p.idxmin(), result.error_df
    ('A', 6)
    """

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def _framing(self) -> Framing:
        return framing_of(self)

    @cached_property
    def effects(self) -> pd.DataFrame:
        return analysis_numbers.effects_frame(self)

    @cached_property
    def anova(self) -> pd.DataFrame:
        return analysis_numbers.anova_frame(self)

    @cached_property
    def strata(self) -> pd.DataFrame:
        return analysis_numbers.strata_frame(self)

    @property
    def r_squared(self) -> float:
        return r_squared(self._stated._fitted).plain

    @property
    def adjusted_r_squared(self) -> float:
        return r_squared(self._stated._fitted).adjusted

    @property
    def predicted_r_squared(self) -> float:
        return r_squared(self._stated._fitted).predicted

    @property
    def equation(self) -> str:
        return equation_text(self, is_coded=False)

    @property
    def coded_equation(self) -> str:
        return equation_text(self, is_coded=True)

    @property
    def box_cox(self) -> dict[str, Any] | None:
        return analysis_numbers.box_cox_record(self)

    def summary(self, full: bool = False) -> str:
        """The findings, the warnings, and the active terms and near misses, on one screen.

        Parameters
        ----------
        full : bool
            Give all the tables and the equations too.

        Examples
        --------
        >>> sheet = design(3).run_sheet(seed=1).assign(y=[3, 1, 4, 1, 5, 9, 2, 6])
        >>> analyze(sheet, "y").summary().splitlines()[0]
        'y: 3 factors in 8 runs, not blocked'
        """
        return analysis_summary(self, self._framing, full)

    @cached_property
    def fit(self) -> Any:
        """The statsmodels fit of the model within blocks, on coded levels. Its rows count the sheet's from 0.

        In a split plot the whole plots are its blocks, so it has no whole-plot terms. Thousands of blocks
        get no columns: their effects are taken from the results instead. A logistic fit is a GLM with the
        estimates and errors of `effects`, scaled and penalised as they are.

        Examples
        --------
        >>> sheet = design(3).run_sheet(seed=1).assign(y=[3, 1, 4, 1, 5, 9, 2, 6])
        >>> analyze(sheet, "y").fit.params.index.tolist()
        ['Intercept', 'A', 'B', 'C', 'A:B', 'A:C', 'B:C']
        """
        return statsmodels_fit(self._chosen.tabled, self.response, self._done.nonzero()[0])

    def means(self, term: Any, alpha: float | None = None, *, groups: bool = False) -> pd.DataFrame:
        """The model's mean at each level of a factor, or in each cell of an interaction.

        Blocks and the other factors are averaged out with equal weights, so lost runs do not bias the means.

        Parameters
        ----------
        term : str, or list of names
            Such as ``"Supplier"`` or ``"Supplier:Heat"``.
        alpha : float, optional
            0.05 gives 95% limits. The default is that of the analysis.
        groups : bool
            Add `group`, whose letters two means share unless Tukey's test tells them apart, and
            `difference_error`, the standard error of a difference (their root mean square, if they vary).

        Returns
        -------
        DataFrame
            `mean`, `std_error`, `df`, `mean_low` and `mean_high`; NaN for an empty cell. After a transform,
            `std_error` stays on its scale.

        Examples
        --------
        >>> sheet = design({"Heat": (150, 180), "Time": (10, 30)}).run_sheet(seed=1, replicates=2)
        >>> sheet["y"] = sheet.Heat / 2 + sheet.Time + sheet.std_order.isin([1, 2, 7, 8])
        >>> analyze(sheet, "y").means("Heat")["mean"].round(6).to_dict()
        {150: 95.5, 180: 110.5}
        """
        return analysis_numbers.means_frame(*self._holding(term), self._level(alpha), groups)

    def compare(self, factor: str, alpha: float | None = None) -> pd.DataFrame:
        """Tukey's comparisons of every two levels of a factor, on the scale of the analysis.

        Parameters
        ----------
        factor : str
            A main effect of the model.
        alpha : float, optional
            The chance that any of the limits misses. The default is that of the analysis.

        Returns
        -------
        DataFrame
            A row per pair, such as ``South - North``: `level`, `versus`, the `difference` of their adjusted
            means, `std_error`, `df`, `t`, the adjusted `p`, `difference_low` and `difference_high`.

        Examples
        --------
        >>> sheet = design({"Heat": (150, 180), "Time": (10, 30)}).run_sheet(seed=1, replicates=2)
        >>> sheet["y"] = sheet.Heat / 2 + sheet.Time + sheet.std_order.isin([1, 2, 7, 8])
        >>> analyze(sheet, "y").compare("Heat").difference.round(6).to_dict()
        {'180 - 150': 15.0}
        """
        results, term = self._holding(factor)
        if not term.is_main or term not in results._fitted.model.terms:
            raise ValueError(f"{factor} is no main effect of the model. Name one factor; `means` takes interactions.")
        return analysis_numbers.comparisons_frame(results, term.factor, self._level(alpha))

    def _holding(self, given: Any) -> tuple[Results, Term]:
        """A factor that the findings dropped unasked still has its means, from the model of the tables."""
        term = requests.read_term(self._stated, given)
        return self if factors_in(self._fitted.model.terms).issuperset(term.factors) else self._stated, term

    def best(self, goal: Any, *, exclude: Any = None) -> pd.DataFrame:
        """The settings to run next, chosen by the active terms.

        Parameters
        ----------
        goal : "max", "min", a target, limits, or a dict of those by response
            Limits are as in ``"49.95..50.05"``, ``"<32"`` or ``(49.95, 50.05)``, and come before other goals.
            Other responses of the sheet are analysed as this one was.
        exclude : optional
            Combinations that cannot be run, as for `experiment`, beside those of the sheet's own design.

        Returns
        -------
        DataFrame
            One row with a level of each factor, the columns of `predict`, and `do_not_matter`: the factors that
            nothing in the results points to, and so may be set as is cheapest. Goals that conflict get a row for
            the compromise and one for the best of each. Limits add `runs_within`, the share of new runs that is
            predicted to meet them, and `readings_within` if a run's result is the mean of several.
            A surface is searched between its levels, and adds `on_edge`: whether the region that was run ends there.

        Warns
        -----
        UserWarning
            As `predict` does, and if a target or a limit is out of reach.

        Examples
        --------
        >>> sheet = design({"Heat": (150, 180), "Time": (10, 30)}).run_sheet(seed=1, replicates=2)
        >>> sheet["y"] = sheet.Heat / 2 + sheet.std_order.isin([1, 2, 7, 8])
        >>> analyze(sheet, "y").best(80.5)[["Heat", "do_not_matter"]].values.tolist()
        [[160.005, 'Time']]
        """
        return _with_warnings(*requests.best(requests.read_goals(self, goal), exclude))

    def predict(self, settings: Any, alpha: float | None = None) -> pd.DataFrame:
        """The response at real factor settings, averaged over blocks, in its original units.

        Parameters
        ----------
        settings : dict, list of dicts, or DataFrame
            A level for each factor of the model. A dict may hold lists of them. A covariate that is not
            given is at its mean.
        alpha : float, optional
            0.05 gives 95% intervals. The default is that of the analysis.

        Returns
        -------
        DataFrame
            `predicted`; `mean_low` and `mean_high`, the limits of the true mean; and `run_low` and
            `run_high`, those of one new run.

        Warns
        -----
        UserWarning
            Outside the levels that were run, between them if the response is curved, and where the
            prediction rests on a term that is aliased or lost.

        Examples
        --------
        >>> sheet = design({"Heat": (150, 180), "Time": (10, 30)}).run_sheet(seed=1, replicates=2)
        >>> sheet["y"] = sheet.Heat / 2 + sheet.Time + sheet.std_order.isin([1, 2, 7, 8])
        >>> analyze(sheet, "y").predict({"Heat": 160, "Time": 30}).predicted.round(6).tolist()
        [110.5]
        """
        return _with_warnings(*requests.predict(self, settings, self._level(alpha)))

    def _level(self, alpha: float | None) -> float:
        return self.alpha if alpha is None else read_share("alpha", alpha)

    def plot(self, kind: str = "half-normal") -> Figure:
        """Draw one picture, as a matplotlib figure.

        Parameters
        ----------
        kind : {"half-normal", "pareto", "main-effects", "interactions", "residuals", "normal", "box-cox", "contours"}
            Residuals are drawn against the fit and the run order, and "normal" draws them against normal quantiles.

        Examples
        --------
        >>> sheet = design(3).run_sheet(seed=1).assign(y=[3, 1, 4, 1, 5, 9, 2, 6])
        >>> analyze(sheet, "y").plot("pareto").savefig("pareto.png")
        """
        if kind not in PICTURES:
            raise ValueError(f"There is no picture called {kind!r}. Choose {listing(map(repr, PICTURES), 'or')}.")
        if reason := why_not(self, kind):
            raise ValueError(reason)
        with DRAWING:
            figure = shown_figure()
            PICTURES[kind](self, figure)
        return figure

    def write_report(self, path: FilePath, *, goal: Any = None, exclude: Any = None, force: bool = False) -> None:
        """Write a report to print. Its first page has the findings, the settings and the next step; diagnostics follow.

        Parameters
        ----------
        path : str or path
            An HTML file, which needs no other.
        goal, exclude : optional
            As for `best`. Without a goal, the report has the settings for the highest and the lowest result.
        force : bool
            Replace the file if it exists.

        Examples
        --------
        >>> sheet = design(3).run_sheet(seed=1).assign(y=[3, 1, 4, 1, 5, 9, 2, 6])
        >>> analyze(sheet, "y").write_report("results.html", force=True)
        """
        check_target(path, force)
        if goal is None:
            if exclude is not None:
                raise ValueError("exclude limits the settings that a goal may choose. Give a goal, or leave it out.")
            write_file(path, analysis_report([self], [self._framing]), force)
            return
        goals = requests.read_goals(self, goal)
        found, analyses = requests.recommend(goals, exclude), [own.results for own in goals]
        write_file(path, analysis_report(analyses, [framing_of(own, found) for own in analyses], [found]), force)

    def to_json(self) -> str:
        """The numbers as JSON, as the command's `--json` prints them.

        Examples
        --------
        >>> sheet = design(3).run_sheet(seed=1).assign(y=[3, 1, 4, 1, 5, 9, 2, 6])
        >>> '"error_df": 1' in analyze(sheet, "y").to_json()
        True
        """
        return json.dumps(as_json_object(self, self._framing), indent=1)


def _with_warnings(table: pd.DataFrame, doubts: list[str]) -> pd.DataFrame:
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return table
