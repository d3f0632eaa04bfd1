"""Any plan in plain words."""

import textwrap
from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from .._model.assessment import assess
from .._model.plan import Plan
from .._model.request import ABERRATION
from .._model.sizes import counted, listing
from .alias_report import alias_text
from .curved_facts import curved_kind
from .effect_facts import drawback, error_facts, estimable_facts, leading_facts, loss_facts, price_facts, request_facts
from .regular_facts import constructed_kind, constructed_quality, generator_facts, regular_kind
from .run_facts import (
    arrangement_facts,
    factor_list,
    has_replicates,
    layout_facts,
    named_strata,
    notation,
    one_factor_kind,
)
from .summary import MOST_LISTED, WIDTH, Fact, labelled, stated, with_advice

_MOST_LINES = 21  # which leaves four of a terminal's 25 for the pointer and the command's own
_POINTER = "  --explain (explain=True) says what these words mean."
_MOST_SIZES = 8
_ONE_LINE = 76
_SHORTER_LISTS = (12, 8, 4, 2)

# The words that each row needs explained.
_ALIASED = "aliased (=): measurable only together"
_GENERATOR = "generator: a product of -1/+1 levels that sets a factor or block"
_MEANINGS = {
    "Replicates": "replicate: a repeat of the runs",
    "Centre points": "centre point: a run midway between the levels",
    "Hard to change": "whole plot: runs done without resetting those factors",
    "Reversed": "fold-over: the old runs with some factors reversed",
    "Estimable": "estimable: measurable by itself",
    "Standard errors": "sigma: the standard deviation of one run",
    "Efficiency": "efficiency: precision, against an ideal plan",
    "D-efficiency": "correlation: how far two estimates err together",
    "Lost to aliasing": _ALIASED,
    "Partly lost": "partly lost: mixed up with several effects",
    "Generators": _GENERATOR,
    "Block generators": _GENERATOR,
    "Groups": "group: its pairs are lost to blocks",
    "Left for error": "degrees of freedom: spare runs that measure noise",
    "Other criterion": "aberration: the amount of aliasing",
    "Regular plan": "regular: a textbook fraction",
}


def plan_summary(plan: Plan, advice: Sequence[Fact] = (), explain: bool = False, aliases: bool = False) -> str:
    """`advice` is on other plans. `explain` adds a key to the words, in place of the line that points to it."""
    rows = _fitting_rows(plan, advice)
    key = textwrap.fill("; ".join(meanings(plan, rows)), WIDTH, initial_indent="  Key: ", subsequent_indent="  ")
    parts = [labelled(plan_headline(plan), rows), key if explain else _POINTER]
    return "\n".join([*parts, alias_text(plan)] if aliases else parts)


def _fitting_rows(plan: Plan, advice: Sequence[Fact]) -> list[Fact]:
    """The fullest form that fits a terminal, or the fullest of all if none comes near."""
    lead, layout, forms = leading_facts(plan), layout_facts(plan), []
    for factors, *rows in _ever_shorter(plan):
        forms.append(with_advice([*lead, factors, *layout, *rows], advice))
        n_lines = len(labelled("", forms[-1]).splitlines())
        if n_lines <= _MOST_LINES or plan.follow_up:  # a follow-up is no first plan
            return forms[-1]
    return forms[-1] if n_lines <= _MOST_LINES + 1 else forms[0]


def _ever_shorter(plan: Plan) -> Iterator[list[Fact]]:
    """Each form has one row shortened. The groups go first, since they only repeat what is lost to blocks."""
    rows = _facts(plan, MOST_LISTED)
    yield rows
    rows = [row for row in rows if row[0] != "Groups"]
    yield rows
    for most in _SHORTER_LISTS:
        shorter = [row for row in _facts(plan, most) if row[0] != "Groups"]
        for place in sorted(range(len(rows)), key=lambda place: -len(rows[place][1])):
            if len(shorter[place][1]) < len(rows[place][1]) > _ONE_LINE:
                rows[place] = shorter[place]
                yield rows
    yield [row for row in rows if row[0] != "Block generators"]


def plan_facts(plan: Plan, most: int | None = MOST_LISTED) -> list[Fact]:
    """Labelled statements on the sheet as it is run, with lists cut after `most` items."""
    return [*leading_facts(plan), *_facts(plan, most), *stated([("Source", plan.quality.source)])]


def workbook_facts(plan: Plan) -> list[Fact]:
    return [("Design", plan_headline(plan)), *plan_facts(plan, most=60)]


