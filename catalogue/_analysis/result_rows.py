"""The rows of the tables of effects, of the analysis of variance and of the strata, and how much a model explains."""

import math
from typing import NamedTuple

import numpy as np

from .._model.linear import Weights
from .._model.runs import Floats, Stratum
from ..search.tables.block_removal import block_means
from ..search.tables.terms import Term, in_order
from .coefficients import Contrasts, reported_contrasts
from .distributions import critical_t, p_of_f, p_of_t
from .estimates import ByLikelihood
from .fitting import Fitted
from .judging import Judged
from .lenth import UNTESTABLE
from .matrix import Regression, Source, SourceKind

BLOCKS, CURVED, RESIDUAL_ROW, LACK_OF_FIT, PURE_ERROR = "Blocks", "Curvature", "Residual", "Lack of fit", "Pure error"
LOST_AT_CENTRE = "Lost terms at centre"
NAN = math.nan


class Effect(NamedTuple):
    """The fields from `effect` on are the columns of the public table."""

    source: Source
    term: str
    effect: float
    coefficient: float
    std_error: float
    t: float
    p: float
    effect_low: float
    effect_high: float
    df: float
    tested_against: str
    lenth_margin: float
    lenth_simultaneous_margin: float
    aliases: str


def effect_rows(fitted: Fitted, judged: Judged) -> list[Effect]:
    """A row per contrast of each term, and then the slope of each covariate. `judged` lends Lenth's margins."""
    sources = [*fitted.matrix.of_kind(SourceKind.TERM), *fitted.matrix.of_kind(SourceKind.COVARIATE)]
    contrasts = {source: _contrasts(fitted, source) for source in sources}
    figures: dict[Source, Floats] = {}
    for estimates in dict.fromkeys(map(fitted.estimates_for, sources)):
        own = [source for source in sources if fitted.estimates_for(source) is estimates]
        rows = np.vstack([_spread_out(fitted, source, contrasts[source].weights) for source in own])
        found = np.column_stack([rows @ estimates.coefficients, *estimates.spread(rows)])
        figures |= dict(zip(own, np.split(found, np.cumsum([len(contrasts[s].names) for s in own])), strict=False))
    return [
        _effect(fitted, judged, source, name, weights, *values)
        for source in sources
        for name, weights, values in zip(*contrasts[source], figures[source].tolist(), strict=True)
    ]


def _contrasts(fitted: Fitted, source: Source) -> Contrasts:
    if source.kind is SourceKind.COVARIATE:
        return Contrasts([fitted.unused(source.name)], np.array([[1 / fitted.data.covariates[source.name].std()]]))
    return reported_contrasts(fitted.factors, source.term)


def _spread_out(fitted: Fitted, source: Source, weights: Floats) -> Floats:
    rows = np.zeros((len(weights), fitted.matrix.columns.shape[1] + 1))
    rows[:, source.places] = fitted.matrix.reduced(source.term, weights)
    return rows


def _effect(
    fitted: Fitted, judged: Judged, source: Source, name: str, weights: Floats, value: float, variance: float, df: float
) -> Effect:
    reduced = fitted.matrix.reduced(source.term, weights)
    if not math.isclose(reduced @ reduced, weights @ weights, rel_tol=1e-8):  # it needs a cell that is empty
        value = variance = df = NAN
    error, is_term = math.sqrt(variance) if variance >= 0 else NAN, source.kind is SourceKind.TERM
    span = 2 * source.term.reach  # of its column
    effect, reach = span * value if is_term else NAN, span * float(critical_t(df, judged.alpha)) * error
    margins = NAN, NAN
    if is_term and (lenth := judged.yardsticks[source.stratum].lenth):
        size = span * fitted.standardised(source).scale * float(np.linalg.norm(weights))
        margins = size * lenth.margin(judged.alpha), size * lenth.margin(judged.alpha, simultaneous=True)
    against = UNTESTABLE if math.isnan(error) else fitted.errors[source.stratum].noise.source
    aliases = ", ".join(alias_names(fitted, fitted.model.aliases.get(source.term, {})))
    t = value / error if error else NAN
    limits = effect - reach, effect + reach
    return Effect(source, name, effect, value, error, t, float(p_of_t(t, df)), *limits, df, against, *margins, aliases)


def alias_names(fitted: Fitted, weights: Weights) -> list[str]:
    """Such as C:D, -E:F and 0.33 B:G, the heaviest first."""
    names = []
    for term in sorted(weights, key=lambda term: (-abs(weights[term]), in_order(term))):
        weight = weights[term]
        share = "" if abs(weight) == 1 else f"{abs(weight):.2g} "
        names.append(f"{'-' if weight < 0 else ''}{share}{fitted.name(term)}")
    return names


