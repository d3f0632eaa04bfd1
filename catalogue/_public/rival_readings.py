"""Measure the doubt about a sheet: fit its rival readings too, and speak only if their findings differ.

The reader lists the rivals that the layout leaves open. Two more show only in the results, as groups of runs that
agree far better than the error says they should:

    whole plots    the runs of one block at one level of a factor
    repeats        the rows with equal settings, beside contrasts that are nearly all large

Both are looked for by a few projections, so a sheet without doubt is fitted once.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from .._analysis.distributions import p_of_f
from .._analysis.fitting import Fitted
from .._analysis.matrix import Regression, term_blocks
from .._analysis.results import Results, Wanted, analyse
from .._model.observed import Arguments, Notice, Observed, Rival, Role, Topic, as_flags
from .._model.runs import Floats, Runs, Stratum, combined
from .._model.sizes import listing
from ..search.tables.block_removal import Blocks
from ..search.tables.terms import Term, in_order, interactions

_MOST_RIVALS = 6
_MOST_RUNS, _MOST_COLUMNS = 2048, 200  # beyond which no rival is looked for in the results
_MOST_TREATMENTS = 256
_MOST_NAMED = 6
_KEYWORDS = ("factors", "block", "repeats", "stack")  # in which readings differ
_RARELY = 0.01  # how often chance may suggest whole plots that are not there

Finding = tuple[str, ...]  # the sorted names of the factors of an active term


def analyse_readings(sheet: Observed, response: str, wanted: Wanted) -> Results:
    """The analysis of the sheet as it was read, with only those of its notices that matter for this response."""
    results = analyse(sheet, response, wanted)
    own = [notice for notice in sheet.notices if response in (notice.responses or [response])]
    own = [*_shown_by_results(results), *own]
    differences: dict[str, str] = {}
    rivals = [(notice, rival) for notice in own for rival in notice.rivals]
    for doubt, rival in rivals[:_MOST_RIVALS]:
        if doubt.statement not in differences and (found := _difference(results, doubt, rival)):
            differences[doubt.statement] = found
    unfitted = [doubt for doubt, _ in rivals[_MOST_RIVALS:]]
    said = [notice for notice in own if notice.topic is not Topic.DOUBT or notice in unfitted]
    said = [notice for notice in said if notice.statement not in differences]
    return replace(
        results, _sheet=replace(sheet, notices=(*(Notice(text, Topic.RIVAL) for text in differences.values()), *said))
    )


def _difference(results: Results, notice: Notice, rival: Rival) -> str:
    """How the rival's findings differ, with the arguments for each. Empty if they do not, or if it makes no sense."""
    sheet = results._sheet
    try:
        other = _refitted(results, rival.arguments)
    except ValueError:
        return ""
    if "stack" in rival.arguments and any(_repeats(other)):
        return ""  # the columns agree too well to be replicates
    now, then = _findings(results), _findings(other)
    dropped = set(sheet.factors.names).difference(other._sheet.factors.names)
    if notice.topic is Topic.DOUBT and any(term[1:] and dropped.intersection(term) for term in now):
        return ""  # it interacts with the others, as a factor does
    # A factor that the rival lacks has no finding there, and blocks are expected to differ.
    lost = [term for term in now if term not in then and set(term) <= set(other._sheet.factors.names)]
    blocks = {(name,) for name, role in sheet.roles.items() if role in (Role.BLOCK, Role.WHOLE_PLOT)}
    gained = [term for term in then if term not in now and term not in blocks]
    changes = [f"{_named(now, lost)} not active"] if lost else []
    changes += [f"{_named(then, gained)} active too"] if gained else []
    if not changes:
        return ""
    here, there = ({key: own.arguments.get(key, "none") for key in _KEYWORDS} for own in (sheet, other._sheet))
    differing = [keyword for keyword in _KEYWORDS if here[keyword] != there[keyword]]
    own, others = (_flags(arguments, differing) for arguments in (here, there))
    difference = f"If {rival.condition}, {', and '.join(changes)}."
    return f"The findings depend on the reading. {notice.statement} {difference}\nas here:   {own}\notherwise: {others}"


def _flags(arguments: Arguments, keywords: list[str]) -> str:
    """Stacked results take no flag for repeats, and others none for stacking."""
    needed = [keyword for keyword in keywords if keyword != ("repeats" if arguments["stack"] != "none" else "stack")]
    return as_flags({keyword: arguments[keyword] for keyword in needed})


