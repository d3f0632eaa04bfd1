"""What stands out in an analysis, in sentences. They describe the active terms, and no others."""

import math
import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .._analysis.best_settings import Best
from .._analysis.cautions import degrees, is_or_are, named, some
from .._analysis.matrix import SourceKind
from .._analysis.result_rows import LACK_OF_FIT, LOST_AT_CENTRE, AnovaLine
from .._analysis.results import Results
from .._model.sizes import counted, listing
from ..search.tables.terms import Term, with_margins
from .analysis_effects import describe, few_aliases
from .analysis_words import by_p, level_of_tests, rounded, scale_name

MOST_DESCRIBED = 6
_MOST_RIVALS = 3


class Framing(NamedTuple):
    """What is said around an analysis by those who can read the sheet again, or plan more runs."""

    first: Sequence[str] = ()  # findings that come before all others
    last: Sequence[str] = ()  # and after them. What follows a line break in one is a command, and is never wrapped
    facts: Sequence[tuple[str, str]] = ()  # labelled statements for the full summary
    record: Mapping[str, Any] = MappingProxyType({})  # more keys for the JSON
    best: Best | None = None  # the answer to a goal for this response


def without_flags(finding: str) -> str:
    """For a reader who runs no program. Flags and commands have sentences or lines of their own, which can go."""
    sentences = re.split(r"(?<=[.?]) (?=[A-Z-])", finding.partition("\n")[0])
    return " ".join(sentence for sentence in sentences if not re.search(r"(?<![\w-])--[a-z]{2}", sentence))


def findings(results: Results, framing: Framing, most: int = MOST_DESCRIBED) -> list[str]:
    return [*framing.first, *_of_results(results, most), *framing.last]


def _of_results(results: Results, most: int) -> list[str]:
    """The `most` clearest active terms get a sentence each, and the others share one."""
    chosen = results._chosen
    active = by_p(results)[: len(chosen.active)]
    sentences = [_count(results), *(describe(results, term) for term in active[:most])]
    if rest := active[most:]:
        names = [_with_aliases(results, term) for term in rest] if len(rest) <= 2 else map(results._fitted.name, rest)
        sentences.append(f"Also significant: {some(list(names), 40)}.")
    if chosen.joined:
        one = len(chosen.joined) == 1
        sentences.append(
            f"{named(results._fitted, chosen.joined)} {'stands' if one else 'stand'} out from the error, and so "
            f"{'has' if one else 'have'} joined the model."
        )
    sentences += [*_of_overruled(results), *_of_rivals(results)]
    return [*sentences, *filter(None, (_of_source(results, line) for line in results._lines)), *_of_scale(results)]


def _of_overruled(results: Results) -> list[str]:
    """Both verdicts, wherever a term's own test disagrees with the findings."""
    chosen = results._chosen
    judged = chosen.reduced_from if chosen.reduced_from and not results._is_reduced_unasked else chosen.judged
    fitted, sentences = judged.fitted, []
    overruled = sorted(judged.overruled, key=lambda term: fitted.test(term).p)

    def own_tests(terms: list[Term]) -> str:
        tests = [(_p_in_words(fitted.test(term).p), degrees(round(fitted.test(term).error_df))) for term in terms[:6]]
        if len({df for _, df in tests}) > 1:
            return listing([f"{p} on {df}" for p, df in tests])
        return f"{listing([p for p, _ in tests])} on {tests[0][1]}"

    if doubted := [term for term in overruled if term not in judged.active]:
        own = "its own test" if len(doubted) == 1 else "their own tests"
        sentences.append(
            f"{some(list(map(fitted.name, doubted)), 6)} {is_or_are(doubted)} in doubt: significant by {own} "
            f"({own_tests(doubted)}), but not by Lenth's method, which decides here. More runs would tell."
        )
    if judged is chosen.judged and (found := [term for term in overruled if term in chosen.active]):
        own = "its own weak test" if len(found) == 1 else "their own weak tests"
        sentences.append(
            f"{some(list(map(fitted.name, found)), 6)} {is_or_are(found)} significant by Lenth's method, though not "
            f"by {own} ({own_tests(found)})."
        )
    return sentences


