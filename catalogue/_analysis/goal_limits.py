"""What is wanted of a response, and the share of future results that will lie within its limits."""

import math
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._model.numerals import plain_signs
from .._model.runs import Floats
from .distributions import special
from .results import Results, analyse
from .transforms import Transform, UnusableResponse

MAX, MIN = "max", "min"
_WORDS = {word: word[:3] for stem in (MAX, MIN) for word in (stem, f"{stem}imum", f"{stem}imize", f"{stem}imise")}


class Limits(NamedTuple):
    """A side without a limit is infinite."""

    low: float
    high: float

    def __str__(self) -> str:
        if math.isinf(self.low):
            return f"below {self.high:.12g}"
        return f"above {self.low:.12g}" if math.isinf(self.high) else f"within {self.low:.12g} to {self.high:.12g}"

    def on_scale(self, transform: Transform | None) -> "Limits":
        """On the scale of the analysis. A limit that no result can pass, such as 0 for a log, becomes infinite."""
        if transform is None:
            return self
        first, last = transform.undo(np.array([-np.inf, np.inf])).tolist()
        direction = 1 if first < last else -1  # the inverse turns the order round

        def scaled(limit: float) -> float:
            if limit <= min(first, last):
                return -direction * math.inf
            return direction * math.inf if limit >= max(first, last) else float(transform.forward(np.array(limit)))

        return Limits(*sorted(map(scaled, self)))


Aim = str | float | Limits  # MAX, MIN, a target or limits


def read_aim(given: Any) -> Aim:
    text = plain_signs(given).strip().lower() if isinstance(given, str) else ""
    if text in _WORDS:
        return _WORDS[text]
    try:
        ends = _ends_in(text) if text else given
        if not isinstance(ends, list | tuple):
            return _number(text or given)
        low, high = ends
        limits = Limits(_limit(low, -math.inf), _limit(high, math.inf))
        if math.isinf(limits.low) and math.isinf(limits.high):
            raise ValueError
    except ValueError:
        raise ValueError(
            f"A goal is 'max', 'min' or a target such as 75, or limits such as '70..80' or '<32', not {given!r}."
        ) from None
    if limits.low >= limits.high:
        raise ValueError(f"The limits {given!r} leave no room. Give the lower one first, as in '70..80'.")
    return limits


def _ends_in(text: str) -> list[str] | None:
    if side := re.fullmatch(r"([<>]=?|[≤≥])(.*)", text):
        return ["", side[2]] if side[1][0] in "<≤" else [side[2], ""]
    return re.split(r"\.{2,}|…", text) if re.search(r"\.\.|…", text) else None


def _limit(given: Any, lacking: float) -> float:
    return lacking if given in (None, "", lacking) else _number(given)


def _number(given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, str | Real) or not math.isfinite(number := float(given)):
        raise ValueError
    return number


def aim_in_words(aim: Aim) -> str:
    return f"near {aim:g}" if isinstance(aim, float) else str(aim)


def log_share(limits: Limits, means: Floats, sigma: float) -> Floats:
    """Of normal results within the limits. Unlike the share itself, it still ranks means that are far outside."""
    below, above = (limits.low - means) / sigma, (limits.high - means) / sigma
    # By symmetry both limits can be put in the lower tail, where small areas are exact.
    near, far = special().log_ndtr(np.minimum(above, -below)), special().log_ndtr(np.minimum(below, -above))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(near + np.log1p(-np.exp(far - near)), nan=-1e100, neginf=-1e100)


class Within(NamedTuple):
    """Shares within the limits, in the average block, for each row of settings. NaN without an estimate of error."""

    runs: Floats
    readings: Floats | None  # of single measurements, where a run's result is the mean of several


def shares_within(results: Results, limits: Limits, weights: Floats, settings: Floats) -> Within:
    """By the distribution that gives the limits of one new run, so the doubt about the fit counts too."""
    estimates, (low, high) = results._fitted.estimates, limits.on_scale(results._undo)
    means, (variances, df) = weights @ estimates.coefficients, estimates.spread(weights, new_run=True)

    def share(added: Floats | float) -> Floats:
        scale = np.sqrt(variances + added)
        return special().stdtr(df, (high - means) / scale) - special().stdtr(df, (low - means) / scale)

    added = _added_by_one_reading(results, settings)
    return Within(share(0), None if added is None else share(np.maximum(added, 0)))


def _added_by_one_reading(results: Results, settings: Floats) -> Floats | None:
    """How much more one measurement varies at these settings than the mean of a run did in the sheet."""
    sheet = results._sheet
    repeats = sheet.repeats.get(results.response)
    if repeats is None or results._undo or repeats.spread not in sheet.responses:
        return None
    try:
        spread = analyse(sheet, repeats.spread, results._wanted._replace(transform=""))
    except UnusableResponse:
        return None
    counts = repeats.counts[spread._done]
    # The log of a standard deviation is too small on average, by an amount that depends only on its df.
    halves = (counts - 1) / 2
    bias = float(np.mean(special().digamma(halves) - np.log(halves))) / 2
    logs = spread._predicted(settings, np.ones(settings.shape[1], bool), spread.alpha).predicted
    return np.exp(2 * (logs - bias)) - np.mean(np.exp(2 * spread._values) / counts)
