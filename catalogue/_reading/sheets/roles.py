"""Give a role to each column that no argument, saved design or exact heading has settled.

Each column lists its plausible roles, and the clues give each of them points. A reading gives every column one role,
and scores their sum. The best reading is taken. One that differs from it in a single column and scores as much is
a close call, which is refused. One that scores nearly as much is named in a warning.
"""

from itertools import combinations

import numpy as np

from ..._model.observed import Role
from ..._model.runs import FURTHEST_BETWEEN, combined
from ..._model.sizes import listing
from .clues import ASIDE, BLOCK, CLUES, FACTOR, ORDER, PLAUSIBLE, STARTING_POINTS
from .evidence import Core, Evidence
from .headed import could_group, fill_down
from .partitions import Split, Treatments, count_of, is_constant_within, measured_levels
from .restatements import ALL_FACTORS
from .sheet_state import GROUPINGS, NAME_FACTORS, UNITS, Headed, Reading, flag

_NEARLY = 2  # points
_FOR_AN_EXPERIMENT = 20  # the points of a reading that has any factor at all
_FURTHEST_MISS = 1.5  # in coded units; beyond it a typing error is more likely


class Options:
    """The plausible roles of one column, with their points."""

    def __init__(self, it: Evidence) -> None:
        self.it = it
        self.points = {role: STARTING_POINTS[role] for role, is_plausible in PLAUSIBLE.items() if is_plausible(it)}
        # A column with one plausible role needs no clues.
        relevant = (clue for clue in CLUES if len(self.points) > 1 and clue.points.keys() & self.points.keys())
        self.clues = [clue for clue in relevant if clue.holds(it)]
        for role in self.points:
            self.points[role] += sum(clue.points.get(role, 0) for clue in self.clues)
        if self.points.get(BLOCK, 0) < -_NEARLY:  # blocks need clues of their own
            del self.points[BLOCK]
        self.role = max(self.points, key=self.points.__getitem__)

    def shortfall(self, role: Role) -> float:
        """The points that the reading would lose if the column had this role."""
        return self.points[self.role] - self.points.get(role, -np.inf)

    def reason(self) -> str:
        """The clue that speaks most for its role, as the end of a sentence."""
        weighed = [(clue.points.get(self.role, 0), clue.fact) for clue in self.clues]
        weight, reason = max(weighed, default=(0, ""))
        return f", as it {reason}" if weight > 0 else ""


def choose_roles(reading: Reading, known: list[Split]) -> list[Split]:
    """Returns the factors: those that are `known`, and then any others. Responses and notes stay open."""
    core = Core(reading, known)
    columns = [Options(Evidence(core, column)) for column in reading.open_columns()]
    # A column that passed for a plain factor and lost must not be the measure of the others.
    losers = {options.it.column for options in columns if options.role is not FACTOR}
    if 0 < len(kept := [found for found in core.factors if found.column not in losers]) < len(core.factors):
        core = Core(reading, kept, has_lost_some=True)
        columns = [Options(Evidence(core, column)) for column in reading.open_columns()]
    if not known and all(options.role is not FACTOR for options in columns):
        readiest = min(reversed(columns), key=lambda options: options.shortfall(FACTOR), default=None)
        if readiest and readiest.shortfall(FACTOR) < _FOR_AN_EXPERIMENT and readiest.it.has_more_levels:
            readiest.points[FACTOR] += _FOR_AN_EXPERIMENT
            readiest.role = FACTOR
    for options in columns:
        _refuse_close_call(reading, options)
    found = [options.it.split for options in columns if options.role is FACTOR and options.it.split]
    for options in sorted(columns, key=lambda options: options.role is not BLOCK):  # advice on others names the blocks
        if options.role is FACTOR:
            _take_factor(reading, options)
        elif options.role is ASIDE:
            _set_aside(reading, options, [*known, *found])
        elif options.role is BLOCK:
            _take_blocks(reading, options, Treatments([*known, *found], reading.centre))
        else:
            _take_counter(reading, options)
    return [*known, *found]


