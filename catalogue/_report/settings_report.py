"""Settings with their predictions, as the tables and sentences of a report."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from .._analysis.best_settings import COMPROMISE, Best, best_settings
from .._analysis.goal_limits import MAX, MIN, aim_in_words
from .._analysis.goals import ResponseGoal
from .._analysis.prediction import Predicted
from .._analysis.results import Results
from .._analysis.surface_shape import surface_of
from .analysis_units import with_limits_in_units
from .analysis_words import confidence
from .summary import with_unit
from .surface_findings import place_in_words

_ANY = "any"
_MOST_COLUMNS = 8  # of factors; more share one column


class Figures(NamedTuple):
    """One prediction, as text."""

    response: str
    value: str
    of_mean: str
    of_run: str


class Choice(NamedTuple):
    label: str
    settings: dict[str, str]  # by heading; a factor that does not matter is left out
    figures: list[Figures]
    is_recommended: bool = False


class SettingsTable(NamedTuple):
    title: str
    headings: list[str]  # of the factors
    choices: list[Choice]
    confidence: str
    notes: list[str]
    doubts: list[str]

    @property
    def is_wide(self) -> bool:
        return len(self.headings) > _MOST_COLUMNS

    def levels(self, choice: Choice) -> list[str]:
        return [choice.settings.get(heading, _ANY) for heading in self.headings]


def recommended_table(recommended: Sequence[Best]) -> SettingsTable:
    """For goals that are met together, or for one goal of each response on its own."""
    choices, notes = [], []
    for found in recommended:
        own_notes = best_in_words(found)[1]
        if len(recommended) == 1:
            first, *others = _choices(found, [_label(label, len(found.labels)) for label in found.labels], True)
            choices += [first, *(other for other in others if other.settings != first.settings)]
            notes += own_notes
        else:
            choices += _choices(found, [_aims(found)], False)
            notes += [f"{found.forecasts[0].goal.results.response}: {note}" for note in own_notes]
    title = f"Recommended settings (goal: {_aims(recommended[0])})" if len(recommended) == 1 else "Recommended settings"
    return _table(title, recommended, choices, notes)


def extremes_table(analyses: Sequence[Results]) -> SettingsTable | None:
    """Without a goal: where each response that anything moves is highest and lowest."""
    ends, choices = [], []
    for results in (results for results in analyses if results._chosen.active):
        surface = surface_of(results)
        # A surface has found its ends already, without the foot of a peak, which is of no use.
        for aim, end in (surface.ends if surface else _both_ends(results)).items():
            ends.append(end)
            choices += _choices(end, [f"{'Highest' if aim == MAX else 'Lowest'} {_name(results)}"], False)
    return _table("Settings for the extremes (no goal was given)", ends, choices, []) if ends else None


def _both_ends(results: Results) -> dict[str, Best]:
    ends = {}
    for aim in (MAX, MIN):
        with suppress(ValueError):  # some models allow no search, and their findings stand all the same
            ends[aim] = best_settings([ResponseGoal(results, aim)], results._sheet.plan.excluded)
    return ends


def predictions_table(
    results: Results, rows: Sequence[Mapping[str, Any]], predicted: Predicted, doubts: list[str]
) -> SettingsTable:
    choices = [
        Choice("", {name: str(level) for name, level in row.items()}, [_figures(results, predicted, place)])
        for place, row in enumerate(rows)
    ]
    headings = list(dict.fromkeys(name for row in rows for name in row))
    return SettingsTable(f"Predicted {results.response}", headings, choices, confidence(results), [], doubts)


def _table(title: str, found: Sequence[Best], choices: list[Choice], notes: list[str]) -> SettingsTable:
    results = found[0].forecasts[0].goal.results
    headings = [heading for heading in _headings(results) if any(heading in choice.settings for choice in choices)]
    doubts = list(dict.fromkeys(doubt for best in found for doubt in best.cautions))
    return SettingsTable(title, headings, choices, confidence(results), notes, doubts)


def _headings(results: Results) -> list[str]:
    factors = results._fitted.factors
    return [with_unit(factors, factor) for factor in range(len(factors.names))]


def _label(label: str, count: int) -> str:
    return "Recommended" if count == 1 or label == COMPROMISE else f"{label[0].upper()}{label[1:]} alone"


def _choices(found: Best, labels: Iterable[str], recommends_first: bool) -> list[Choice]:
    headings, choices = _headings(found.forecasts[0].goal.results), []
    for row, label in enumerate(labels):
        named = zip(headings, found.levels.items(), strict=True)
        settings = {heading: str(levels[row]) for heading, (name, levels) in named if name not in found.free}
        figures = [_figures(goal.results, predicted, row) for goal, predicted, _ in found.forecasts]
        choices.append(Choice(label, settings, figures, recommends_first and row == 0))
    return choices


def _name(results: Results) -> str:
    return f"sd {results._spread_of}" if results._spread_of else results.response


def _figures(results: Results, predicted: Predicted, row: int) -> Figures:
    """The spread of a few readings is shown as a standard deviation, and has no limits for one run."""
    value, *limits = (float(column[row]) for column in predicted)
    shown, *of_mean = with_limits_in_units(results, value, *limits[:2])
    of_run = [""] if results._spread_of else with_limits_in_units(results, value, *limits[2:])[1:]
    return Figures(_name(results), shown, *(" to ".join(ends) if all(ends) else "" for ends in (of_mean, of_run)))


def _aims(found: Best) -> str:
    return ", ".join(f"{goal.results.response} {aim_in_words(goal.aim)}" for goal, _, _ in found.forecasts)


def best_in_words(found: Best) -> tuple[str, list[str]]:
    """A title, and what the table of settings and predictions does not say."""
    notes = []
    for (results, aim), _, within in found.forecasts:
        if within and not math.isnan(within.runs[0]):
            readings = "" if within.readings is None else f", and {_percent(within.readings[0])} of single readings"
            where = f" at the {found.labels[0]}" if len(found.labels) > 1 else ""
            notes.append(f"Expect {results.response} {aim} in {_percent(within.runs[0])} of runs{readings}{where}.")
    if found.on_edge is not None:
        notes.append(place_in_words(found))
    if found.free:
        notes.append(f"These do not matter, so set them as is cheapest: {', '.join(found.free)}.")
    return f"Best settings for {_aims(found)}", notes


def _percent(share: float) -> str:
    """Never 0% or 100%, which no prediction can promise."""
    if not 0.001 <= share <= 0.999:
        return "over 99.9%" if share > 0.5 else "under 0.1%"
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"