def _refitted(results: Results, changes: Arguments) -> Results:
    sheet, wanted = results._sheet, results._wanted._replace(transform=results.transform or "")
    # Without its levels, a factor would lose an order that the caller gave.
    named = {
        name: levels or sheet.arguments["factors"].get(name) for name, levels in changes.get("factors", {}).items()
    }
    kept = {keyword: sheet.arguments[keyword] for keyword in ("factors", "block")}
    other = sheet.reread(**kept | changes | ({"factors": named} if named else {}), responses=[results.response])
    if isinstance(wanted.terms, tuple):
        names = other.factors.names
        places = {old: names.index(name) for old, name in enumerate(sheet.factors.names) if name in names}
        wanted = wanted._replace(
            terms=tuple(term.renumbered(places) for term in wanted.terms if term.is_within(places))
        )
    return analyse(other, results.response, wanted)


def _findings(results: Results) -> dict[Finding, str]:
    """With their names. A square counts with its slope, as both are in the term of a factor that has no square."""
    factors = results._sheet.factors
    terms = sorted(results._chosen.active, key=in_order)
    return {tuple(sorted(factors.names_in(term.factors))): factors.term_name(term) for term in terms}


def _named(findings: dict[Finding, str], terms: list[Finding]) -> str:
    names = [findings[term] for term in terms]
    if names[_MOST_NAMED:]:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return f"{listing(names)} {'are' if names[1:] else 'is'}"


def _shown_by_results(results: Results) -> Iterator[Notice]:
    """A saved design says how the runs were randomised, and only leaves open how often each was measured."""
    fitted, sheet = results._fitted, results._sheet
    is_small = len(fitted.runs) <= _MOST_RUNS and fitted.matrix.columns.shape[1] <= _MOST_COLUMNS
    if is_small and not fitted.is_logistic and results.error_df > 2:
        yield from chain(_repeats(results), () if sheet.saved else _whole_plots(results))


def _notice(statement: str, rival: Rival) -> Notice:
    """It stays as a warning if the findings agree, since the limits and the p-values still depend on it."""
    flags = as_flags({keyword: value for keyword, value in rival.arguments.items() if value})
    return Notice(f"{statement} If {rival.condition}, give {flags}.", rivals=(rival,), statement=statement)


def _were_run_apart(sheet: Observed) -> bool:
    """Whether the order of the runs shows that those with equal settings were each set up afresh."""
    if sheet.run_numbers is None:
        return False
    done = sheet.settings[np.argsort(sheet.run_numbers)]
    n_treatments, n_changes = len(np.unique(done, axis=0)), np.diff(done, axis=0).any(axis=1).sum()
    is_in_cycles = np.array_equal(done[n_treatments:], done[:-n_treatments])
    return bool(n_changes >= 1.5 * n_treatments and not is_in_cycles)


def _repeats(results: Results) -> Iterator[Notice]:
    """A factor that only counts 1, 2, 3 may itself number the measurements."""
    sheet, runs, names = results._sheet, results._fitted.runs, results._sheet.factors.names
    if runs.random or runs.quadratic or sheet.repeats or _were_run_apart(sheet):
        return
    values = results._fitted.data.response[~runs.centre]
    counters = [place for place in range(len(names)) if _counts(sheet, place)]
    for counter in [None, *counters[:1], *counters[1:][-1:]]:
        kept = [place for place in range(len(names)) if place != counter]
        if len(kept) < 3 or not _contrasts_dwarf_the_error(runs.corners, kept, counter, values):
            continue
        arguments: Arguments = {"repeats": "all"}
        groups = [name for name, role in sheet.roles.items() if role in (Role.REPLICATE, Role.BLOCK)]
        if counter is not None:
            arguments = {"repeats": [names[counter]], "factors": dict.fromkeys(names[place] for place in kept)}
        elif len(groups) == 1 and np.bincount(runs.blocks).min() >= len(np.unique(runs.settings, axis=0)):
            arguments = {"repeats": groups, "block": "none"}
        if "stack" in sheet.arguments and "" in sheet.arguments["stack"]:
            arguments = {"repeats": sheet.arguments["stack"][""], "stack": None}
        statement = "The runs vary far more than their supposed replicates do."
        yield _notice(statement, Rival("those only measure one run again", arguments))
        return


def _counts(sheet: Observed, factor: int) -> bool:
    levels = sheet.factors.levels[factor]
    return levels == tuple(range(1, len(levels) + 1))


