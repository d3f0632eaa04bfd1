"""Figures in the units that a reader thinks in: chances as percentages, spread as a standard deviation, ratios."""

import math

import numpy as np

from .._analysis.prediction import Means
from .._analysis.results import Results
from .._model.runs import Floats
from .analysis_words import rounded, with_limits


def outcome(results: Results) -> str:
    if results._fitted.is_logistic:
        return f"the chance of {results.response}"
    return f"the standard deviation of {results._spread_of}" if results._spread_of else results.response


def in_units(results: Results, values: Floats) -> Floats:
    """From the units of the response's column."""
    if results._fitted.is_logistic:
        return 100 * values
    return results._as_deviations(values) if results._spread_of else values


def from_scale(results: Results, values: Floats) -> Floats:
    """From the scale of the analysis."""
    return in_units(results, results._undo.undo(values) if results._undo else values)


def _marked(results: Results, text: str) -> str:
    return f"{text}%" if text and results._fitted.is_logistic else text


def with_limits_in_units(results: Results, value: float, low: float, high: float) -> list[str]:
    """From the units of the response's column."""
    figures = in_units(results, np.array([value, low, high])).tolist()
    return [_marked(results, text) for text in with_limits(*figures)]


def mean_texts(results: Results, means: Means, error: float, field: str = "mean") -> list[str]:
    """`error` is that of a difference. It sets the digits if it is less than a mean's, as in a split plot."""
    values, errors = getattr(means, field), np.fmin(means.std_error, error)
    shown = from_scale(results, values)
    with np.errstate(invalid="ignore"):
        steps = np.abs([from_scale(results, values + side * errors) - shown for side in (-1, 1)])
    steps = np.where(steps > 0, steps, np.inf).min(axis=0)
    return [_marked(results, rounded(*pair)) for pair in zip(shown.tolist(), steps.tolist(), strict=True)]


def ratio_text(effect: float, error: float) -> str:
    """Of an effect on a log scale."""
    ratio = math.exp(min(effect, 700))
    return rounded(ratio, ratio * min(error, 0.3))


def ratio_name(results: Results) -> str:
    return "odds ratio" if results._fitted.is_logistic else "ratio"
