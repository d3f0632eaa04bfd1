"""The questions that can be put to an analysis, in Python and on the command line: terms, predictions and goals."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._analysis import prediction
from .._analysis.best_settings import Best, best_settings
from .._analysis.goal_limits import read_aim
from .._analysis.goals import ResponseGoal
from .._analysis.results import Results, analyse
from .._arguments.factor_arguments import read_exclusions
from .._model.names import Names, split_outside_quotes, unquoted
from .._model.sizes import counted, listing
from .._notation.interactions import read_terms
from .._reading.coding import read_settings
from ..search.tables.terms import Term
from .audit import names_in

if TYPE_CHECKING:
    import pandas as pd

FREE = "do_not_matter"
# The aim starts at the last run of signs, since a heading may hold one too. Without a sign there is no name.
_NAMED_GOAL = re.compile(r"(?P<name>.*?(?=[=<>≤≥])|)(?P<aim>[=<>≤≥ ]*[^=<>≤≥]*)", re.DOTALL)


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
    elsewhere = chosen.coded[~prediction.at_centre(fitted, chosen.coded, chosen.given)]
    doubts = prediction.doubts(results._chosen.judged, elsewhere, results._lost)
    return pd.DataFrame(predicted._asdict(), chosen.index), doubts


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


def recommend(goals: list[ResponseGoal], exclude: Any = None) -> Best:
    """Keeps to the exclusions of the sheet's own design too."""
    sheet = goals[0].results._sheet
    return best_settings(goals, (*sheet.plan.excluded, *read_exclusions(exclude, sheet.factors, names_in(sheet))))


def best_table(found: Best, with_shares: bool = True) -> pd.DataFrame:
    import pandas as pd

    unused = found.forecasts[0].goal.results._fitted.unused
    columns: dict[str, Any] = dict(found.levels)
    for goal, predicted, within in found.forecasts:
        lead, figures = f"{goal.results.response} " if len(found.forecasts) > 1 else "", predicted._asdict()
        if within and with_shares:
            figures |= {f"{name}_within": shares for name, shares in within._asdict().items() if shares is not None}
        columns |= {unused(lead + name): values for name, values in figures.items()}
    if found.on_edge is not None and with_shares:
        columns[unused("on_edge")] = found.on_edge
    columns[unused(FREE)] = ", ".join(found.free)
    return pd.DataFrame(columns, pd.Index(found.labels, name=unused("goal")))


def best(goals: list[ResponseGoal], exclude: Any = None) -> tuple[pd.DataFrame, list[str]]:
    """With the reasons to distrust the settings."""
    found = recommend(goals, exclude)
    return best_table(found), found.cautions


def read_goal_text(text: str, analyses: list[Results]) -> list[list[ResponseGoal]]:
    """Each inner list is met together. A single goal without a name holds for each response on its own."""
    parts = [_NAMED_GOAL.fullmatch(part) for part in split_outside_quotes(text, "[,;]") if part]
    named = [(unquoted(part["name"].strip()), part["aim"].removeprefix("=")) for part in parts if part]
    names = [name for name, _ in named if name]
    if len(named) == 1 and not names:
        return [read_goals(results, named[0][1]) for results in analyses]
    if len(set(names)) < len(names):
        raise ValueError(f'--goal {text!r} names a response twice. Give two limits at once, as in "Cycle=28..32".')
    if named and len(names) == len(named):
        return [read_goals(analyses[0], dict(named))]
    if len(named) == len(analyses) and not names:
        aims = {results.response: aim for results, (_, aim) in zip(analyses, named, strict=True)}
        return [read_goals(analyses[0], aims)]
    count = counted(len(analyses), "response")
    raise ValueError(f'--goal {text!r} does not fit {count}. Name each, as in --goal "Yield=max, Cost<30".')
