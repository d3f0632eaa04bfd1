"""A sentence on what each active term does."""

import math
from collections.abc import Sequence

import numpy as np

from .._analysis.cautions import cell_name, is_or_are
from .._analysis.coefficients import amounts
from .._analysis.distributions import critical_t
from .._analysis.level_means import Course, Trend, differing, trend
from .._analysis.prediction import TukeyComparisons, adjusted_means, comparisons, interaction_effects
from .._analysis.result_rows import terms_of
from .._analysis.results import Results
from .._model.sizes import listing
from ..search.tables.terms import Term
from .analysis_units import from_scale, mean_texts, outcome, ratio_name, ratio_text
from .analysis_words import alias_text, confidence, effect_error, level_name, rounded, scale_name, with_limits
from .surface_findings import describe_square

_LONGEST_ALIASES = 60  # letters in a sentence
_MOST_CLAUSES = 3
_MOST_MEANS = 6  # in a trend
_MANNERS = {Course.SLOWING: ", ever more slowly", Course.STEEPENING: ", ever more steeply"}


def few_aliases(results: Results, term: Term) -> str:
    """As many as a sentence can hold. The table has them all."""
    for most in range(8, 0, -1):
        if len(text := alias_text(results, term, most)) <= _LONGEST_ALIASES:
            break
    return text


def describe(results: Results, term: Term) -> str:
    factors = results._fitted.factors
    counts = [factors.n_levels[factor] for factor in term]
    if term.is_square:
        text = describe_square(results, term)
    elif term.is_main:
        text = _main_effect(results, term) if counts == [2] else _of_levels(results, term)
    elif term.is_pair and 2 in counts and max(counts) <= 4:
        text = _simple_effects(results, term if counts[0] == 2 else Term(reversed(term)), effect_error(results, term))
    elif max(counts) == 2:
        effect = rounded(terms_of(results._effects)[term][0].effect, effect_error(results, term))
        text = f"{listing(factors.names_in(term))} interact, with an effect of {effect}{_on_scale(results)}."
    else:
        text = _largest_departure(results, term)
    aliases = few_aliases(results, term)
    return f"{text} This may instead be due to its aliases: {aliases}." if aliases else text


def _on_scale(results: Results) -> str:
    return f" on {scale_name(results)}" if results._undo or results._spread_of else ""


def _on_average(results: Results, factor: int) -> str:
    interacts = any(term.is_interaction and factor in term.factors for term in results._chosen.active)
    return " on average" if interacts else ""


def _main_effect(results: Results, term: Term) -> str:
    factors, factor = results._fitted.factors, term.factor
    effect, reach = terms_of(results._effects)[term][0].effect, 2 * results._chosen.judged.verdicts[term].margin
    change = f"{factors.names[factor]} from {level_name(factors, factor, 0, False)} to {level_name(factors, factor, 1)}"
    limits, on_average = f"{confidence(results)} limits", _on_average(results, factor)
    if not _on_scale(results):
        size, low, high = with_limits(abs(effect), abs(effect) - reach, abs(effect) + reach)
        verb = "raises" if effect > 0 else "lowers"
        return f"{change} {verb} {results.response} by {size}{on_average} ({limits} {low} to {high})."
    means, error = adjusted_means(results._fitted, term, results.alpha), effect_error(results, term)
    before, after = mean_texts(results, means, error)
    gain = float(np.diff(from_scale(results, means.mean))[0])
    text = f"{change} {'raises' if gain > 0 else 'lowers'} {outcome(results)} from {before} to {after}{on_average}"
    if results._fitted.is_logistic:
        text += f", by {_points(results, means.mean, error, signed=False)} percentage points"
    if results._is_on_log_scale:
        size, low, high = (ratio_text(effect + side * reach, error) for side in (0, -1, 1))
        return f"{text} ({ratio_name(results)} {size}, {limits} {low} to {high})."
    size, low, high = with_limits(effect, effect - reach, effect + reach)
    return f"{text} ({scale_name(results)} changes by {size}, {limits} {low} to {high})."


def _points(results: Results, log_odds: np.ndarray, error: float, signed: bool = True) -> str:
    """The change from one chance to another. `error` is that of the change in log odds."""
    chances = from_scale(results, log_odds)
    gain = float(chances[1] - chances[0])
    slope = float(np.max(chances * (1 - chances / 100)))
    return rounded(gain if signed else abs(gain), min(slope * error, 3))


def _simple_effects(results: Results, term: Term, error: float) -> str:
    """The first factor has two levels."""
    fitted, second = results._fitted, term.factors[1]
    means = adjusted_means(fitted, term, results.alpha).mean.reshape(2, -1)
    name, other = fitted.factors.names_in(term)
    effects = np.where(np.abs(means[1] - means[0]) <= fitted.rounding, 0, means[1] - means[0])

    def size(level: int) -> str:
        if not results._is_on_log_scale:
            return rounded(effects[level], error)
        ratio = ratio_text(effects[level], error)
        return f"{ratio} ({_points(results, means[:, level], error)} points)" if fitted.is_logistic else ratio

    first, *others = np.flatnonzero(~np.isnan(effects)).tolist()
    parts = [f"{size(first)} with {other} at {level_name(fitted.factors, second, first)}"]
    parts += [f"{size(level)} at {level_name(fitted.factors, second, level)}" for level in others]
    what = f"the effect of {name}{_on_scale(results)} is"
    if results._is_on_log_scale:
        what = f"the odds ratio of {name} is" if fitted.is_logistic else f"{name} multiplies {outcome(results)} by"
    names = listing(fitted.factors.names_in(sorted(term)))
    return f"{names} interact: {what} {', '.join(parts[:-1])}, and {parts[-1]}."