class AnovaLine(NamedTuple):
    """A row of the analysis of variance."""

    label: str
    df: int
    sum_sq: float
    f: float = NAN
    p: float = NAN
    error_df: float = NAN
    source: Source | None = None
    blocks: Stratum | None = None

    @property
    def mean_sq(self) -> float:
        return self.sum_sq / self.df if self.df else NAN

    def against(self, error: "AnovaLine") -> "AnovaLine":
        if not error.sum_sq > 0:
            return self
        f = self.mean_sq / error.mean_sq
        return self._replace(f=f, p=p_of_f(f, self.df, error.df), error_df=error.df)


def anova_lines(fitted: Fitted) -> list[AnovaLine]:
    """Stratum by stratum. Each source is adjusted for all others (type III)."""
    if estimates := fitted.logistic:
        return _deviances(fitted, estimates)
    errors = [
        AnovaLine(_error_label(fitted, place), error.df, error.sum_sq) for place, error in enumerate(fitted.errors)
    ]
    lines = [line for stratum in fitted.runs.fixed if (line := _blocks(fitted, stratum, errors)).df]
    for place, error in enumerate(errors):
        lines += [*_sources(fitted, place, error), error]
    response = fitted.data.response
    total = AnovaLine(fitted.unused("Total"), len(response) - 1, float(np.sum((response - response.mean()) ** 2)))
    return [*lines, *_parts_of_residual(fitted, errors[-1]), total]


def has_several_errors(fitted: Fitted) -> bool:
    """Whether a reader cannot tell each test's error at a glance, as one can in a balanced split plot."""
    return len(fitted.runs.random) > 1 or fitted.reml is not None


def _error_label(fitted: Fitted, place: int) -> str:
    random = fitted.runs.random
    if place == len(random):
        return fitted.unused(RESIDUAL_ROW)
    return fitted.unused("Whole-plot error" if len(random) == 1 else f"{random[place].name} error")


def _label(fitted: Fitted, source: Source) -> str:
    if source.kind is SourceKind.CURVATURE:
        is_second = source != fitted.matrix.of_kind(SourceKind.CURVATURE)[0]
        return fitted.unused("Curvature between plots" if is_second else CURVED)
    return fitted.name(source.term) if source.kind is SourceKind.TERM else fitted.unused(source.name)


def _blocks_label(fitted: Fitted, stratum: Stratum) -> str:
    return fitted.unused(BLOCKS if len(fitted.runs.fixed) == 1 else stratum.name)


def _sources(fitted: Fitted, place: int, error: AnovaLine) -> list[AnovaLine]:
    lines: list[AnovaLine] = []
    freed: list[int] = []
    for source in fitted.matrix.sources:
        if source.stratum == place and source.kind is SourceKind.FREED:
            freed += source.places
        elif source.stratum == place:
            values = fitted.standardised(source).values
            line = AnovaLine(_label(fitted, source), len(values), float(values @ values), source=source)
            f, _, error_df, p = fitted.tests[source]
            if fitted.is_by_reml(source) and not math.isnan(f):
                line = line._replace(sum_sq=f * line.df * error.mean_sq)  # REML has none of its own
            lines.append(line._replace(f=f, p=p, error_df=error_df) if error.sum_sq else line)
    if freed:
        is_within = place == len(fitted.runs.random)
        regression = fitted.matrix.within if is_within else fitted.matrix.plain
        others = Regression(np.delete(fitted.matrix.columns, freed, axis=1), regression.blocks)
        label = fitted.unused(LOST_AT_CENTRE if is_within else "Lost terms in centre plots")
        lines += [line.against(error) for line in [_gain(fitted, label, others, regression)] if line.df]
    return lines


def _gain(fitted: Fitted, label: str, smaller: Regression, larger: Regression) -> AnovaLine:
    response = fitted.data.response - fitted.data.response.mean()
    explained = smaller.residuals(response) - larger.residuals(response)
    return AnovaLine(label, smaller.error_df - larger.error_df, float(explained @ explained))


def _blocks(fitted: Fitted, stratum: Stratum, errors: list[AnovaLine]) -> AnovaLine:
    """Terms lost to blocks count as block differences, even where centre points set them free."""
    matrix, random = fitted.matrix, fitted.runs.random
    outside = [other for other in fitted.runs.fixed if not other.is_within(stratum)]
    freed = [place for source in matrix.of_kind(SourceKind.FREED) for place in source.places]
    columns = np.delete(matrix.columns, freed, axis=1) if freed else matrix.columns
    without, beside = (Regression(columns, matrix.blocks(strata)) for strata in (outside, [*outside, stratum]))
    line = _gain(fitted, _blocks_label(fitted, stratum), without, beside)._replace(blocks=stratum)
    # Its units differ by as much as those just inside them. Under two crossed strata no one error says how much.
    inside = [place for place, other in enumerate(random) if other.is_within(stratum)]
    if not all(random[place].is_within(random[inside[0]]) for place in inside):
        return line
    return line.against(errors[inside[0] if inside else -1])