def _of_rivals(results: Results) -> list[str]:
    """Each rival goes by the terms in which it differs."""
    fitted, ours = results._fitted, with_margins(results._chosen.active)

    def outermost(terms: set[Term]) -> str:
        return named(fitted, terms.difference(*(term.margins for term in terms)), 4) if terms else ""

    swaps: dict[str, list[str]] = {}
    sentences = []
    for rival in results._chosen.rivals[:_MOST_RIVALS]:
        added, dropped = outermost(set(rival) - ours), outermost(ours - set(rival))
        if added and dropped:
            swaps.setdefault(dropped, []).append(added)
        elif added:
            sentences.append(f"A model with {added} fits better, but so many were compared that this may be chance.")
    if swaps:
        rivals = "; ".join(f"{', or '.join(added)} in place of {dropped}" for dropped, added in swaps.items())
        sentences.insert(0, f"Rival models fit about as well: {rivals}. More runs can tell them apart.")
    return sentences


def _count(results: Results) -> str:
    chosen, level = results._chosen, level_of_tests(results)
    tested = sum(not math.isnan(verdict.p) for verdict in chosen.judged.verdicts.values())
    if not tested:
        return "No effect can be tested."
    if not chosen.active:
        return f"No effect stands out from the noise at the {level} level."
    if results._is_reduced_unasked:
        count = f"{counted(len(chosen.active), 'effect')} {is_or_are(chosen.active)} active"
        return f"{count}. These runs tangle the terms, so whole models were compared, interactions included."
    if chosen.reduced_from:
        return f"{counted(len(chosen.active), 'effect')} {is_or_are(chosen.active)} active in the reduced model."
    by_chance = results.alpha * tested
    could_be_chance = any(chosen.judged.verdicts[term].p * tested > results.alpha for term in chosen.active)
    chance = f" Chance alone would give about {by_chance:.0f}." if by_chance >= 1 and could_be_chance else ""
    share = f"{len(chosen.active)} of {counted(tested, 'tested effect')}"
    return f"{share} {is_or_are(chosen.active)} significant at {level}.{chance}"


def _p_in_words(p: float) -> str:
    return "p < 0.0001" if p < 0.0001 else f"p = {p:.2g}"


def _with_aliases(results: Results, term: Term) -> str:
    name, aliases = results._fitted.name(term), few_aliases(results, term)
    return f"{name} (aliased with {aliases})" if aliases else name


def _of_source(results: Results, line: AnovaLine) -> str:
    """A sentence on a significant row of the analysis of variance that is no term."""
    fitted, source = results._fitted, line.source
    if not line.p < results.alpha:
        return ""
    p = _p_in_words(line.p)
    if line.blocks:
        units = "Blocks" if len(fitted.runs.fixed) == 1 else f"The levels of {line.label}"
        lost = ", or a term lost to them is real" if results.lost else ""
        return f"{units} differ{lost} ({p}). The effects are free of that."
    if line.label == fitted.unused(LOST_AT_CENTRE):
        hidden = "lost to blocks" if results.lost else "aliased"
        return f"The centre points show that a term which is {hidden} is real ({p}). It is kept out of the error."
    if line.label == fitted.unused(LACK_OF_FIT):
        return f"The model misses something: its lack of fit exceeds pure error ({p})."
    if source is None or source.kind not in (SourceKind.CURVATURE, SourceKind.COVARIATE):
        return ""
    estimates = fitted.estimates_for(source)
    row = np.eye(1, len(estimates.coefficients), source.places.start)
    value, error = float(row[0] @ estimates.coefficients), math.sqrt(estimates.spread(row)[0][0])
    if source.kind is SourceKind.COVARIATE:
        unit = fitted.data.covariates[source.name].std()
        slope = rounded(abs(value) / unit, error / unit)
        change = f"{scale_name(results)} {'rises' if value > 0 else 'falls'} by {slope} for each unit of {source.name}"
        return f"{change} ({p}). The effects are adjusted for that."
    gap = rounded(abs(value), error) + (f" in {scale_name(results)}" if results._undo else "")
    return (
        f"The response is curved: the centre points lie {gap} {'above' if value > 0 else 'below'} "
        f"the middle of the other runs ({p}). Do not interpolate between the levels."
    )


def _of_scale(results: Results) -> list[str]:
    found = results._box_cox
    if found is None or results._spread_of or found.low <= 1 <= found.high:
        return []
    # A limit that was rounded to 1 would seem to hold it.
    low, high = (f"{limit:.{4 if abs(limit - 1) < 0.05 else 2}g}" for limit in (found.low, found.high))
    lead = f"Box-Cox favours a power of {low} to {high} for {results.response}"
    if results.transform:
        return (
            [f"{lead}, so {scale_name(results)} is analysed."] if results._wanted.transform != results.transform else []
        )
    if not found.suggested:
        return [f"{lead}, which no transform on offer gives. Check the residuals for a stray run."]
    return [f"{lead}, and not 1. Try --transform {found.suggested} (transform='{found.suggested}')."]
