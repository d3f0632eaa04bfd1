"""What to do after an analysis, as a command that has been tried.

Curvature that no factor can be blamed for calls for a surface. An interaction that the findings cannot see, or cannot
tell from another, calls for runs that free it. Otherwise the best settings are next. The planner is asked with the
very arguments that are printed, so a command is shown only if it gives a sound plan.
"""

import os
import shlex
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._analysis.cautions import is_or_are, named
from .._analysis.goal_limits import MAX
from .._analysis.matrix import SourceKind
from .._analysis.results import Results
from .._analysis.surface_shape import surface_of
from .._arguments.follow_up_arguments import follow_up_request, start_of_sheet
from .._model.assessment import assess
from .._model.factors import Factors, quoted
from .._model.observed import Arguments, Observed, as_flags
from .._model.plan import Plan
from .._model.sizes import counted, listing
from .._model.soundness import SOUND_SHARE, is_sound
from .._planning import planner
from .._tables.store import open_catalogue
from .._writing.replacing import SHEET_ENDINGS, record_path
from ..search.tables.terms import Term, factors_in
from . import analysis_requests
from .audit import names_in
from .augment import READING

_SECONDS = 3.0  # for each plan that is tried
_MORE_FOR_A_FOLD_OVER = 4 / 3


class NextStep(NamedTuple):
    text: str
    command: str = ""  # for a shell, or for Python if the sheet is no file

    @property
    def finding(self) -> str:
        return f"{self.text}\n{self.command}" if self.command else self.text


@lru_cache(8)
def next_step(results: Results, has_goal: bool = False) -> NextStep:
    """`has_goal` says that the best settings are shown already."""
    try:
        return _next_step(results, has_goal)
    except Exception:  # the findings stand, whatever the planner makes of the sheet
        return NextStep("Next: confirm the findings with a few more runs.")


def _next_step(results: Results, has_goal: bool) -> NextStep:
    curved, tangles = _curved_factors(results), _tangles(results)
    if not (curved or tangles.sentences):
        return _to_the_best_settings(results, has_goal) if results._chosen.active else _to_more_runs(results)
    factors, aim = results._sheet.factors, "settle that"
    if curved:
        aim = f"fit a surface in {listing(factors.names_in(curved))}"
        if tangles.suspects:
            aim = f"estimate {named(results._fitted, tangles.suspects)}, and to {aim}"
        squares = {"quadratic": ", ".join(map(quoted, factors.names_in(curved)))}
        found = _tried(results, squares | _in_what_matters(results, tangles.suspects, curved=curved))
    else:
        found = _to_settle(results, tangles)
        if found is None and _is_regular(results) and any(term.is_main for term in _aliased(results)):
            aim, found = "free the main effects", _tried(results, {})
    if found is None:
        return NextStep(" ".join([*tangles.sentences, f"Next: add runs to {aim}.", "The command augment plans them."]))
    step = f"Next: add {counted(found.n_new, 'run')} to {aim}"
    if "hold" in found.arguments:
        step += ", holding the factors that show no effect"
    sentences = [*tangles.sentences, f"{step}."]
    if tangles.suspects and not curved:
        efficiency = assess(found.plan).efficiency
        weakest = min(tangles.suspects, key=lambda term: efficiency.get(term, 1))
        if efficiency.get(weakest, 1) < SOUND_SHARE:
            share, name = efficiency[weakest], factors.term_name(weakest)
            sentences.append(f"All runs together are then {share:.0%} efficient for {name}.")
    return NextStep(" ".join(sentences), _augment_command(results._sheet.source, found.arguments))


# What is wrong with the finished runs.


def _curved_factors(results: Results) -> list[int]:
    """If the centre points show curvature, the factors that are likeliest to cause it: those that do something."""
    lines = (line for line in results._lines if line.source and line.source.kind is SourceKind.CURVATURE)
    if not any(line.p < results.alpha for line in lines):
        return []
    factors, active = results._sheet.factors, results._chosen.active
    numeric = [at for at in range(len(factors.names)) if factors.centre(at) is not None and factors.is_numeric(at)]
    for suspects in (factors_in(term for term in active if term.is_main), factors_in(active)):
        if found := [factor for factor in numeric if factor in suspects]:
            return found
    return numeric


