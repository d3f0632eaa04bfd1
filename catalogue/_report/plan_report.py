"""A plan as HTML: a self-contained page, or a fragment for notebooks."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .._model.assessment import Fate, assess
from .._model.plan import Plan
from .._model.run_sheet import Sheet
from .._model.runs import BLOCK, renumbered
from ..search.tables.terms import Term, in_order
from .alias_report import alias_facts
from .effect_facts import bias_sum
from .plan_pictures import PowerCurve, plan_svg, power_svg
from .plan_summary import meanings, plan_facts, plan_headline
from .regular_facts import factor_groups
from .run_facts import Area, area_of, held_in_units, named_strata, shared_cells
from .summary import Fact, percent, render, with_advice
from .treatment_labels import MOST_COLUMNS, treatments

_MEANINGS = {
    "R": "required, estimable",
    "E": "estimable",
    "B": "confounded with blocks",
    "A": "aliased",
    "M": "mixed up with several effects",
}
_MARKS = {Fate.ESTIMABLE: "E", Fate.CONFOUNDED: "B", Fate.ALIASED: "A", Fate.PARTLY_LOST: "M"}
_LARGEST_NOTEBOOK_MATRIX = 24
_MOST_LISTED = 60


class _Matrix(NamedTuple):
    """What becomes of each two-factor interaction."""

    heads: list[str]
    rows: list[tuple[str, list[tuple[str, str, str]]]]  # a label, and each cell's mark, interaction and text
    key: dict[str, str]
    shows_efficiency: bool  # in place of the marks of estimable interactions


def report(plan: Plan, sheet: Sheet, advice: Sequence[Fact] = (), power: PowerCurve | None = None) -> str:
    found, facts = assess(plan), plan_facts(plan, _MOST_LISTED)
    biases = {} if plan.fits_other_pairs or plan.design else found.biases  # in one design, the chains show them
    layout = _layout(plan, sheet)
    return render(
        "experiment.html",
        title=plan_headline(plan),
        facts=[*with_advice(facts, advice), ("Seed", sheet.settings["seed"])],
        meanings=[meaning.split(": ", 1) for meaning in meanings(plan, facts)],
        layout=layout,
        treatments=treatments(plan, sheet, layout) if layout else None,
        most_columns=MOST_COLUMNS,
        shared_cells=shared_cells(layout) if layout else "",
        run_numbers=sheet.columns["run"],
        graphs=plan_svg(plan),
        power=power_svg(power, plan.runs) if power and power.points else "",
        matrix=_matrix(plan),
        aliases=alias_facts(plan),
        biases=[bias_sum(plan.factors, term, biases[term], _MOST_LISTED) for term in sorted(biases, key=in_order)],
        held=held_in_units(plan),
        **_run_sheet(plan, sheet),
    )


def notebook_view(plan: Plan) -> str:
    matrix = _matrix(plan) if len(plan.factors.names) <= _LARGEST_NOTEBOOK_MATRIX else None
    return render("notebook.html", title=plan_headline(plan), facts=plan_facts(plan), matrix=matrix)


def _layout(plan: Plan, sheet: Sheet) -> Area | None:
    """With the units as the sheet numbers them, which is in the order of doing."""
    strata = named_strata(plan)
    if not strata or not all(stratum.name in sheet.columns for stratum in strata):
        return None
    if not plan.follow_up:
        strata = [stratum._replace(labels=renumbered(np.array(sheet.columns[stratum.name]))) for stratum in strata]
    return area_of(strata)


def _run_sheet(plan: Plan, sheet: Sheet) -> dict[str, Any]:
    """In sections: the units of the outermost stratum, or else the blocks."""
    outermost = plan.strata[0].name if plan.strata and not plan.follow_up else BLOCK
    unit = outermost if outermost in sheet.columns else BLOCK
    headings = [heading for heading in sheet.columns if heading not in (unit, BLOCK)]
    runs = zip(sheet.columns[unit], *(sheet.columns[heading] for heading in headings), strict=True)
    return {
        "unit": unit,
        "headings": headings,
        "finished": set(sheet.columns[unit][: plan.follow_up.old_rows]) if plan.follow_up else set(),
        "sections": [(label, [run[1:] for run in same]) for label, same in groupby(runs, key=lambda run: run[0])],
    }


def _matrix(plan: Plan) -> _Matrix:
    found, names, required = assess(plan), plan.factors.names, set(plan.required)
    shows_efficiency = not factor_groups(plan)

    def cell(first: int, second: int) -> tuple[str, str, str]:
        if first == second:
            return "", "", ""
        term = Term.of(first, second)
        mark = "R" if term in required and term in found.efficiency else _MARKS[found.fate(term)]
        has_figure = shows_efficiency and term in found.efficiency
        return mark, plan.factors.term_name(term), percent(found.efficiency[term]) if has_figure else mark

    short = max(map(len, names)) <= 3
    heads = list(names) if short else [str(number + 1) for number in range(len(names))]
    rows = [
        (name if short else f"{heads[factor]} {name}", [cell(factor, other) for other in range(len(names))])
        for factor, name in enumerate(names)
    ]
    used = {mark for _, cells in rows for mark, _, _ in cells}
    return _Matrix(heads, rows, {mark: text for mark, text in _MEANINGS.items() if mark in used}, shows_efficiency)
