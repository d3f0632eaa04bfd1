"""What stands out in an analysis, in sentences. They describe the active terms, and no others."""

import math
import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .._analysis.best_settings import Best
from .._analysis.cautions import cell_name, degrees, is_or_are, named, some
from .._analysis.matrix import SourceKind
from .._analysis.prediction import adjusted_means, comparisons, interaction_effects
from .._analysis.result_rows import LACK_OF_FIT, LOST_AT_CENTRE, AnovaLine, terms_of
from .._analysis.results import Results
from .._model.runs import Floats
from .._model.sizes import counted, listing
from ..search.tables.terms import Term, with_margins
from .analysis_words import alias_text, by_size, confidence, level_name, level_of_tests, number, scale_name
from .surface_findings import describe_square

MOST_DESCRIBED = 6
_LONGEST_ALIASES = 60  # letters in a sentence
_MOST_CLAUSES = _MOST_RIVALS = 3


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
    """The `most` largest active terms get a sentence each, and the others share one."""
    chosen = results._chosen
    active = by_size(results)[: len(chosen.active)]
    sentences = [_count(results), *(_describe(results, term) for term in active[:most])]
    if rest := active[most:]:
        names = [_with_aliases(results, term) for term in rest] if len(rest) <= 2 else map(results._fitted.name, rest)
        sentences.append(f"Smaller, but also significant: {some(list(names), 40)}.")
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
        return named(fitted, terms.difference(*(term.margins for term in terms)), 4)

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
    chance = f" Chance alone would give about {by_chance:.0f}." if by_chance >= 1 else ""
    share = f"{len(chosen.active)} of {counted(tested, 'tested effect')}"
    return f"{share} {is_or_are(chosen.active)} significant at {level}.{chance}"


def _p_in_words(p: float) -> str:
    return "p < 0.0001" if p < 0.0001 else f"p = {p:.2g}"


def _few_aliases(results: Results, term: Term) -> str:
    """As many as a sentence can hold. The table has them all."""
    for most in range(8, 0, -1):
        if len(text := alias_text(results, term, most)) <= _LONGEST_ALIASES:
            break
    return text


def _with_aliases(results: Results, term: Term) -> str:
    name, aliases = results._fitted.name(term), _few_aliases(results, term)
    return f"{name} (aliased with {aliases})" if aliases else name


def _describe(results: Results, term: Term) -> str:
    factors = results._fitted.factors
    counts = [factors.n_levels[factor] for factor in term]
    if term.is_square:
        text = describe_square(results, term)
    elif term.is_main:
        text = _main_effect(results, term) if counts == [2] else _levels_that_differ(results, term.factor)
    elif term.is_pair and 2 in counts and max(counts) <= 4:
        text = _simple_effects(results, term if counts[0] == 2 else Term(reversed(term)))
    elif max(counts) == 2:
        effect = terms_of(results._effects)[term][0].effect
        text = f"{listing(factors.names_in(term))} interact, with an effect of {number(effect, 3)}."
    else:
        text = _largest_departure(results, term)
    aliases = _few_aliases(results, term)
    return f"{text} This may instead be due to its aliases: {aliases}." if aliases else text


def _largest_departure(results: Results, term: Term) -> str:
    fitted = results._fitted
    effects = interaction_effects(fitted, term)
    place = int(np.abs(effects / np.abs(effects).max()).round(9).argmax())
    levels = np.unravel_index(place, [fitted.factors.n_levels[factor] for factor in term])
    cell = cell_name(fitted, term, map(int, levels))
    return (
        f"{listing(fitted.factors.names_in(term))} interact, most at {cell}: there {scale_name(results)} is "
        f"{number(abs(effects[place]), 3)} {'above' if effects[place] > 0 else 'below'} what the rest predicts."
    )


def _outcome(results: Results) -> str:
    return f"the chance of {results.response}" if results._fitted.is_logistic else results.response


def _on_average(results: Results, factor: int) -> str:
    interacts = any(term.is_interaction and factor in term.factors for term in results._chosen.active)
    return " on average" if interacts else ""


def _means(results: Results, term: Term) -> Floats:
    """In the original units."""
    return adjusted_means(results._fitted, term, results.alpha).undone(results._undo).mean