def _refuse_close_call(reading: Reading, options: Options) -> None:
    column = options.it.column
    tied = [role for role in (FACTOR, BLOCK, ASIDE) if options.shortfall(role) == 0]
    if BLOCK in tied and (reading.are_blocks_named or _has_one_block(options.it)) and tied[1:]:
        tied.remove(BLOCK)
        options.role = tied[0]
    if len(tied) < 2:
        return
    if BLOCK not in tied:
        raise ValueError(f"{column.heading} could be a factor, or a response or note. To settle it, {NAME_FACTORS}.")
    blocks = f"If it holds the blocks, give {flag('block', column)} (block=)"
    if FACTOR in options.points:
        raise ValueError(
            f"{column.heading} could be a factor or the blocks. {blocks}; if it is a factor, {NAME_FACTORS}."
        )
    raise ValueError(
        f"{column.heading} splits the runs into {len(column.labels)} even groups. {blocks}; to leave it out, "
        "--block none."
    )


def _has_one_block(it: Evidence) -> bool:
    """Whether a column such as Blocks says that there are none."""
    headed = [column for column in it.core.block_columns if column.hint is Headed.BLOCK]
    return bool(headed) and all(len(column.labels) == 1 for column in headed)


def _take_factor(reading: Reading, options: Options) -> None:
    it, found = options.it, options.it.split
    assert found is not None
    # Leaving out a factor for a mistyped cell would make aliased interactions look estimable.
    missed = found.coded[found.off_level]
    n_slips = np.count_nonzero(np.abs(missed) > FURTHEST_BETWEEN)  # the others were planned
    if (n_slips and len(missed) > it.most_misses) or not (np.abs(missed) <= _FURTHEST_MISS).all():
        condition = "If these are the settings that were used" if np.isfinite(missed).all() else "If it is no factor"
        raise ValueError(
            f"{found.heading} looks like a factor with levels {listing(found.labels)}, but "
            f"{reading.cells(found.column, found.off_level)}. Correct the sheet. {condition}, {NAME_FACTORS}."
        )
    if found.has_gap:
        reading.warn(f"{found.heading} is empty in half of the runs, which is taken as its low level.")
    is_label = it.has_labels_of_groups and it.hint is not Headed.FACTOR
    is_label = is_label and (it.hint in UNITS or it.is_numbered_apart or (it.has_more_levels and it.core.is_two_level))
    could_be_blocks = it.is_block_like or is_label or (it.hint in GROUPINGS and options.shortfall(BLOCK) <= _NEARLY)
    could_be_chance = it.has_more_levels and it.core.is_two_level and found.column.score_step and found.imbalance
    others = {
        BLOCK: could_be_blocks and not reading.are_blocks_named and not (it.core.block_columns and it.has_two_values),
        ORDER: options.shortfall(ORDER) <= _NEARLY,
        ASIDE: (options.shortfall(ASIDE) <= _NEARLY and not found.has_gap)
        or (could_be_chance and it.hint is not Headed.FACTOR),
    }
    if any(others.values()):
        reading.doubt(found.column, "is taken as a factor", *filter(others.get, others))


def _take_counter(reading: Reading, options: Options) -> None:
    """A column that numbers runs, replicates or repeated measurements."""
    column = options.it.column
    reading.set_role(column, options.role)
    if options.role is ORDER and options.it.has_two_values:
        reading.doubt(column, "is taken to count the repeats of each run", FACTOR)
    if options.role is Role.REPLICATE and not reading.are_blocks_named:
        fill_down(reading, column)


def _take_blocks(reading: Reading, options: Options, design: Treatments) -> None:
    it, column = options.it, options.it.column
    if reading.are_blocks_named or it.is_fixed_in_blocks:
        reading.set_role(column, Role.NOTE)
    elif held := _held_as_whole_plots(it, design):
        reading.take_as_whole_plots(column, held)
    elif _has_one_block(it):
        _leave_out_grouping(reading, it)
    else:
        fill_down(reading, column)
        reading.set_role(column, BLOCK)
        could_be_factor = options.shortfall(FACTOR) <= 2 * _NEARLY or it.has_two_values
        others = [FACTOR] if could_be_factor and not reading.are_factors_named else []
        reading.doubt(column, f"is taken as the blocks{options.reason()}", *others)


