"""Check a response and put it on the scale of the analysis, which Box and Cox's (1964) method may choose."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._model.observed import Observed
from .._model.runs import Floats, Marks
from .._model.sizes import listing
from .distributions import optimizers, special
from .matrix import Regression

_LARGEST_POWER = 3
_POWERS = {"sqrt": 0.5, "log": 0.0, "inverse": -1.0}


class Transform(NamedTuple):
    name: str
    forward: Callable[[Floats], Floats]
    backward: Callable[[Floats], Floats]
    allows: Callable[[Floats], Marks]
    needs: str
    cure: str

    def apply(self, values: Floats, response_name: str) -> Floats:
        """Missing values stay missing."""
        refused = values[~self.allows(values) & ~np.isnan(values)]
        if len(refused):
            raise ValueError(
                f"The {self.name} transform needs results {self.needs}, but {response_name} has {refused[0]:g}. "
                f"{self.cure}"
            )
        return self.forward(values)

    def undo(self, values: Floats) -> Floats:
        """A value that no result could give becomes the nearest end of the original scale, which may be infinity."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.backward(np.asarray(values, np.float64))

    def undo_limits(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The lower limit comes first, though the inverse turns the order round."""
        one, other = self.undo(low), self.undo(high)
        return np.minimum(one, other), np.maximum(one, other)


_ADD_A_CONSTANT = "Add a constant to every result, or choose another transform."
TRANSFORMS = {
    transform.name: transform
    for transform in (
        Transform("log", np.log, np.exp, lambda y: y > 0, "above 0", _ADD_A_CONSTANT),
        Transform("sqrt", np.sqrt, lambda z: np.maximum(z, 0) ** 2, lambda y: y >= 0, "of 0 or more", _ADD_A_CONSTANT),
        Transform(
            "inverse", lambda y: 1 / y, lambda z: 1 / np.maximum(z, 0), lambda y: y > 0, "above 0", _ADD_A_CONSTANT
        ),
        Transform(
            "logit",
            lambda y: np.log(y / (1 - y)),
            lambda z: 1 / (1 + np.exp(-z)),
            lambda y: (y > 0) & (y < 1),
            "strictly between 0 and 1",
            "Divide percentages by 100. For counts out of a number of trials, give --trials (trials=) instead.",
        ),
    )
}


class BoxCox(NamedTuple):
    """Powers from -3 to 3 are tried, with 0 for the logarithm. A limit at either end means that there is none."""

    powers: Floats
    log_likelihoods: Floats  # at each of the powers, but for a constant
    estimate: float
    low: float
    high: float
    cutoff: float  # the log likelihood at the limits
    suggested: str  # a transform, if the limits leave out 1 and it fits clearly better than none


def box_cox(response: Floats, model: Regression, alpha: float = 0.05) -> BoxCox | None:
    """None unless the results are positive, and no power makes them fit exactly.

    The likelihood is raised to the degrees of freedom for error, as Box and Cox advise, and not to the number of
    runs. With the many terms of a factorial, the limits would otherwise be far too narrow.
    """
    error_df = model.error_df
    if response.min() <= 0 or error_df < 2:  # some power takes a single residual to 0
        return None
    logs = np.log(response) - np.log(response).mean()  # of the ratios to the geometric mean

    def misfit(power: float) -> float:
        values = np.expm1(power * logs) / power if power else logs
        return float((model.residuals(values) ** 2).sum())

    def log_likelihood(power: float) -> float:
        return -error_df / 2 * float(np.log(max(misfit(power), 1e-24 * (logs @ logs))))

    if not np.ptp(response) or misfit(1) <= 1e-20 * (logs @ logs):
        return None
    powers = np.arange(-20 * _LARGEST_POWER, 20 * _LARGEST_POWER + 1) / 20
    profile = np.array([log_likelihood(power) for power in powers])
    estimate = _peak(log_likelihood, powers, profile)
    cutoff = log_likelihood(estimate) - float(special().chdtri(1, alpha)) / 2
    low, high = (_limit(log_likelihood, cutoff, estimate, side) for side in (powers[::-1], powers))

    best = max(_POWERS, key=lambda name: log_likelihood(_POWERS[name]))
    if low <= 0 <= high:
        best = "log"  # the easiest to interpret
    helps = not low <= 1 <= high and log_likelihood(_POWERS[best]) > log_likelihood(1)
    return BoxCox(powers, profile, estimate, low, high, cutoff, best if helps else "")


def _peak(curve: Callable[[float], float], powers: Floats, profile: Floats) -> float:
    top = int(profile.argmax())
    bounds = powers[max(top - 1, 0)], powers[min(top + 1, len(powers) - 1)]
    found = optimizers().minimize_scalar(lambda power: -curve(power), bounds=bounds, options={"xatol": 1e-7})
    return float(max(powers[top], found.x, key=curve))


def _limit(curve: Callable[[float], float], cutoff: float, estimate: float, powers: Floats) -> float:
    """The last power, in the order given, at which the curve reaches the cutoff."""
    direction = np.sign(powers[-1])
    onward = [estimate, *powers[direction * (powers - estimate) > 0]]
    last = max(place for place, power in enumerate(onward) if curve(power) >= cutoff)
    if last == len(onward) - 1:
        return float(powers[-1])
    return float(optimizers().brentq(lambda power: curve(power) - cutoff, onward[last], onward[last + 1]))


AUTO = "auto"


class UnusableResponse(ValueError):
    """One response cannot be analysed, though others of the sheet may be."""


def read_transform(given: Any) -> str:
    """The name of a transform, AUTO, or nothing."""
    name = "" if given is None else str(given).strip().lower()
    name = {"none": "", "ln": "log", "reciprocal": "inverse"}.get(name, name)
    if name not in ("", AUTO, *TRANSFORMS):
        raise ValueError(f"transform must be {listing(map(repr, [*TRANSFORMS, AUTO]), 'or')}, not {given!r}.")
    return name


def usable_runs(sheet: Observed, response: str) -> Marks:
    """Those with a result, a value for every covariate, and at least one trial."""
    done = ~np.isnan(sheet.responses[response])
    for values in sheet.covariates.values():
        done &= np.isfinite(values)
    return done if sheet.trials is None else done & (sheet.trials > 0)


def check_response(response: str, values: Floats, centre: Marks) -> None:
    if len(values) == 0:
        raise UnusableResponse(
            f"{response} is empty. Enter the results in that column, or name another with --response."
        )
    if not (np.abs(values) < 1e150).all():
        raise UnusableResponse(f"{response} holds {np.abs(values).max():g}, which is too large to analyse. Correct it.")
    if (~centre).sum() < 2:
        raise UnusableResponse(
            f"{response} has too few results: two runs besides centre points are the least. Enter more."
        )
    if np.ptp(values) == 0:
        raise UnusableResponse(
            f"{response} is constant: every result is {values[0]:g}, so no factor has an effect to measure. "
            "Check the column, or name another with --response."
        )


def shares_of(response: str, counts: Floats, trials: Floats) -> Floats:
    is_wrong = (counts < 0) | (counts > trials) | (counts != counts.round()) | (trials != trials.round())
    if is_wrong.any():
        place = is_wrong.argmax()
        raise UnusableResponse(
            f"{response} must be a whole count from 0 to the number of trials, but has {counts[place]:g} out of "
            f"{trials[place]:g}. Correct it, or leave out --trials (trials=)."
        )
    return counts / trials


def transformed(response: str, values: Floats, name: str) -> Floats:
    try:
        return TRANSFORMS[name].apply(values, response) if name else values
    except ValueError as error:
        raise UnusableResponse(str(error)) from None