class _Tangles(NamedTuple):
    sentences: list[str]
    suspects: list[Term]  # the interactions that may well be real, and that the runs cannot show by themselves
    aliases: list[Term]  # for an active effect that has no such rival, one of its aliases


def _tangles(results: Results) -> _Tangles:
    """What the blocks and the aliases hide that may matter. An alias chain that is not active hides nothing."""
    found, fitted, chosen = assess(results._sheet.plan), results._fitted, results._chosen
    active = set(chosen.active)
    working = factors_in(term for term in active if term.is_main)
    sentences, aliases, equations = [], [], []
    suspects = [pair for pair in found.confounded_pairs if pair.is_within(working)]
    if suspects:
        noun = "an interaction" if len(suspects) == 1 else "interactions"
        sentences.append(f"{named(fitted, suspects)}, {noun} of active factors, {is_or_are(suspects)} lost to blocks.")
    for chain in filter(active.intersection, found.chains):
        likely = [term for term in chain if term in active or term.is_within(working)]
        others = [term for term in chain if term not in likely][: max(0, 2 - len(likely))]
        suspects += [term for term in likely if term.is_pair]
        aliases += [term for term in others if term.is_pair]
        equations.append(" = ".join(map(fitted.name, [*likely, *others])))
    if equations:
        listed = "; ".join(equations[:3]) + (", and more" if equations[3:] else "")
        sentences.append(f"Active effects are aliased, so these runs cannot tell them apart: {listed}.")
    differing = {term for rival in chosen.rivals[:3] for term in active.symmetric_difference(rival)}
    if disputed := sorted(term for term in differing if term.is_pair):
        sentences.append(f"The rival models differ in {named(fitted, disputed)}.")
    return _Tangles(sentences, list(dict.fromkeys([*suspects, *disputed])), aliases)


def _aliased(results: Results) -> set[Term]:
    return set(results._chosen.active).intersection(set().union(*assess(results._sheet.plan).chains))


def _requiring(factors: Factors, terms: Iterable[Term]) -> Arguments:
    text = ", ".join(map(factors.term_name, sorted(set(terms))))
    return {"require": text} if text else {}


def _in_what_matters(
    results: Results, wanted: list[Term], aliases: Sequence[Term] = (), curved: Sequence[int] = ()
) -> Arguments:
    """The active interactions are required too. Factors that do nothing are held at their centre or first level."""
    sheet, active = results._sheet, results._chosen.active
    factors, varied = sheet.factors, factors_in([*active, *wanted]).union(curved)
    settings = []
    for factor in sorted(set(range(len(factors.names))) - varied):
        centre = factors.centre(factor) if curved else None
        level = factors.levels[factor][0] if centre is None else centre
        settings.append(f"{quoted(factors.names[factor])}={quoted(str(level))}")
    interactions = (term for term in active if term.is_interaction and term.order <= 3)
    wishes = _requiring(factors, [*wanted, *aliases, *interactions])
    return wishes | ({"hold": ", ".join(settings)} if settings else {})


# The steps.


class _Tried(NamedTuple):
    arguments: Arguments  # of `augment`
    plan: Plan
    n_new: int


def _to_settle(results: Results, tangles: _Tangles) -> _Tried | None:
    """A fold-over assumes nothing, so it is taken unless far fewer runs in the factors that matter would do."""
    factors = results._sheet.factors
    fold_over = _tried(results, _requiring(factors, tangles.suspects)) if _is_regular(results) else None
    few = _in_what_matters(results, tangles.suspects, tangles.aliases) | {"clear": False}
    fewer = _tried(results, few) if tangles.suspects or not fold_over else None
    if fold_over and fewer and fold_over.n_new > _MORE_FOR_A_FOLD_OVER * fewer.n_new:
        return fewer
    return fold_over or fewer


def _is_regular(results: Results) -> bool:
    return bool(assess(results._sheet.plan).layouts)


def _tried(results: Results, wishes: Arguments) -> _Tried | None:
    """None unless `augment` gives a sound plan for these arguments."""
    try:
        sheet, reading = _as_augment_reads(results._sheet)
        start = start_of_sheet(sheet, names_in(sheet))
        request = follow_up_request(start, **wishes)
    except ValueError:
        return None
    plan = planner.attempt(request, _SECONDS, open_catalogue())
    if plan is None or plan.follow_up is None or not is_sound(plan) or plan.quality.cut_short:
        return None
    if request.rules.clear and not (plan.rules.clear or plan.factors.quadratic):
        return None  # what is only taken to be negligible is not settled
    return _Tried(reading | wishes, plan, plan.runs - plan.follow_up.n_old)


