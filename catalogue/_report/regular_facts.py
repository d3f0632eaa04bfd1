"""The rows of a summary that only a regular plan has: its replicates, generators and rivals.

This is the one file of the reports that knows the algebra. For any other plan its functions have nothing to say.
"""

from collections.abc import Sequence
from dataclasses import replace

from .._model import ranking
from .._model.assessment import assess
from .._model.blocked_fraction import BlockedFraction
from .._model.factors import word_name
from .._model.plan import Plan
from .._model.ranking import shortest_word
from .._model.request import numeral
from .._model.sizes import listing
from .._planning.advice import Comparisons
from ..search.regular.algebra import rank
from .summary import Fact, cut

_LONGEST_GENERATORS = 320
_RELABELLED = (
    "the factors were relabelled to meet the request: with factors moved to other columns, "
    "the sheet has the generators below and not yours"
)
_MOST_FIGURES = 3
_SIZES = {2: "two", 3: "three", 4: "four", 5: "five"}
_MOST_GENERATORS = 8


def kind_in_words(resolution: int | None) -> str:
    return "full factorial" if resolution is None else f"resolution {numeral(resolution)} fraction"


def regular_kind(resolution: int | None, copies: int) -> tuple[str, str]:
    """What a headline calls so many copies of a fraction, and what that means."""
    kind = kind_in_words(resolution)
    aliased = {3: "main effects", 4: "only interactions"}.get(resolution or 0, "no main effect or pair")
    meaning = "every combination of levels" if resolution is None else f"a subset of runs that aliases {aliased}"
    return f"{copies} replicates of a {kind}" if copies > 1 else kind, f"{kind}: {meaning}"


def constructed_kind(plan: Plan) -> tuple[str, str] | None:
    """The same for a plan by its construction, if it has one."""
    if not plan.parts:
        return None
    kind, meaning = regular_kind(plan.parts[0].resolution, 1 if plan.follow_up else len(plan.parts))
    if not plan.follow_up:
        return kind if plan.design else f"{kind}, with varied blocks", meaning
    if not plan.follow_up.reversed_factors:
        return f"a {kind} and a copy", meaning
    points = list(plan.parts[0].layout.points)
    fold = 1 << rank(points)  # it acts as one more basic factor
    for factor in plan.follow_up.reversed_factors:
        points[factor] |= fold
    together, meaning = regular_kind(shortest_word(points), 1)
    return f"a {kind} and a fold-over, together a {together}", meaning


def constructed_quality(plan: Plan, by_criterion: str) -> str:
    """What the construction adds to the quality of a plan, or puts in its place."""
    if plan.design and plan.design.is_part:
        return "one part of a plan, and not ranked by itself"
    if not plan.parts or not plan.quality.proven:
        return ""
    if plan.design and plan.design.own_blocks:
        return f"your own blocks; it is proven that no design of this size is better{by_criterion}"
    return f"proven best{by_criterion} of its kind and size"


def factor_groups(plan: Plan) -> list[list[int]]:
    """The sets of factors whose interactions are lost to blocks, where the plan is copies of one design.

    Such a plan estimates each effect fully or not at all, so its groups say what efficiencies say of any other.
    """
    return [list(map(plan.factors.names.index, group)) for group in plan.design.grouping] if plan.design else []


def replicates(plan: Plan) -> str:
    if len(plan.parts) <= 1:
        return ""
    first = plan.parts[0]
    if plan.follow_up:
        return f"{len(plan.parts) // 2} of {first.runs:,} runs in each half" if len(plan.parts) > 2 else ""
    if plan.blocks == 1:
        placing = "randomised together"
    elif plan.per_block > 1 and first.blocks > 1:
        placing = f"with {first.block_size:,} runs from each of {plan.per_block} in every block"
    elif plan.per_block > 1:
        placing = f"{plan.per_block} in each block"
    elif first.blocks == 1:
        placing = "each a block of its own"
    else:
        placing = f"each in {first.blocks:,} blocks of its own"
    return f"{len(plan.parts)} of {first.runs:,} runs, {placing}"


def reversal(plan: Plan) -> str:
    """How the new runs of a fold-over differ from the old."""
    if not (plan.parts and plan.follow_up):
        return ""
    if names := plan.factors.names_in(plan.follow_up.reversed_factors):
        return f"all factors: {listing(names)}" if len(names) == len(plan.factors.names) else listing(names)
    if any(part.layout != plan.parts[-1].layout for part in plan.parts):
        return "no factor: the new runs repeat the old, in other blocks"
    return "no factor: the new runs repeat the old"