def _contrasts_dwarf_the_error(runs: Runs, factors: list[int], counter: int | None, values: Floats) -> bool:
    """Whether even the smaller contrasts among the treatments are large. Real effects are never that many."""
    numbers = runs.level_numbers()
    treatments = combined(list(numbers[:, factors].T))
    copies = [] if counter is None else [Stratum.unnamed(numbers[:, counter])]
    pure = Blocks([Stratum.unnamed(treatments), *runs.strata, *copies], len(runs))
    n_treatments, error_df = int(treatments.max()) + 1, len(runs) - pure.rank
    if n_treatments > _MOST_TREATMENTS or 2 * error_df < n_treatments:
        return False
    basis, squares = [np.ones(len(runs)) / np.sqrt(len(runs))], dict[int, list[float]]()
    for order in range(1, 4 if len(factors) < 8 else 3):
        terms = [Term(factors[place] for place in term) for term in interactions(len(factors), order)]
        squares[order] = []
        for column in np.hstack(list(term_blocks(runs, terms[:_MOST_TREATMENTS], as_intended=True).values())).T:
            left = column - np.array(basis).T @ (np.array(basis) @ column) if len(basis) < n_treatments else 0 * column
            if left @ left > 1e-6:
                basis.append(left / np.sqrt(left @ left))
                squares[order].append(float(basis[-1] @ values) ** 2)
    higher = [*squares[2], *squares.get(3, [])]
    judged = sorted(higher if len(higher) > 3 else [*squares[1], *higher])
    error = float(np.sum(pure.take_out(values) ** 2)) / error_df
    highest = sorted(squares.get(3, []))[:-1]  # one interaction of three factors may be real
    if len(highest) > 2 and np.mean(highest) > 3 * error > 0:
        return True
    # By chance, a third of them lie below 0.19 times the error.
    return len(judged) > 3 and judged[len(judged) // 3] > (2 if len(judged) > 9 else 4) * error > 0


def _whole_plots(results: Results) -> Iterator[Notice]:
    """Each step takes the factor whose units stand out most, within the last ones or across them."""
    sheet, fitted = results._sheet, results._fitted
    runs, block, names = fitted.runs, sheet.arguments["block"], sheet.factors.names
    if len(runs.fixed) > 1 or len(runs.random) > len(runs.fixed) or runs.centre.any() or runs.quadratic:
        return
    if not runs.fixed:
        yield from _nested_labels(results)
        return
    steps = block.split(" / ") if isinstance(block, str) else list(block)
    numbers, strata, held = runs.level_numbers(), list(runs.strata), list[int]()
    while len(strata) < 3:
        without = Regression(fitted.matrix.columns, Blocks(strata, len(runs)))
        choices = [
            (_chance_of_units(fitted, without, [*strata, Stratum.unnamed(units)]), above is strata[-1], factor, units)
            for factor in range(len(names))
            for above in strata
            if factor not in (*held, *runs.held)
            for units in [combined([above.labels, numbers[:, factor]])]
        ]
        if not choices or min(choice[0] for choice in choices) * len(choices) > _RARELY:
            break
        _, is_within, factor, units = min(choices, key=lambda choice: choice[0])
        steps.append(names[factor] if is_within else f"({steps.pop()} * {names[factor]})")
        strata.append(Stratum.unnamed(units))
        held.append(factor)
    if held:
        shown = listing(sheet.factors.names_in(held))
        statement = f"Within a block, the runs at one level of {shown} agree better than others do."
        rival = Rival("they were done together, as in a split plot", {"block": " / ".join(steps)})
        yield _notice(statement, rival)


def _chance_of_units(fitted: Fitted, without: Regression, strata: list[Stratum]) -> float:
    """The p of the differences between the units of the last stratum, which the fit `without` lacks."""
    values = fitted.data.response
    beside = Regression(fitted.matrix.columns, Blocks(strata, len(values)))
    before, left = (float(np.sum(fit.residuals(values) ** 2)) for fit in (without, beside))
    gained = without.error_df - beside.error_df
    if gained < 1 or beside.error_df < 2 or left <= 1e-12 * before:
        return 1.0
    return float(p_of_f((before - left) / gained / (left / beside.error_df), gained, beside.error_df))


def _nested_labels(results: Results) -> Iterator[Notice]:
    """Labels that start afresh at each level of a factor interact with it, and have no larger effect of their own."""
    sheet = results._sheet
    squares = {line.source.term: line.mean_sq for line in results._lines if line.source}
    for term in results._chosen.active:
        if not term.is_pair or sheet.factors.n_levels[term[1]] < 3 or not _counts(sheet, term[1]):
            continue
        if squares.get(Term.of(term[1]), np.inf) < 3 * squares.get(term, 0):
            outer, inner = sheet.factors.names_in(term)
            factors = dict.fromkeys(name for name in sheet.factors.names if name != inner)
            rival = Rival(
                f"it numbers units afresh at each {outer}", {"block": f"{outer} / {inner}", "factors": factors}
            )
            yield _notice(f"{inner} is taken as a factor, but acts only through {outer}:{inner}.", rival)
