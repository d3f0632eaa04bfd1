"""Turn the factors' columns into coded settings: the order of the levels, and what each other cell means."""

import difflib

import numpy as np

from ..._model.factors import CODED, MAX_LEVELS, Factors, Level, Levels, midpoint, stated_centres
from ..._model.observed import Role, Topic
from ..._model.runs import FURTHEST_BETWEEN, Floats, Labels
from ..._model.sizes import listing
from ..vocabulary import alphabetical, rises
from .partitions import Split, all_levels, codes_of, count_at, even_but_for_slips, level_of, measured_levels, two_levels
from .sheet_state import Headed, Reading, SheetColumn, few

_FURTHEST_MISS = 3  # in coded units
_NEAR_LEVEL = 0.4  # as a share of the least step between levels
_MOST_BESIDE_A_SINGLE_RUN = 5  # runs at one level, if lost runs are to explain that another has one


def named_factor(reading: Reading, column: SheetColumn) -> Split:
    """A column that the caller or the saved design calls a factor, so that missed settings need no more proof."""
    if column in reading.curved:
        return Split(column, reading.centre, tuple(np.argsort(column.amounts).tolist()))
    found = _at_known_levels(reading, column) or _own_levels(reading, column)
    if found is None or (found.has_gap and found.imbalance > 1):
        values = few((label[:40] or "an empty cell" for label in column.labels), 6)
        raise ValueError(
            f"{column.heading} is not a two-level factor, nor one of up to {MAX_LEVELS} levels that each have several "
            f"runs: it holds {values}. Correct it, or leave it out."
        )
    is_near = np.abs(found.coded[found.off_level]) <= _FURTHEST_MISS
    if not is_near.all():
        raise ValueError(
            f"{column.heading} has the levels {listing(found.labels)}, but "
            f"{reading.cells(column, found.off_level[~is_near])}. Correct it, or leave it out. If that is a level "
            f'too, list the levels, as in --factors "{column.heading}=a|b|c" (factors=).'
        )
    return found


def _at_known_levels(reading: Reading, column: SheetColumn) -> Split | None:
    """Of three levels or more, some may have no run."""
    is_listed = column.heading in reading.levels and column not in reading.curved
    codes = codes_of(column, reading.levels[column.heading]) if is_listed else []
    present = tuple(dict.fromkeys(code for code in codes if code is not None))
    return Split(column, reading.centre, present) if len(present) > 1 else None


def _own_levels(reading: Reading, column: SheetColumn) -> Split | None:
    """A further value is a level, unless it is rare and near a common one: then it is a missed setting or a slip."""
    centre = reading.centre
    two, every = two_levels(column, centre), all_levels(column, centre)
    if two and not len(two.off_level):
        return two
    if every and not every.imbalance and 2 * len(every.levels) <= reading.n_runs:
        return every
    counts = count_at(column, ~centre)
    third, second = np.sort(counts)[-3:-1] if len(counts) > 2 else (0, 0)
    if (measured := measured_levels(column, centre)) and not (two and third < second):
        return measured
    if every and 2 * len(counts) <= reading.n_runs + 1 and not _has_slips(column, counts):
        if (counts == 1).any():
            single = reading.cells(column, np.flatnonzero(counts[column.codes] == 1))
            reading.warn(f"A value of {column.heading} that occurs only once is taken as a level: {single}.")
        return every
    return even_but_for_slips(column, centre) or (two if third < second else None)


def _has_slips(column: SheetColumn, counts: Labels) -> bool:
    """Whether a value is rare, and either near a common one or alone among many runs."""
    is_rare = 2 * counts <= np.sort(counts)[-2]
    if counts.min() == 1 and counts.max() > _MOST_BESIDE_A_SINGLE_RUN:
        return True
    if not column.is_numeric:
        common = [label.casefold() for label, rare in zip(column.labels, is_rare, strict=True) if not rare]
        rare_labels = (column.labels[code].casefold()[:50] for code in np.flatnonzero(is_rare))
        return any(difflib.get_close_matches(label, common, cutoff=0.6) for label in rare_labels)
    levels = np.sort(column.amounts[~is_rare])
    distances = np.abs(column.amounts[is_rare, None] - levels).min(axis=1) / np.diff(levels).min()
    if len(levels) > 2:
        return bool((distances < _NEAR_LEVEL).any())
    # Beside two levels, anything within a step is a miss, and a single value further off a typing error.
    is_further = (distances > 1.001) & (counts[is_rare] == 1)
    return bool((is_further | (distances < 0.999)).any())


def orient(reading: Reading, factors: list[Split]) -> list[Split]:
    """The factors with their levels in order. Where nothing says which of two is low, a warning states the rule."""
    standard = [column for column in reading.having(Role.ORDER) if column.hint is Headed.STANDARD_ORDER]
    standard = [column for column in standard if column.is_numeric]
    oriented, by_rule = [], dict[str, list[Split]]()
    for factor in factors:
        found = _at_known_levels(reading, factor.column) or _by_restatement(reading, factor) or _by_meaning(factor)
        if found is None and standard and (found := _by_standard_order(factor, standard[0])):
            by_rule.setdefault(f"comes first in {standard[0].heading}", []).append(found)
        if found is None:
            keys = [(alphabetical(label), label.swapcase()) for label in factor.labels]
            found = factor.ordered(sorted(range(len(keys)), key=keys.__getitem__))
            if factor.is_two_level:
                by_rule.setdefault("comes first in the alphabet", []).append(found)
        oriented.append(found)
    for rule, ruled in by_rule.items():
        lows = few((f"{str(factor.labels[0])!r} for {factor.heading}" for factor in ruled), 64)
        reading.warn(f"The low level is taken to be the one that {rule}: {lows}.")
    return oriented