def _largest_departure(results: Results, term: Term) -> str:
    fitted = results._fitted
    effects = interaction_effects(fitted, term)
    place = int(np.abs(effects / np.abs(effects).max()).round(9).argmax())
    levels = np.unravel_index(place, [fitted.factors.n_levels[factor] for factor in term])
    effect, error = float(effects[place]), effect_error(results, term)
    lead = f"{listing(fitted.factors.names_in(term))} interact, most at {cell_name(fitted, term, map(int, levels))}"
    if results._is_on_log_scale:
        what = f"the odds of {results.response} are" if fitted.is_logistic else f"{outcome(results)} is"
        return f"{lead}: there {what} {ratio_text(effect, error)} times what the rest predicts."
    side = "above" if effect > 0 else "below"
    return f"{lead}: there {scale_name(results)} is {rounded(abs(effect), error)} {side} what the rest predicts."


def _of_levels(results: Results, term: Term) -> str:
    found, means = comparisons(results._fitted, term), adjusted_means(results._fitted, term, results.alpha)
    texts = mean_texts(results, means, float(np.fmin.reduce(found.std_error)))
    if course := trend(results, term.factor, found):
        return _trend(results, term, course, texts)
    return _levels_that_differ(results, term.factor, from_scale(results, means.mean), texts, found)


def _trend(results: Results, term: Term, found: Trend, means: list[str]) -> str:
    factors, factor, levels = results._fitted.factors, term.factor, found.levels
    last = len(levels) - 1
    places = range(last + 1) if last < _MOST_MEANS else sorted({0, found.start, found.end % len(levels), last})
    listed = [f"{means[levels[at]]} at {level_name(factors, factor, levels[at], at == last)}" for at in places]
    subject = outcome(results)
    if _on_average(results, factor):
        subject = f"On average, {subject}"
    elif subject != results.response:
        subject = subject[0].upper() + subject[1:]
    return f"{subject} {_course(results, term, found)}: {listing(listed)}."


def _course(results: Results, term: Term, found: Trend) -> str:
    factors, factor = results._fitted.factors, term.factor
    name, unit, numbers = factors.names[factor], factors.unit(factor), sorted(_amounts(results, factor))
    at = [level_name(factors, factor, level) for level in found.levels]
    # Levels that only count 0, 1, 2 or 1, 2, 3 may be labels, with nothing between them.
    are_counted = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all() and not unit
    if found.course is Course.TURNING:
        verb = "peaks" if found.rises else "is lowest"
        if are_counted or math.isnan(found.turn):
            return f"{verb} near {name} = {at[found.end]}"
        turn = rounded(found.turn, max(found.turn_error, (numbers[-1] - numbers[0]) / 20))
        return f"{verb} near {name} = {turn} {unit}".rstrip()
    course = f"{'rises' if found.rises else 'falls'} with {name}{_MANNERS.get(found.course, '')}"
    if found.course is Course.PARTLY_LEVEL:
        start = f", but only beyond {at[found.start]}" if found.start else ""
        end = f", and levels off from {at[found.end]}" if found.end < len(at) - 1 else ""
        return course + start + end
    has_slope = found.course is Course.STRAIGHT and not _on_scale(results) and not are_counted
    return course + _slope(results, term) if has_slope else course


def _amounts(results: Results, factor: int) -> list[float]:
    numbers = amounts(results._fitted.factors, factor)
    assert numbers is not None
    return numbers.tolist()


def _slope(results: Results, term: Term) -> str:
    linear, span = terms_of(results._effects)[term][0], float(np.ptp(_amounts(results, term.factor)))
    slope, reach = abs(linear.effect) / span, 2 * linear.std_error * float(critical_t(linear.df, results.alpha)) / span
    size, low, high = with_limits(slope, slope - reach, slope + reach)
    unit = results._fitted.factors.unit(term.factor) or "unit"
    return f", by {size} per {unit} ({confidence(results)} limits {low} to {high})"


def _levels_that_differ(
    results: Results, factor: int, means: np.ndarray, texts: list[str], found: TukeyComparisons
) -> str:
    """From the highest mean down, each run of levels that lie above the same others gets a clause."""
    factors, differ = results._fitted.factors, differing(found, results.alpha)
    order = [level for level in np.argsort(-means, kind="stable").tolist() if not math.isnan(means[level])]
    above: dict[tuple[int, ...], list[int]] = {}
    for place, level in enumerate(order):
        if lower := tuple(other for other in order[place + 1 :] if frozenset((level, other)) in differ):
            above.setdefault(lower, []).append(level)
    said: set[int] = set()

    def with_means(levels: Sequence[int]) -> str:
        names = []
        for level in levels:
            name = level_name(factors, factor, level)
            names.append(name if level in said else f"{name} ({texts[level]})")
        said.update(levels)
        return listing(names)

    lead = f"{factors.names[factor]} changes {outcome(results)}{_on_average(results, factor)}"
    clauses = [f"{with_means(higher)} {is_or_are(higher)} above {with_means(lower)}" for lower, higher in above.items()]
    if not clauses:
        ends = f"The highest is {with_means(order[:1])} and the lowest {with_means(order[-1:])}."
        return f"{lead}, though Tukey's test tells no two levels apart. {ends}"
    if len(clauses) > _MOST_CLAUSES:
        count = f"In all, {len(differ)} of {len(found.pairs)} pairs differ."
        return f"{lead}: {'; '.join(clauses[:_MOST_CLAUSES])}. {count}"
    rest = " No other two levels clearly differ." if len(differ) < len(found.pairs) else ""
    return f"{lead}: {'; '.join(clauses)}.{rest}"
