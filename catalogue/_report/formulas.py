"""The linear model as a formula for patsy, formulaic, R's lm or lme4."""

import keyword
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from .._model.assessment import assess
from .._model.follow_up import REPLICATE, RUN, STAGE, OldColumn
from .._model.linear import CURVATURE
from .._model.plan import Plan
from .._model.run_sheet import BOOKKEEPING, factor_columns, unit_columns
from .._model.runs import BLOCK, Stratum
from ..search.tables.terms import Term

_R_RESERVED = "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA"
# formulaic finds the end of a term by counting brackets and quotes, even inside a name.
_PLAIN_IN_Q = re.compile(r"""(?:[^()\[\]'"`\\]|\([^()\[\]'"`\\]*\)|\[[^()\[\]'"`\\]*\])*""")
_AWKWARD = re.compile(r"""[()\[\]'"`\\]""")


class _Language(NamedTuple):
    name: Callable[[str], str]  # writes a heading; the others take what it wrote
    categorical: Callable[[str], str]
    square: Callable[[str], str]
    contrast: Callable[[str, int], str]  # +1 at the level of this number, -1 at level 0, and 0 at the rest


def formula(plan: Plan, response: str, language: str) -> str:
    """For a coded sheet. Except for lme4, all strata are fixed, so that the residual is the plan's `error_df`."""
    if str(language).lower() not in ("python", "r", "lme4"):
        raise ValueError(f"language must be 'python' (for statsmodels), 'r' or 'lme4', not {language!r}.")
    headings = factor_columns(plan.factors.names)
    taken = [*BOOKKEEPING, *headings, *(stratum.name for stratum in unit_columns(plan))]
    if not isinstance(response, str) or not response or response in taken:
        raise ValueError(f"{response!r} cannot name the response: it must differ from the sheet's other columns.")
    columns = {response, *taken, *(column.heading for column in _old_columns(plan))}
    words = _python(columns) if language.lower() == "python" else _R
    is_mixed = language.lower() == "lme4" and bool(plan.held_factors)
    model = assess(plan).mixed_model if is_mixed else assess(plan).model

    def position(term: Term) -> tuple[bool, bool, Term]:
        """Main effects, then estimable interactions, then the terms that stand for lost ones."""
        return not term.is_main, term not in model.efficiency, term

    names = [words.name(heading) for heading in headings]
    terms = [_written(plan, term, names, words) for term in sorted(model.terms, key=position)]
    if is_mixed:
        fixed, random = _mixed_strata(plan)
        return f"{words.name(response)} ~ {' + '.join([_sum([*fixed, *terms]), *random])}"
    blocks = [":".join(words.categorical(words.name(heading)) for heading in group) for group in _block_columns(plan)]
    return f"{words.name(response)} ~ {_sum([*blocks, *terms])}"


def _old_columns(plan: Plan) -> tuple[OldColumn, ...]:
    return plan.follow_up.finished.columns if plan.follow_up and plan.follow_up.finished else ()


def _block_columns(plan: Plan) -> list[list[str]]:
    """The columns that take up all differences between units."""
    is_crossed = len(plan.strata) > 1 and len(plan.table.finest) > 1
    if is_crossed or unit_columns(plan):
        return [_naming(plan, stratum) for stratum in plan.modelled.finest]
    return [[BLOCK]] if plan.blocks > 1 else []


def _naming(plan: Plan, stratum: Stratum) -> list[str]:
    """The columns that tell its units apart. A factor that names its own units needs those above it too."""
    if crossed := plan.modelled.crossed_in(stratum):
        return list(dict.fromkeys(column for other in crossed for column in _naming(plan, other)))
    if stratum.name not in plan.factors.names:
        return [stratum.name]
    outer = (other for other in plan.table.strata if stratum.is_within(other) and not plan.table.crossed_in(other))
    return [other.name for other in outer if other.name != STAGE]