def _held_as_whole_plots(it: Evidence, design: Treatments) -> list[str]:
    """The factors that a grouping holds, if it is whole plots: by a heading such as Group, or as it lies in blocks."""
    is_inner = it.core.blocks.any() or (it.hint is Headed.GRID and it.core.replicates)
    are_units = not (it.has_two_values or it.labelled_factors) and it.hint in (Headed.NONE, Headed.UNIT)
    is_alone = all(other is it.column for other in it.core.headed)
    if not (it.hint is Headed.PLOT or is_inner or (are_units and is_alone)) or not it.splits_blocks_evenly:
        return []
    held = design.held_in(combined([it.core.replicated_blocks, it.column.codes]))
    holds_more = held != design.held_in(it.core.replicated_blocks)
    return [design.factors[factor].heading for factor in held if holds_more]


def _leave_out_grouping(reading: Reading, it: Evidence) -> None:
    column = it.column
    is_finer = it.names_treatments and 2 * len(column.labels) > 3 * count_of(it.rest.labels)
    if is_finer and column.counts.min() > 1 and not (reading.are_repeats_named or it.core.block_columns):
        reading.set_role(column, Role.REPEAT)  # it tells apart units that each had one treatment
        return
    if not it.has_two_values and (what := _what_it_restates(it)):
        reading.set_restated(column, what)
        if what != ALL_FACTORS and not (reading.are_blocks_named or _has_one_block(it)):
            reading.doubt(column, f"is taken to label the combinations of {what}", BLOCK)
        return
    reading.set_role(column, Role.NOTE)
    if not (reading.are_blocks_named or it.is_fixed_in_blocks):
        is_map = it.hint is Headed.GRID and (it.core.blocks.any() or it.core.replicates)
        others = [BLOCK, FACTOR] if it.has_more_levels and not reading.are_factors_named else [BLOCK]
        reading.doubt(column, "groups the runs but is left out", *([] if is_map else others))


def _set_aside(reading: Reading, options: Options, factors: list[Split]) -> None:
    """Say why, where the column looks like a factor or like groups."""
    it, column = options.it, options.it.column
    is_label = PLAUSIBLE[BLOCK](it) and not it.has_two_values and (it.splits_blocks_evenly or _what_it_restates(it))
    is_headed = it.hint in GROUPINGS and could_group(reading, column)
    if is_label or (is_headed and (reading.are_factors_named or not it.has_two_values)):
        _leave_out_grouping(reading, it)
    elif reading.are_factors_named:
        return
    elif it.split is not None and it.has_two_values and not it.split.has_gap:
        if it.hint in (*GROUPINGS, Headed.RUN_ORDER, Headed.ROW_NAME):
            reading.set_role(column, Role.NOTE)
        if it.fits or not it.sounds_like_result:
            reading.doubt(column, f"has two values but is not taken as a factor{options.reason()}", FACTOR)
    elif it.hint in (Headed.NONE, Headed.FACTOR, *UNITS):
        _refuse_measured_settings(it, factors)


def _what_it_restates(it: Evidence) -> str:
    if it.names_treatments:
        return ALL_FACTORS
    return listing(found.heading for found in it.labelled_factors) if it.labelled_factors else ""


def _refuse_measured_settings(it: Evidence, factors: list[Split]) -> None:
    """A factor whose every setting was written down as measured must not pass for a response."""
    if it.follows_results or it.ends_the_sheet or (found := measured_levels(it.column, it.core.reading.centre)) is None:
        return
    # A response falls in two clusters too, when one effect or the blocks dwarf the rest.
    groupings = [*it.core.block_columns, *it.core.headed]
    if any(is_constant_within(found.sides, group.codes) for group in groupings if group is not it.column):
        return
    mains = [factor.sides for factor in factors if factor.is_two_level]
    pairs = () if it.is_among_factors else combinations(mains, 2)
    overlaps = [*(main @ found.sides for main in mains), *((one * other) @ found.sides for one, other in pairs)]
    is_free = all(2 * abs(overlap) < it.core.n_corners for overlap in overlaps)
    if is_free and len(mains) == len(factors):
        raise ValueError(
            f"{found.heading} looks like a factor whose settings were measured: all are close to "
            f"{listing(found.labels, 'or')}. Whether it is one or not, {NAME_FACTORS}."
        )