def generator_facts(plan: Plan, most: int | None) -> tuple[list[Fact], bool]:
    """The rows, and whether they call the factors F1, F2 and so on, because their names would make them too long."""
    parts = plan.parts
    if not parts and (fraction := assess(plan).fraction):
        parts = (fraction,)
    if not parts:
        return [], False
    names = plan.factors.names
    length = len(", ".join(parts[0].generators)) + len(_block_words(parts[0], None))
    numbered = most is not None and length > _LONGEST_GENERATORS and max(map(len, names)) > 3
    if numbered:
        factors = plan.factors._replace(names=tuple(f"F{number + 1}" for number in range(len(names))))
        parts = tuple(replace(part, factors=factors) for part in parts)

    # Where the factors were moved, the user needs every equation that now holds.
    generators = cut(parts[0].generators, None if plan.quality.relabelled else most)
    blocks = _block_words(parts[0], most)
    if len(parts) > 1 and plan.follow_up:
        generators = generators and f"old: {generators}; new: {cut(parts[-1].generators, most)}"
        old_blocks = " | ".join(dict.fromkeys(_block_words(part, most) for part in parts[: len(parts) // 2]))
        blocks = old_blocks and f"old: {old_blocks}; new: {_block_words(parts[-1], most) or 'none'}"
    elif len(parts) > 1 and not plan.design:
        blocks = _varied_block_words(parts, most)
    groups = plan.design.grouping if plan.design and plan.design.confounded else ()
    return [
        ("Relabelled", _RELABELLED if plan.quality.relabelled else ""),
        ("Generators", generators),
        ("Block generators", blocks),
        ("Groups", " ".join(f"({', '.join(group)})" for group in groups)),
    ], numbered


def _varied_block_words(parts: Sequence[BlockedFraction], most: int | None) -> str:
    numbers: dict[str, list[int]] = {}
    for number, part in enumerate(parts, 1):
        numbers.setdefault(_block_words(part, most), []).append(number)
    each = [
        f"{'replicates' if len(some) > 1 else 'replicate'} {listing(some)}: {words}" for words, some in numbers.items()
    ]
    return cut(each, most, "; ")


def _block_words(design: BlockedFraction, most: int | None) -> str:
    words = [word_name(word, design.names) for word in design.block_generators]
    for place, generator in enumerate(design.own_blocks):
        if generator.negative:
            words[place] = f"-{words[place]}"
    return cut(words, most)


def comparison_facts(design: BlockedFraction, others: Comparisons) -> list[Fact]:
    rows = []
    if other := others.other_criterion:
        rows.append(("Other criterion", f"--criterion {other.rules.criterion} gives {_differences(other, design)}"))
    if other := others.better_blocks:
        blocks = ", ".join(word_name(word, other.names) for word in other.block_generators)
        moved = "" if other.generators == design.generators else f", with the generators {', '.join(other.generators)}"
        rows.append(("Better blocks", f"{blocks}{moved}: {_differences(other, design)}"))
    if other := others.better_fraction:
        shown = f" ({', '.join(other.generators)})" if len(other.generators) <= _MOST_GENERATORS else ""
        how = "Leave out both kinds of generators to get it"
        rows.append(("Better design", f"another fraction{shown} gives {_differences(other, design)}. {how}"))
    return rows


def _differences(other: BlockedFraction, design: BlockedFraction) -> str:
    """The first figures in which two designs differ, such as "6 defining words of length 4 (now 7)"."""
    pairs = zip(_figures(other), _figures(design), strict=True)
    changed = [(new, one if new == 1 else many, now) for (new, one, many), (now, _, _) in pairs if new != now]
    shown = ", ".join(f"{new:,} {noun} (now {now:,})" for new, noun, now in changed[:_MOST_FIGURES])
    if other.word_counts != design.word_counts:
        shown += "; a defining word is a product of factors that never varies"
    return shown


def _figures(design: BlockedFraction) -> list[tuple[int, str, str]]:
    """Each figure of the ranking, with its name in the singular and the plural."""
    words, blocked = design.word_counts, ranking.block_words(design.layout)

    def defining(length: int) -> tuple[int, str, str]:
        return words.get(length, 0), f"defining word of length {length}", f"defining words of length {length}"

    def confounded(size: int) -> tuple[int, str, str]:
        kind = f"{_SIZES.get(size, size)}-factor interaction"
        return blocked[size], f"{kind} lost to blocks", f"{kind}s lost to blocks"

    bias = ranking.bias(design.layout.points, design.kept)
    figures = [
        (bias, "alias of a required interaction", "aliases of required interactions"),
        (design.n_estimable, "estimable interaction", "estimable interactions"),
    ]
    for size in range(2, len(design.names) + 1):
        figures += [defining(2 * size - 1), defining(2 * size), confounded(size)]
    return figures