def _as_augment_reads(analysed: Observed) -> tuple[Observed, Arguments]:
    """`augment` is not told the response. If it would then find other factors or blocks, it must be told those."""
    reading = {name: value for name, value in analysed.given.items() if name in READING}
    untold: dict[str, Any] = {"responses": (), "covariates": (), "trials": None, "quadratic": None}
    with suppress(ValueError):
        sheet = analysed.reread(**untold)
        if sheet.factors.names == analysed.factors.names and np.array_equal(sheet.blocks, analysed.blocks):
            return sheet, reading
    told = {name: analysed.arguments[name] for name in ("factors", "block") if name in analysed.arguments}
    return analysed.reread(**untold, **told), reading | told


def _to_more_runs(results: Results) -> NextStep:
    text = "Next: if a smaller effect would matter, widen the ranges or add runs."
    doubled = _tried(results, {}) if _is_regular(results) else None
    return NextStep(text, _augment_command(results._sheet.source, doubled.arguments) if doubled else "")


def _to_the_best_settings(results: Results, has_goal: bool) -> NextStep:
    if has_goal:
        return NextStep("Next: do a few runs at the best settings, to confirm the prediction.")
    surface = surface_of(results)
    aims = list(surface.ends) if surface else [MAX]
    if surface and len(aims) == 1 and surface.ends[aims[0]].onward:
        text = "Next: plan a new surface with the ranges moved that way. If they cannot move, confirm those settings."
    elif surface and any(best.onward for best in surface.ends.values()):
        text = "Next: do a few runs at the end that you want. If it calls for other ranges, plan a new surface there."
    elif surface and len(aims) == 1:
        text = "Next: do a few runs at those settings, to confirm the prediction."
    else:
        text = "Next: do a few runs at the best settings, to confirm the prediction."
    sheet, aim = results._sheet, aims[0]
    try:
        analysis_requests.recommend(analysis_requests.read_goals(results, aim))
    except ValueError:
        return NextStep(text)
    others = f"{'min' if aim == MAX else MAX}, a target or limits"
    if not _can_be_typed(sheet.source, sheet.given):
        return NextStep(text, f"analysis.best({aim!r})  # or {others}")
    text += f" For other settings, --goal also takes {others}."
    model = {"response": [results.response]} if not sheet.repeats or sheet.named_responses else {}
    return NextStep(text, _shell("analyze", sheet.source, model | sheet.given | {"goal": aim}))


# The commands.


def _can_be_typed(source: str, arguments: Arguments) -> bool:
    is_text = all(isinstance(value, str | int | float | list | tuple | dict) for value in arguments.values())
    return bool(source) and source.isprintable() and is_text


def _augment_command(source: str, arguments: Arguments) -> str:
    if not _can_be_typed(source, arguments):
        shown = {name: repr(value) if _can_be_typed(name, {name: value}) else name for name, value in arguments.items()}
        return f"augment({', '.join(['sheet', *(f'{name}={text}' for name, text in shown.items())])})"
    path = Path(source)
    ending = path.suffix if path.suffix.lower() in SHEET_ENDINGS else ".csv"
    names = (path.with_name(f"{path.stem}-{stage}{ending}") for stage in count(2))
    free = next(name for name in names if not (os.path.lexists(name) or os.path.lexists(record_path(name) or name)))
    return f"{_shell('augment', source, arguments)} -o {_as_path(free)}"


def _shell(command: str, source: str, arguments: Arguments) -> str:
    alone = [f"--{name}" for name, value in arguments.items() if value is True]
    if "clear" in arguments:
        alone.append("--no-clear")
    valued = {
        name: "none" if value in (False, [], ()) else str(value) if isinstance(value, int | float) else value
        for name, value in arguments.items()
        if value is not True and name != "clear"
    }
    return " ".join(filter(None, ["blockfactorial", command, _as_path(Path(source)), as_flags(valued), *alone]))


def _as_path(path: Path) -> str:
    return shlex.quote(os.path.join(os.curdir, path) if str(path).startswith("-") else str(path))