def _by_meaning(factor: Split) -> Split | None:
    """By the order that the source gives, as an ordered Categorical does; by number; or by words."""
    ranks = factor.column.ranks
    if ranks is not None and not factor.has_gap:
        return factor.ordered(np.argsort(ranks[list(factor.levels)]))
    if factor.is_numeric:
        return factor.ordered(np.argsort(factor.amounts))
    if not factor.is_two_level:
        return None
    upwards = not factor.labels[0] if factor.has_gap else rises(*factor.labels)
    return None if upwards is None else _rising(factor, upwards)


def _rising(factor: Split, upwards: bool) -> Split:
    return factor if upwards else factor.ordered([1, 0])


def _by_restatement(reading: Reading, factor: Split) -> Split | None:
    """By a column that holds the same factor in coded form."""
    if not factor.is_two_level or factor.coding == "±":
        return None
    same = (column for column in reading.columns if reading.restated.get(column.heading) == factor.heading)
    coded = [found for column in same if (found := two_levels(column, reading.centre)) and found.coding]
    if not coded:
        return None
    best = max(coded, key=lambda found: found.coding == "±")
    found = _rising(factor, bool(factor.sides @ best.ordered(np.argsort(best.amounts)).sides > 0))
    meant = _by_meaning(factor)
    if meant is not None and meant.levels != found.levels:
        reading.warn(f"The low level of {factor.heading} is {found.labels[0]}, since {best.heading} codes it so.")
    return found


def _by_standard_order(factor: Split, standard_order: SheetColumn) -> Split | None:
    """A factor that alternates as in Yates order starts low."""
    if not factor.is_two_level:
        return None
    signs = factor.sides[np.argsort(standard_order.numbers, kind="stable")]
    signs = signs[signs != 0]
    period = int((signs != signs[0]).argmax())
    if period.bit_count() != 1 or ((np.arange(len(signs)) // period % 2 == 0) != (signs == signs[0])).any():
        return None
    return _rising(factor, signs[0] < 0)


def settings_of(reading: Reading, factor: Split) -> Floats:
    settings, column = factor.coded.copy(), factor.column
    missed = np.flatnonzero(~np.isin(column.codes, factor.levels))
    if (usual := _centre_code(factor)) is not None:
        is_usual = (column.codes == usual) & reading.centre
        if abs(offset := settings[is_usual.argmax()]) > 1e-3 and factor.heading not in reading.levels:
            reading.warn(
                f"The centre points have {factor.heading} at {column.labels[usual]}, which is not midway "
                f"({offset:.2g} in coded units). The analysis fits it by its value.",
                Topic.OFF_CENTRE,
            )
        settings[is_usual] = 0
        missed = np.union1d(factor.off_level, np.flatnonzero(reading.centre & ~is_usual))
    missed = missed[column.codes[missed] != reading.held.get(factor.heading, -1)]
    if len(unread := missed[~(np.abs(settings[missed]) <= _FURTHEST_MISS)]):
        raise ValueError(
            f"{factor.heading} has the levels {listing(factor.labels)}, but {reading.cells(column, unread)}. "
            "Correct the sheet."
        )
    if len(missed):
        is_planned = len(missed) > 1 and (np.abs(settings[missed]) <= FURTHEST_BETWEEN).all()
        fact = (
            "is set between its levels, and counts at its values"
            if is_planned
            else "missed its setting, and counts as it was run"
        )
        runs = (f"{column.cells[row]} in run {reading.run(row)} (coded {settings[row]:.3g})" for row in missed.tolist())
        reading.warn(f"{factor.heading} {fact}: {few(runs)}.")
    return settings


def describe(reading: Reading, factors: list[Split]) -> Factors:
    names = tuple(factor.heading for factor in factors)
    centres = tuple(map(_own_centre, factors))
    levels = tuple(_known_levels(reading, factor) or _levels_as_typed(factor) for factor in factors)
    return Factors(names, levels, stated_centres(centres))


def as_argument(factors: Factors, splits: list[Split]) -> dict[str, Levels | None]:
    """With the levels of those whose name alone leaves their order open, or whether a third value is their centre."""
    is_centred_alone = sum(found.is_two_level and len(found.column.labels) > 2 for found in splits) == 1
    return {
        found.heading: levels
        if not found.is_numeric or (is_centred_alone and _centre_code(found) is not None)
        else None
        for found, levels in zip(splits, factors.levels, strict=True)
    }


def _known_levels(reading: Reading, factor: Split) -> Levels:
    if _at_known_levels(reading, factor.column) is None:
        return ()
    levels = reading.levels[factor.heading]
    present = tuple(
        level for level, code in zip(levels, codes_of(factor.column, levels), strict=True) if code is not None
    )
    return levels if present == levels else present


def _levels_as_typed(factor: Split) -> Levels:
    if factor.coding == "±":
        return CODED if factor.amounts[0] < 0 else (1, -1)
    return tuple(level_of(factor.column, code) for code in factor.levels)


def _centre_code(factor: Split) -> int | None:
    """The value that most centre points have, unless they keep the factor at its levels."""
    codes = factor.column.codes[factor.centre]
    between = codes[~np.isin(codes, factor.levels)]
    is_usual = factor.is_two_level and len(between) and 2 * len(between) >= len(codes)
    return int(np.bincount(between).argmax()) if is_usual else None


def _own_centre(factor: Split) -> Level | None:
    """The factor's level in centre points, if it is not simply midway."""
    code = _centre_code(factor)
    if code is None or factor.column.is_gap[code]:
        return None
    is_midway = abs(factor.coded[int((factor.column.codes == code).argmax())]) < 1e-9
    return None if is_midway and midpoint(_levels_as_typed(factor)) is not None else level_of(factor.column, code)
