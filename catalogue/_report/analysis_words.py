"""Numbers, names and the facts of an analysis, as text. The summary, the report and the pictures share them."""

import math
from collections.abc import Sequence

from .._analysis.cautions import degrees, error_name, some
from .._analysis.coefficients import Equation, equation
from .._analysis.lenth import LENTH, UNTESTABLE
from .._analysis.matrix import SourceKind
from .._analysis.modelling import NamedModel
from .._analysis.result_rows import alias_names, r_squared, terms_of
from .._analysis.results import Results
from .._model.factors import CODED, Factors, quoted
from .._model.observed import Role
from .._model.sizes import counted, listing
from ..search.tables.terms import Term

_MOST_LOST = 24
_SCALES = {"log": "log({})", "sqrt": "sqrt({})", "inverse": "1/{}", "logit": "logit({})"}


def number(value: float, digits: int = 4) -> str:
    if math.isnan(value):
        return ""
    value = float(f"{value:.12g}")  # so that a tie such as 6.175 rounds alike on every machine
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e10 else f"{value + 0:.{digits}g}"


def rounded(value: float, error: float) -> str:
    """To the last place that is at most a third of the standard error. Without one, to six digits."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return number(value, 6)
    place = math.floor(math.log10(error / 3) + 1e-9)
    value = round(float(f"{value:.12g}"), -place) + 0
    if value and not 1e-6 <= abs(value) < 1e10:
        return f"{value:.{max(math.floor(math.log10(abs(value))) - place, 0)}e}"
    return f"{value:.{max(-place, 0) if value or place >= -6 else 0}f}"


def with_limits(value: float, low: float, high: float) -> tuple[str, str, str]:
    """An estimate and its limits, which lie about two standard errors from it.

    Lopsided limits, as a transform gives, are each rounded by their own distance, and so never look like 0.
    """
    below, above = abs(value - low) / 2, abs(high - value) / 2
    if not max(below, above) > 3 * min(below, above):
        return rounded(value, min(below, above)), rounded(low, min(below, above)), rounded(high, min(below, above))
    return rounded(value, min(below, above)), rounded(low, min(below, abs(low))), rounded(high, min(above, abs(high)))


def level_of_tests(results: Results) -> str:
    return f"{100 * results.alpha:g}%"


def confidence(results: Results) -> str:
    return f"{100 - 100 * results.alpha:g}%"


def scale_name(results: Results) -> str:
    """What is analysed, such as Yield or log(Yield)."""
    if results._fitted.is_logistic:
        return f"log odds of {results.response}"
    return _SCALES.get(results.transform or "", "{}").format(results.response)


def level_name(factors: Factors, factor: int, level: int, with_unit: bool = True) -> str:
    """`level` counts from 0."""
    if factors.levels[factor] == CODED:
        return ("low", "high")[level]
    unit = factors.unit(factor) if with_unit else ""
    return f"{factors.levels[factor][level]} {unit}".rstrip()


def alias_text(results: Results, term: Term, most: int | None = None) -> str:
    """The other members of its chain with their signs: all, or the `most` whose factors are most active."""
    chain, active = results._fitted.model.chains.get(term, {}), results._chosen.active
    members = sorted(
        chain, key=lambda other: (other.order, -sum(Term.of(factor) in active for factor in other.factors), other)
    )
    names = [alias_names(results._fitted, {other: chain[other]})[0] for other in members]
    if most is not None and len(names) > most + 1:
        names[most:] = [f"and {len(names) - most} more"]
    return ", ".join(names)


def by_size(results: Results) -> list[Term]:
    """The active terms first, and within each kind the largest effects."""
    active, fitted = set(results._chosen.active), results._fitted
    return sorted(fitted.model.terms, key=lambda term: (term not in active, -term.reach * fitted.size(term)))


def by_p(results: Results) -> list[Term]:
    """The active terms first, and within each kind the clearest. Those without a test come last, the largest first."""
    active, verdicts = set(results._chosen.active), results._chosen.judged.verdicts

    def place(term: Term) -> tuple[bool, float]:
        p = verdicts[term].p
        return term not in active, 2 if math.isnan(p) else float(f"{p:.6g}")

    return sorted(by_size(results), key=place)


def effect_error(results: Results, term: Term) -> float:
    """The standard error by which the term's effects are rounded: about half the reach of the limits of its verdict."""
    rows, margin = terms_of(results._effects)[term], results._chosen.judged.verdicts[term].margin
    if math.isnan(margin):  # a term without a test is known no better than those with one
        rows = [row for row in results._effects if row.source.kind is SourceKind.TERM]
    elif len(rows) == 1:
        return margin
    return min((2 * row.std_error for row in rows if not math.isnan(row.std_error)), default=math.nan)


