"""The questions that can be put to an analysis, in Python and on the command line: terms, predictions and goals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis import prediction
from .._analysis.best_settings import ResponseGoal, best_settings, read_aim, real_level
from .._analysis.results import Results, analyse
from .._arguments.factor_arguments import read_exclusions
from .._model.names import Names
from .._model.runs import Floats, Marks
from .._model.sizes import listing
from .._notation.interactions import read_terms
from .._reading.coding import read_settings
from ..search.tables.terms import Term
from .audit import names_in

if TYPE_CHECKING:
    import pandas as pd

FREE = "do_not_matter"


def read_term(results: Results, given: Any) -> Term:
    """One term, with its factors in the order given where that is a list of names."""
    names = names_in(results._sheet)
    if isinstance(given, str) and given not in names.exact:
        found = read_terms(given, names)
        term = found[-1] if found and set(found) <= {*found[-1].margins, found[-1]} else Term()
    else:
        term = Term(map(names.index, given if isinstance(given, list | tuple) else [given]))
    if not term or len(term.factors) < term.order:
        raise ValueError("Name one factor or one interaction, as in 'Heat' or 'Heat:Time'.")
    fitted = {factor for own in results._fitted.model.terms for factor in own}
    if missing := [results._fitted.factors.names[factor] for factor in term if factor not in fitted]:
        raise ValueError(f"The model has no term in {listing(missing)}, so it cannot tell those levels apart.")
    return term


def predict(results: Results, settings: Any, alpha: float) -> tuple[pd.DataFrame, list[str]]:
    """With the reasons to distrust the predictions."""
    import pandas as pd

    fitted = results._fitted
    needed = {factor for term in fitted.model.terms for factor in term}
    chosen = read_settings(settings, fitted.factors, needed, list(fitted.data.covariates))
    predicted = results._predicted(chosen.coded, chosen.given, alpha, chosen.covariates)
    return pd.DataFrame(predicted._asdict(), chosen.index), _doubts(results, chosen.coded, chosen.given)


def _doubts(results: Results, settings: Floats, given: Marks) -> list[str]:
    elsewhere = settings[~prediction.at_centre(results._fitted, settings, given)]
    return prediction.doubts(results._chosen.judged, elsewhere, results._lost)


def read_goals(results: Results, goal: Any) -> list[ResponseGoal]:
    """One goal for this response, or one for each of several, which are then analysed in the same way."""
    if not isinstance(goal, Mapping):
        return [ResponseGoal(results, read_aim(goal))]
    if not goal:
        raise ValueError("Give a goal for at least one response, as in {'Yield': 'max', 'Cost': 'min'}.")
    sheet, goals = results._sheet, []
    responses = Names(tuple(sheet.responses))
    for given, aim in goal.items():
        if (place := responses.find(str(given))) is None:
            raise ValueError(f"{given!r} is no response of the sheet, which has {listing(responses.names)}.")
        name = responses.names[place]
        own = results if name == results.response else analyse(sheet, name, results._wanted)
        goals.append(ResponseGoal(own, read_aim(aim)))
    return goals


def best(goals: list[ResponseGoal], exclude: Any = None) -> tuple[pd.DataFrame, list[str]]:
    """With the reasons to distrust the settings."""
    import pandas as pd

    first = goals[0].results
    factors, unused = first._fitted.factors, first._fitted.unused
    excluded = (*first._sheet.plan.excluded, *read_exclusions(exclude, factors, names_in(first._sheet)))
    found = best_settings(goals, excluded)
    columns: dict[str, Any] = {
        name: [real_level(factors, factor, setting) for setting in found.settings[:, factor].tolist()]
        for factor, name in enumerate(factors.names)
    }
    doubts, all_given = list(found.cautions), np.ones(len(factors.names), bool)
    for results, _ in goals:
        lead = f"{results.response} " if len(goals) > 1 else ""
        predicted = results._predicted(found.settings, all_given, results.alpha)
        columns |= {unused(lead + name): values for name, values in predicted._asdict().items()}
        doubts += _doubts(results, found.settings, all_given)
    columns[unused(FREE)] = ", ".join(factors.names_in(found.free))
    return pd.DataFrame(columns, pd.Index(found.labels, name=unused("goal"))), list(dict.fromkeys(doubts))