def _mixed_strata(plan: Plan) -> tuple[list[str], list[str]]:
    """The terms for the fixed strata, and those for the random ones, in R."""
    if plan.listed is None:
        return [], [f"(1 | {BLOCK})"]
    runs = plan.modelled
    fixed = [
        _stages(plan) if plan.follow_up and stratum.name == STAGE else f"factor({_r_name(stratum.name)})"
        for stratum in runs.grouped_by(runs.fixed).finest
    ]
    random = (_naming(plan, stratum) for stratum in runs.random)
    return fixed, [f"(1 | {':'.join(map(_r_name, columns))})" for columns in random]


def _stages(plan: Plan) -> str:
    """The stages of a follow-up have no column of their own."""
    assert plan.follow_up is not None
    if replicates := [_r_name(column.heading) for column in _old_columns(plan) if column.continuation == REPLICATE]:
        return f"factor(paste({', '.join(replicates)}))"
    cells = [cell for column in _old_columns(plan) if column.continuation == RUN for cell in column.cells]
    if all(isinstance(cell, int) for cell in cells):
        return f"factor(rank(run) > {plan.follow_up.old_rows})"
    return f"factor(seq_along(run) > {plan.follow_up.old_rows})"


def _written(plan: Plan, term: Term, names: list[str], words: _Language) -> str:
    if term == CURVATURE:
        off_centre = (*plan.spread_factors, *plan.held_factors)
        return words.square(next(name for factor, name in enumerate(names) if factor not in off_centre))
    if term.is_square:
        return words.square(names[term.factor])
    n_levels = plan.factors.n_levels
    parts = []
    for factor in term:
        if n_levels[factor] == 2:
            parts.append(names[factor])
        elif _has_its_margins(plan, term):
            parts.append(words.categorical(names[factor]))
        else:
            contrasts = (words.contrast(names[factor], level) for level in range(1, n_levels[factor]))
            parts.append(f"({' + '.join(contrasts)})")
    return ":".join(parts)


def _has_its_margins(plan: Plan, term: Term) -> bool:
    """A categorical factor in a product brings in the product without it. Where the model lacks that, it must not."""
    if term.order < 3:
        return True
    two_level = {factor for factor in term if plan.factors.n_levels[factor] == 2}
    return {margin for margin in term.margins if two_level <= set(margin.factors)} <= set(plan.terms)


def _sum(terms: list[str], group: int = 100) -> str:
    """Long sums are bracketed in groups, because formula parsers recurse once per term."""
    if len(terms) <= 2 * group:
        return " + ".join(terms)
    return " + ".join(f"({' + '.join(terms[start : start + group])})" for start in range(0, len(terms), group))


def _python(columns: Collection[str]) -> _Language:
    """In Python a column hides the function of the same name, and C, I and Q are default factor names."""
    as_one_term = ("max([{}])" if "I" in columns else "I({})").format

    def categorical(name: str) -> str:
        if "C" not in columns:
            return f"C({name})"
        labels = f'{name}.astype("object")'
        return labels if name.isidentifier() else as_one_term(labels)

    def contrast(name: str, level: int) -> str:
        codes = f'{name}.astype("category").cat.codes'
        return as_one_term(f"1 * ({codes} == {level}) - 1 * ({codes} == 0)")

    square = ("pow({}, 2)" if "I" in columns else "I({}**2)").format
    return _Language(lambda name: _python_name(name, columns), categorical, square, contrast)


def _python_name(name: str, columns: Collection[str]) -> str:
    if name.isascii() and name.isidentifier() and not keyword.iskeyword(name) and name != "Intercept":
        return name
    if "Q" not in columns and _PLAIN_IN_Q.fullmatch(name) and name.isprintable():
        return f"Q({name!r})"
    escaped = _AWKWARD.sub(lambda found: f"\\x{ord(found[0]):02x}", name)
    return f"{'vars' if 'locals' in columns else 'locals'}()['{escaped}']"


def _r_name(name: str) -> str:
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and name not in _R_RESERVED.split() and not name.startswith("NA_"):
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


_R = _Language(
    _r_name,
    categorical="factor({})".format,
    square="I({}^2)".format,
    contrast="I((as.integer(factor({0})) == {1} + 1) - (as.integer(factor({0})) == 1))".format,
)