def headline(results: Results) -> str:
    runs = results._fitted.runs
    if len(runs.fixed) > 1 or len(runs.random) > 1:
        blocking = "grouped by " + listing([f"{stratum.name} ({stratum.n_units:,})" for stratum in runs.strata])
    else:
        plots = [counted(stratum.n_units, "whole plot") for stratum in runs.random]
        blocking = " in ".join([*plots, *(f"{stratum.n_units:,} blocks" for stratum in runs.fixed)]) or "not blocked"
    centre = f", plus {counted(int(runs.centre.sum()), 'centre point')}" if runs.centre.any() else ""
    size = f"{counted(len(runs.n_levels), 'factor')} in {(~runs.centre).sum():,} runs"
    return f"{results.response}: {size}, {blocking}{centre}"


def model_in_words(results: Results) -> str:
    chosen, asked = results._chosen, results._wanted.terms
    model = results._fitted.model
    mains, squares = sum(term.is_main for term in model.terms), sum(term.is_square for term in model.terms)
    others = len(model.terms) - mains - squares
    interactions = counted(others, "interaction") if others else "no interactions"
    counts = listing([counted(mains, "main effect"), *([counted(squares, "square")] if squares else []), interactions])
    if chosen.reduced_from:
        return f"{counts}, chosen from the results"
    if model.left_out:
        return f"{counts}; the whole model cannot be fitted"
    if asked is NamedModel.SATURATED:
        return f"every contrast: {counts}"
    if isinstance(asked, Sequence):
        has_no_main_effect = not any(term.is_main for term in asked)
        return "all main effects, and the interactions asked for" if has_no_main_effect else "the terms asked for"
    joined = f", and {some(list(map(results._fitted.name, chosen.joined)))}" if chosen.joined else ""
    if model.runs.quadratic:
        return counts
    if len(model.runs.n_levels) == 1:
        return "the main effect"
    if results._sheet.plan.rules.clear:
        return f"all main effects and two-factor interactions{joined}"
    return f"all main effects and the required interactions{joined}; the plan takes the others as 0"


def facts(results: Results, full: bool) -> list[tuple[str, str]]:
    fitted, roles = results._fitted, results._sheet.roles
    kinds = (Role.BLOCK, Role.REPLICATE, Role.WHOLE_PLOT)
    blocking = [
        name if role is Role.BLOCK else f"{name} ({role.value}s)" for name, role in roles.items() if role in kinds
    ]
    if len(fitted.runs.fixed) > 1 or len(fitted.runs.random) > 1:
        blocking = []  # the headline names the strata, and a column that numbers their cells is not fitted
    unused = [name for name, role in roles.items() if role in (Role.RESPONSE, Role.NOTE) and name != results.response]
    covariates = [source.name for source in fitted.matrix.of_kind(SourceKind.COVARIATE)]
    beside = ["curvature", *covariates] if fitted.matrix.of_kind(SourceKind.CURVATURE) else covariates
    lost = some(results.lost, _MOST_LOST if full else 6) if results.lost else ""
    rows = [
        ("Factors", ", ".join(_described(fitted.factors, factor) for factor in range(len(fitted.factors.names)))),
        ("Blocked by", ", ".join(blocking) if fitted.runs.strata else ""),
        ("Other columns", ", ".join(unused)),
        ("Repeats", _repeats(results)),
        ("Analysed as", _scale(results)),
        ("Model", model_in_words(results) + (f", with {listing(beside)}" if beside else "")),
        ("Lost to blocks" if fitted.runs.strata else "Never varied", lost),
        ("Error", _error(results) if full or not fitted.is_logistic else ""),
        *_strata(results),
        ("R-squared", _explained(results)),
        ("Box-Cox", _box_cox(results) if full else ""),
    ]
    return [(label, text) for label, text in rows if text]