def _facts(plan: Plan, most: int | None) -> list[Fact]:
    names = plan.factors.names
    if most is not None:
        most = max(min(most, 8), min(most, most * 4 * len(names) // sum(map(len, names))))  # fewer of long names
    generators, numbered = generator_facts(plan, most)
    # Of a table that is not regular, it is no news that nothing is lost, nor that what is negligible is.
    is_news = generators or (plan.rules.clear and len(assess(plan).efficiency) < len(plan.terms))
    losses = loss_facts(plan, most) if is_news else []
    return stated(
        [
            ("Factors", factor_list(plan.factors, numbered)),
            *arrangement_facts(plan, most),
            *estimable_facts(plan, most),
            *request_facts(plan, most),
            *price_facts(plan, most),
            *losses,
            *generators,
            *error_facts(plan),
            ("Quality", _quality(plan)),
        ]
    )


def meanings(plan: Plan, rows: Sequence[Fact]) -> list[str]:
    """Each technical word of the headline and the rows, with what it means."""
    labels = {label for label, _ in rows}
    if "D-efficiency" in labels:
        labels.add("Efficiency")
    found = ["main effect: what one factor does", "interaction: how that depends on another"]
    if len(plan.factors.names) == 1:
        found.pop()
    if plan.factors.quadratic:
        found.append("square: how the response bends between low and high")
    if plan.blocks > 1 and not plan.held_factors:
        found.append("block: runs done together")
    if named_strata(plan):
        found.append("cell: runs that are together in every grouping")
    found += [meaning for label, meaning in _MEANINGS.items() if label in labels]
    found.append(_kind(plan)[1])
    return list(dict.fromkeys(filter(None, found)))


def plan_headline(plan: Plan) -> str:
    sizes = plan.rows_per_block
    if min(sizes) == max(sizes):
        size = f"{sizes[0]}"
    else:
        size = listing(sizes) if len(sizes) <= _MOST_SIZES else f"{min(sizes)} to {max(sizes)}"
    return f"{size_in_words(plan, plan.runs, plan.blocks, size)} ({_kind(plan)[0]})"


def size_in_words(plan: Plan, runs: int, blocks: int, block_size: str) -> str:
    if strata := named_strata(plan):
        grouping = f"{notation(strata)}, {blocks:,} cells of {block_size}"
    elif blocks > 1:
        grouping = f"{blocks:,} {'whole plots' if plan.held_factors else 'blocks'} of {block_size}"
    else:
        grouping = "not blocked"
    return f"{counted(len(plan.factors.names), 'factor')} in {runs:,} runs, {grouping}"


def _kind(plan: Plan) -> tuple[str, str]:
    """What a headline says in brackets, and what that means."""
    if kind := constructed_kind(plan):
        return kind
    if plan.follow_up:
        return f"{counted(plan.follow_up.n_old, 'finished run')} and {plan.runs - plan.follow_up.n_old:,} new", ""
    return listed_kind(plan)


def listed_kind(plan: Plan) -> tuple[str, str]:
    """What the runs alone show a plan to be, and what that means."""
    if plan.factors.quadratic:
        return curved_kind(plan)
    found, corners = assess(plan), plan.table.corners
    repeats = np.unique(corners.level_numbers(), axis=0, return_counts=True)[1]
    if len(corners.n_levels) == 1:
        return one_factor_kind(plan)
    if found.fraction or (len(repeats) == prod(corners.n_levels) and repeats.min() == repeats.max()):
        resolution, copies = found.fraction.resolution if found.fraction else None, int(repeats[0])
        if copies == 1 or has_replicates(plan, copies):
            return regular_kind(resolution, copies)
        kind, meaning = regular_kind(resolution, 1)
        return f"each run of a {kind} {'twice' if copies == 2 else f'{copies} times'}", meaning
    if not found.missing and min(found.assumed.efficiency.values()) > 1 - 1e-9:
        return "orthogonal plan", "orthogonal: no estimate disturbs another"
    return "non-regular plan", "non-regular: the runs are chosen one by one"


def _quality(plan: Plan) -> str:
    quality = plan.quality
    by_criterion = " by aberration" if plan.rules.criterion == ABERRATION else ""
    if (flaw := drawback(plan)) and quality.proven:
        return f"{flaw}, though no plan of its {'kind and size' if quality.bound is None else 'size'} ranks higher"
    if statement := constructed_quality(plan, by_criterion):
        return statement
    if quality.proven:
        return f"proven best{by_criterion} of its {'kind and size' if quality.bound is None else 'size'}"
    statement = f"{f'{flaw}, and' if flaw else 'valid, but'} not proven best{by_criterion}"
    if quality.cut_short:
        statement += "; the time limit cut the search short, so the same request may give another plan"
    return statement