def _parts_of_residual(fitted: Fitted, residual: AnovaLine) -> list[AnovaLine]:
    """Pure error is the spread of runs with equal settings in one block."""
    runs, response = fitted.runs, fitted.data.response
    alike = np.column_stack([runs.blocks, runs.settings, *fitted.data.covariates.values()])
    repeats = np.unique(alike, axis=0, return_inverse=True)[1].ravel()
    df = len(repeats) - int(repeats.max()) - 1
    if df == 0:
        return []
    spread = float(np.sum((response - block_means(response, repeats)[repeats]) ** 2))
    pure = AnovaLine(fitted.unused(PURE_ERROR), df, spread if spread > 1e-20 * residual.sum_sq > 0 else 0.0)
    if df == residual.df:
        return [pure]
    lack = AnovaLine(fitted.unused(LACK_OF_FIT), residual.df - df, max(residual.sum_sq - pure.sum_sq, 0))
    return [lack.against(pure), pure]


def _deviances(fitted: Fitted, estimates: ByLikelihood) -> list[AnovaLine]:
    """For a logistic fit, deviances stand in for sums of squares."""
    dispersion, fit = fitted.errors[-1].noise.sigma ** 2, estimates.fit

    def line(label: str, places: range, source: Source | None = None) -> AnovaLine:
        f, df, error_df, p = fitted.tests[source] if source else estimates.test(places)
        return AnovaLine(label, df, f * df * dispersion, f, p, error_df, source)

    lines = []
    if of_blocks := range(len(estimates.coefficients), len(fit.coefficients)):
        lines.append(line(fitted.unused(BLOCKS), of_blocks)._replace(blocks=fitted.runs.fixed[-1]))
    sources = (source for source in fitted.matrix.sources if source.kind is not SourceKind.FREED)
    lines += [line(_label(fitted, source), source.places, source) for source in sources]
    residual = AnovaLine(fitted.unused(RESIDUAL_ROW), fit.error_df, fit.deviance)
    return [*lines, residual, AnovaLine(fitted.unused("Total"), len(fitted.runs) - 1, fitted.null_deviance)]


class StratumRow(NamedTuple):
    stratum: str
    kind: str  # "blocks", "random" or "runs"
    units: int
    df: int
    variance: float
    terms: str


def stratum_rows(fitted: Fitted, lines: list[AnovaLine]) -> list[StratumRow]:
    runs, variances = fitted.runs, _variances(fitted)
    terms = [", ".join(map(fitted.name, fitted.terms_in(place))) for place in range(len(variances))]
    kinds = [*((stratum.name, "random", stratum.n_units) for stratum in runs.random), (RESIDUAL_ROW, "runs", len(runs))]
    figures = zip(kinds, fitted.errors, np.maximum(variances, 0).tolist(), terms, strict=True)
    rows = [StratumRow(*kind, error.df, variance, named) for kind, error, variance, named in figures]

    # Blocks are fixed, so their variance is only a description: what their mean square holds beyond the units inside.
    inner = list(zip(runs.random, variances.tolist(), strict=False))
    for line in sorted(lines, key=lambda line: -line.blocks.n_units if line.blocks else 0):
        if blocks := line.blocks:
            held = (len(runs) / other.n_units * variance for other, variance in inner if other.is_within(blocks))
            variance = (line.mean_sq - sum(held) - variances[-1]) * blocks.n_units / len(runs)
            inner.append((blocks, NAN if fitted.is_logistic else variance))
    of_blocks = {stratum.name: float(np.maximum(variance, 0)) for stratum, variance in inner[len(runs.random) :]}
    fixed = [(line.blocks, line.df) for line in lines if line.blocks]
    return [*(StratumRow(own.name, "blocks", own.n_units, df, of_blocks[own.name], "") for own, df in fixed), *rows]


def _variances(fitted: Fitted) -> Floats:
    """Of each random stratum and of single runs. Those from mean squares may be below 0."""
    if fitted.reml:
        return fitted.reml.fit.variances
    squares = np.array([error.noise.sigma**2 for error in fitted.errors])
    weights = np.linalg.inv(fitted.in_mean_squares)
    return np.where(np.abs(weights) > 1e-12, weights * squares, 0).sum(axis=1)


def terms_of(rows: list[Effect]) -> dict[Term, list[Effect]]:
    found: dict[Term, list[Effect]] = {}
    for row in rows:
        if row.source.kind is SourceKind.TERM:
            found.setdefault(row.source.term, []).append(row)
    return found


class Explained(NamedTuple):
    """Blocks and whole plots count as part of the model."""

    plain: float
    adjusted: float
    predicted: float  # from leaving out each run in turn


def r_squared(fitted: Fitted) -> Explained:
    error, response = fitted.errors[-1], fitted.data.response
    if fitted.is_logistic:
        return Explained(1 - error.sum_sq / fitted.null_deviance, math.nan, math.nan)
    total = float(np.sum((response - response.mean()) ** 2))
    adjusted = 1 - error.sum_sq / error.df / (total / (len(response) - 1)) if error.df else math.nan
    slack = 1 - fitted.matrix.within.leverages()
    predicted = 1 - float(np.sum((error.residuals / slack) ** 2)) / total if slack.min() > 1e-9 else math.nan
    return Explained(1 - error.sum_sq / total, adjusted, predicted)