def _described(factors: Factors, factor: int) -> str:
    name, levels = factors.names[factor], factors.levels[factor]
    if levels == CODED:
        return name
    listed = (" to " if len(levels) == 2 else "|").join(map(str, levels))
    return f"{name} ({' '.join(filter(None, (listed, factors.unit(factor))))})"


def _repeats(results: Results) -> str:
    if not (repeats := results._sheet.repeats.get(results.response)):
        return ""
    return f"the mean of each run is analysed; for their spread, analyse the response {repeats.spread!r}"


def _scale(results: Results) -> str:
    if estimates := results._fitted.logistic:
        penalty = " with Firth's penalty" if estimates.fit.is_penalised else ""
        return f"{scale_name(results)}, by a logistic fit{penalty}"
    if results._spread_of:
        return "the natural log of each run's standard deviation, so an effect is the log of a ratio"
    return f"{scale_name(results)}; means and predictions are in the original units" if results.transform else ""


def _error(results: Results) -> str:
    _, df, noise = results._fitted.errors[-1]
    if noise.source == UNTESTABLE or results._fitted.is_logistic:
        return degrees(df)
    by = " by Lenth's method" if noise.source == LENTH else ""
    return f"{degrees(df)}; sigma {number(noise.sigma, 3)}{by}"


def _strata(results: Results) -> list[tuple[str, str]]:
    fitted = results._fitted
    by = "; tests by REML, with Kenward and Roger's adjustment" if fitted.reml else ""
    if len(fitted.runs.random) == 1:
        return [("Whole-plot error", degrees(fitted.errors[0].df) + by)]
    dfs = [f"{error.df} for {error_name(fitted, place)}" for place, error in enumerate(fitted.errors[:-1])]
    return [("Other errors", f"degrees of freedom: {', '.join(dfs)}{by}")] if dfs else []


def _explained(results: Results) -> str:
    if not results._fitted.errors[-1].df:
        return ""
    labels = ("of the deviance " if results._fitted.is_logistic else "", "adjusted ", "predicted ")
    shares = zip(labels, r_squared(results._fitted), strict=True)
    figures = {label: "below 0" if share < 0 else f"{share:.3f}" for label, share in shares if not math.isnan(share)}
    return ", ".join(label + figure for label, figure in figures.items())


def _box_cox(results: Results) -> str:
    if not (found := results._box_cox):
        return ""
    return f"power {found.estimate:.2f}, {confidence(results)} limits {found.low:.2f} to {found.high:.2f}"


def equation_text(results: Results, is_coded: bool, is_rounded: bool = False) -> str:
    """In real units, large terms may nearly cancel, so those keep many digits."""
    found: Equation = equation(results._fitted, is_coded)
    digits = 6 if is_coded else 10
    errors = [row.std_error for row in results._effects if row.source.kind is SourceKind.TERM and row.std_error > 0]

    def figure(value: float, name: str) -> str:
        # One more digit than an estimate needs, since the errors of rounding add up. A covariate is never coded.
        if is_coded and is_rounded and errors and name not in map(quoted, results._fitted.data.covariates):
            return rounded(value, min(errors) / 10)
        return f"{value:.{digits if name else 10}g}"

    parts = [figure(found[""], "")]
    parts += [f"{'-' if value < 0 else '+'} {figure(abs(value), name)}*{name}" for name, value in found.items() if name]
    scale = "logit" if results._fitted.is_logistic else results.transform or ""
    return f"{_SCALES.get(scale, '{}').format(quoted(results.response))} = {' '.join(parts)}"