def _main_effect(results: Results, term: Term) -> str:
    factors, factor = results._fitted.factors, term.factor
    effect, reach = terms_of(results._effects)[term][0].effect, 2 * results._chosen.judged.verdicts[term].margin
    change = f"{factors.names[factor]} from {level_name(factors, factor, 0, False)} to {level_name(factors, factor, 1)}"
    limits, on_average = f"{confidence(results)} limits", _on_average(results, factor)
    if results._undo is None:
        low, size, high = (number(abs(effect) + side * reach, 3) for side in (-1, 0, 1))
        verb = "raises" if effect > 0 else "lowers"
        return f"{change} {verb} {results.response} by {size}{on_average} ({limits} {low} to {high})."
    before, after = _means(results, term)
    low, size, high = (number(effect + side * reach, 3) for side in (-1, 0, 1))
    return (
        f"{change} {'raises' if after > before else 'lowers'} {_outcome(results)} from {number(before, 3)} to "
        f"{number(after, 3)}{on_average} ({scale_name(results)} changes by {size}, {limits} {low} to {high})."
    )


def _simple_effects(results: Results, term: Term) -> str:
    """The first factor has two levels."""
    fitted, second = results._fitted, term.factors[1]
    low, high = adjusted_means(fitted, term, results.alpha).mean.reshape(2, -1)
    name, other = fitted.factors.names_in(term)
    effects = np.where(np.abs(high - low) <= fitted.rounding, 0, high - low)
    known = np.flatnonzero(~np.isnan(effects)).tolist()
    parts = [f"{number(effects[level], 3)} at {level_name(fitted.factors, second, level)}" for level in known]
    parts[0] = parts[0].replace(" at ", f" with {other} at ", 1)
    on = f" on {scale_name(results)}" if results._undo else ""
    names = listing(fitted.factors.names_in(sorted(term)))
    return f"{names} interact: the effect of {name}{on} is {', '.join(parts[:-1])}, and {parts[-1]}."


def _levels_that_differ(results: Results, factor: int) -> str:
    """From the highest mean down, each run of levels that lie above the same others gets a clause."""
    factors = results._fitted.factors
    means, found = _means(results, Term.of(factor)), comparisons(results._fitted, factor)
    differ = {frozenset(pair) for pair, p in zip(found.pairs, found.p.tolist(), strict=True) if p < results.alpha}
    order = [level for level in np.argsort(-means, kind="stable").tolist() if not math.isnan(means[level])]
    above: dict[tuple[int, ...], list[int]] = {}
    for place, level in enumerate(order):
        if lower := tuple(other for other in order[place + 1 :] if frozenset((level, other)) in differ):
            above.setdefault(lower, []).append(level)
    said: set[int] = set()

    def with_means(levels: list[int] | tuple[int, ...]) -> str:
        names = []
        for level in levels:
            name = level_name(factors, factor, level)
            names.append(name if level in said else f"{name} ({number(means[level], 4)})")
        said.update(levels)
        return listing(names)

    lead = f"{factors.names[factor]} changes {_outcome(results)}{_on_average(results, factor)}"
    clauses = [f"{with_means(higher)} {is_or_are(higher)} above {with_means(lower)}" for lower, higher in above.items()]
    if not clauses:
        ends = f"The highest is {with_means(order[:1])} and the lowest {with_means(order[-1:])}."
        return f"{lead}, though Tukey's test tells no two levels apart. {ends}"
    if len(clauses) > _MOST_CLAUSES:
        count = f"In all, {len(differ)} of {len(found.pairs)} pairs differ."
        return f"{lead}: {'; '.join(clauses[:_MOST_CLAUSES])}. {count}"
    rest = " No other two levels clearly differ." if len(differ) < len(found.pairs) else ""
    return f"{lead}: {'; '.join(clauses)}.{rest}"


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
    value = float(fitted.estimates_for(source).coefficients[source.places.start])
    if source.kind is SourceKind.COVARIATE:
        slope = number(abs(value) / fitted.data.covariates[source.name].std(), 3)
        change = f"{scale_name(results)} {'rises' if value > 0 else 'falls'} by {slope} for each unit of {source.name}"
        return f"{change} ({p}). The effects are adjusted for that."
    return (
        f"The response is curved: the centre points lie {number(abs(value), 3)} {'above' if value > 0 else 'below'} "
        f"the middle of the other runs ({p}). Do not interpolate between the levels."
    )


def _of_scale(results: Results) -> list[str]:
    found = results._box_cox
    if found is None or found.low <= 1 <= found.high:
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
