"""Once the factors are known: the strata that the columns of blocks, whole plots and replicates make together."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._model.follow_up import STAGE
from ..._model.observed import Rival, Role
from ..._model.runs import Labels, Stratum, combined, renumbered
from ..._model.sizes import listing
from .partitions import (
    Split,
    Treatments,
    count_of,
    cross_table,
    even_levels,
    follow_each_other,
    is_constant_within,
    two_levels,
)
from .sheet_state import NAME_FACTORS, UNITS, Headed, Layer, Reading, SheetColumn, flag

NO_BLOCKS = "No block column was found, so the sheet is taken as one block. Name one with --block (block=)."


class SheetStrata(NamedTuple):
    strata: tuple[Stratum, ...] = ()
    naming: tuple[SheetColumn, ...] = ()  # the columns that tell the cells apart
    argument: str | list[str] = "none"  # the `block` that gives these strata


def without_nested_labels(reading: Reading, factors: list[Split]) -> list[Split]:
    """Where a column tells apart each Tile of each Glaze, Tile only numbers such units, and they hold Glaze.

    As a factor it would have Glaze tested against the variation within a tile, which assumes more.
    """
    design = Treatments(factors, reading.centre)
    is_free = not (reading.are_blocks_named or reading.having(Role.BLOCK, Role.WHOLE_PLOT))
    for column in reading.having(Role.BLOCK, Role.WHOLE_PLOT, *([Role.NOTE, Role.RESTATEMENT] if is_free else [])):
        held = [factors[place] for place in design.held_in(column.codes)]
        is_label = count_of(Treatments(held, reading.centre).labels) == len(column.labels) and not reading.structure
        if is_label and 1 < len(held) < len(factors) and not held[-1].is_two_level and held[-1].column.counts_up:
            inner = held[-1].column
            reading.doubts = [doubt for doubt in reading.doubts if doubt[1] not in (column, inner)]
            reading.restated.pop(column.heading, None)
            reading.set_role(column, Role.WHOLE_PLOT)
            reading.set_role(inner, Role.NOTE)
            crossed = Rival("it is a factor", {"factors": {own.heading: None for own in factors}, "block": "none"})
            statement = f"is taken to number the units of each {held[0].heading}, as {column.heading} shows"
            reading.doubt(inner, statement, *([] if reading.are_blocks_named else [crossed]))
            return [own for own in factors if own.column is not inner]
    return factors


def without_holding_units(reading: Reading, factors: list[Split]) -> list[Split]:
    """A column that numbers units, in each of which a factor is constant, gives that factor's whole plots.

    As a factor it would leave the other one without an effect of its own.
    """
    if reading.are_blocks_named or reading.structure or reading.having(Role.WHOLE_PLOT):
        return factors
    for found in factors:
        column, others = found.column, [own for own in factors if own is not found]
        is_label = column.hint in UNITS or (column.hint is Headed.NONE and column.counts_up)
        design = Treatments(others, reading.centre)
        held = [others[place] for place in design.held_in(column.codes)] if is_label else []
        if 0 < len(held) < len(others) and count_of(Treatments(held, reading.centre).labels) < len(column.labels):
            reading.doubts = [doubt for doubt in reading.doubts if doubt[1] is not column]
            reading.take_as_whole_plots(column, [own.heading for own in held])
            return others
    return factors


def factors_of_structure(reading: Reading, factors: list[Split]) -> list[Split]:
    """Where no factors are named, those columns of a structure such as "Rep / Variety" that are factors.

    Their levels recur in each unit above them, and they are not merely the labels of units that hold other factors.
    Above units that only count and hold no factor, as in "Glaze / Tile", the factor is the outer column.
    One that divides no cell, as in "(Day * Oven) / Temp", was set once for each.
    """
    others, found = Treatments(factors, reading.centre), list[Split]()
    for layer in reading.structure:
        column, above = layer.column, [reading.structure[place].column for place in layer.within]
        outer = reading.joint(above)
        units = combined([outer, column.codes])
        could_be_factor = column.hint in (Headed.NONE, Headed.FACTOR, *UNITS)
        if not (above and could_be_factor) or others.held_in(units) != others.held_in(outer):
            continue
        is_label = column.counts_up or column.hint in UNITS
        is_set_for_each_cell = len(above) > 1 and count_of(units) == count_of(outer) > len(column.labels)
        if is_label and len(above) == 1 and above[0].hint is Headed.NONE:
            column = above[0]
        elif not is_set_for_each_cell and (
            count_of(units) <= 0.75 * count_of(outer) * len(column.labels)
            or column.hint is Headed.PLOT
            or (is_label and not others.are_all_in_each(units))
        ):
            continue
        split = even_levels(column, reading.centre) or two_levels(column, reading.centre)
        if split and not len(split.off_level) and all(own.column is not column for own in found):
            found.append(split)
            reading.warn(
                f"{column.heading} is taken as a factor that names its own units. If it is none, {NAME_FACTORS}."
            )
    return found


def settle_strata(reading: Reading, factors: list[Split]) -> SheetStrata:
    design = Treatments(factors, reading.centre)
    if reading.structure:
        found = _of_structure(reading, design, reading.structure)
        if reading.stages is None or (found.strata and not found.strata[0].is_random):
            return found
        # The stages of a follow-up were randomised apart, so a shift between them is no error of any stratum.
        return found._replace(strata=(Stratum(STAGE, renumbered(reading.stages)), *found.strata))
    plots, blocks = reading.dividing(Role.WHOLE_PLOT), reading.dividing(Role.BLOCK)
    replicates = [] if reading.are_blocks_named else reading.dividing(Role.REPLICATE)
    if (
        len(replicates) == 1
        and not (plots or reading.having(Role.BLOCK))
        and _were_blocks(reading, design, replicates[0])
    ):
        blocks, replicates = replicates, []
        reading.set_role(blocks[0], Role.BLOCK)
        reading.doubt(blocks[0], "is taken as the blocks, as each holds a whole replicate")
    if not (plots or blocks):
        if replicates:
            reading.doubt(replicates[0], "numbers replicates, which are not taken as blocks", Role.BLOCK)
        elif not reading.are_blocks_named and not reading.having(Role.BLOCK, Role.WHOLE_PLOT):
            reading.warn(NO_BLOCKS)
        return SheetStrata()
    if not reading.are_blocks_named:
        blocks = _finest(reading, design, blocks)
        if len(plots) > 1 or len(blocks) > 1:
            return _of_several(reading, design, replicates, blocks, plots)
    return _of_one(reading, design, replicates, blocks, plots)


def _were_blocks(reading: Reading, design: Treatments, replicates: SheetColumn) -> bool:
    """Names such as R1 are those of places or times. Programs number the copies of a two-level design in any case."""
    order = np.arange(reading.n_runs) if reading.run_numbers is None else np.argsort(reading.run_numbers)
    is_named = not replicates.is_numeric and reading.run_numbers is None
    has_more_levels = not all(factor.is_two_level for factor in design.factors)
    stands_together = has_more_levels and follow_each_other(replicates.codes[order])
    return (is_named or stands_together) and design.are_all_in_each(replicates.codes)


def _finest(reading: Reading, design: Treatments, columns: list[SheetColumn]) -> list[SheetColumn]:
    """Without those whose blocks another column labels in another way, or divides but into whole plots."""
    kept: list[SheetColumn] = []
    for column in sorted(columns, key=lambda column: -len(column.labels)):
        finer = next((other for other in kept if is_constant_within(column.codes, other.codes)), None)
        if finer is None or design.held_in(finer.codes) != design.held_in(column.codes):
            kept.append(column)
        elif len(finer.labels) == len(column.labels):
            reading.set_restated(column, finer.heading)
        elif column.hint is not Headed.BLOCK:
            reading.warn(f"{finer.heading} is nested in {column.heading}, so its blocks allow for both.")
    return sorted(kept, key=lambda column: column.position)


def _of_several(
    reading: Reading,
    design: Treatments,
    replicates: list[SheetColumn],
    blocks: list[SheetColumn],
    plots: list[SheetColumn],
) -> SheetStrata:
    """The structure that several groupings show: crossed, unless the labels of one are nested in another."""
    for first, second in combinations(blocks, 2):
        hints = {first.hint, second.hint}
        is_nested = count_of(reading.joint([first, second])) == max(len(first.labels), len(second.labels))
        if (hints <= {Headed.BLOCK} or hints <= {Headed.OCCASION, Headed.MATERIAL}) and not is_nested:
            raise ValueError(
                f"{first.heading} and {second.heading} could each be the block column. Name it with --block (block=). "
                f"If they are crossed, give {flag('block', first, second, between=' * ')}; if {second.heading} is "
                f"numbered afresh in each {first.heading}, {flag('block', first, second)}."
            )
    outer = [column for column in replicates if column.position < (blocks + plots)[0].position or plots]
    outer, inner = ([*outer, *blocks], plots) if plots and len(blocks) < 2 else (outer, [*blocks, *plots])
    layers = [Layer(column, tuple(range(place))) for place, column in enumerate(outer)]
    holding = [column for column in inner if design.held_in(reading.joint([*outer, column]))]
    for column in sorted(inner, key=lambda own: (own not in holding, len(own.labels))) if holding else inner:
        cells = reading.joint([*outer, column])
        nests = (place for place, layer in enumerate(layers) if is_constant_within(layer.column.codes, cells))
        is_afresh = _is_numbered_afresh(reading, design, [layer.column for layer in layers], cells, column)
        layers.append(Layer(column, tuple(range(len(layers)) if is_afresh else nests)))
    text = _as_text(layers)
    reading.warn(f'The runs are taken to be grouped as "{text}". If that is wrong, give another --block (block=).')
    return _of_structure(reading, design, layers)


def _as_text(layers: list[Layer]) -> str:
    """Such as "Rep / (Row * Col)". A step is a set of layers that cross, within all those before them."""
    steps: list[list[str]] = []
    for place, layer in enumerate(layers):
        if len(layer.within) == place:
            steps.append([])
        steps[-1].append(layer.column.heading)
    return " / ".join(f"({' * '.join(step)})" if step[1:] and steps[1:] else " * ".join(step) for step in steps)


def _is_numbered_afresh(
    reading: Reading, design: Treatments, above: list[SheetColumn], cells: Labels, column: SheetColumn
) -> bool:
    """Whether its own `cells` hold no factor, but it holds a further one within the whole plots above it."""
    plots, parts = reading.joint(above), reading.joint([*above, column])
    if design.held_in(cells) or count_of(parts) == reading.n_runs:
        return False
    return 0 < len(design.held_in(plots)) < len(design.held_in(parts))


def _of_structure(reading: Reading, design: Treatments, layers: list[Layer]) -> SheetStrata:
    """A stratum for each layer, and as in R's Error(), for the cells of crossed units that hold factors."""
    headings = [factor.heading for factor in design.factors]
    strata: list[Stratum] = []

    def add(name: str, labels: Labels, planned: frozenset[str] | None = None) -> None:
        # Units of one run each are the runs themselves.
        is_new = not any(
            count_of(combined([labels, other.labels])) == count_of(labels) == other.n_units for other in strata
        )
        if planned is not None or (1 < count_of(labels) < reading.n_runs and is_new):
            held = [factor for factor in design.held_in(labels) if planned is None or headings[factor] in planned]
            strata.append(Stratum(name, labels, tuple(held)))

    for place, layer in enumerate(layers):
        is_mere_factor = layer.column.heading in headings and not layer.within  # with one unit for each level
        if not (is_mere_factor and any(place in inner.within for inner in layers)):
            columns = [*(layers[outer].column for outer in layer.within), layer.column]
            add(layer.column.heading, reading.joint(columns), layer.held)
    random = [stratum for stratum in strata if stratum.is_random]
    if all(layer.held is None for layer in layers):  # no saved design says what each unit holds
        for count in range(2, len(random) + 1):
            for crossed in combinations(random, count):
                add(":".join(stratum.name for stratum in crossed), combined([stratum.labels for stratum in crossed]))
        _doubt_held_cells(reading, design, layers, strata)
    for stratum in strata:
        if stratum.is_random and reading.roles.get(stratum.name) is Role.BLOCK:
            reading.roles[stratum.name] = Role.WHOLE_PLOT
        if stratum.is_random:
            _warn_of_nearly_held(reading, design, stratum)
    depths = [sum(stratum.is_within(other) for other in strata) for stratum in strata]
    is_in_order = not any(outer.is_within(inner) for inner, outer in combinations(strata[::-1], 2))
    ordered = strata if is_in_order else [strata[place] for place in np.argsort(depths, kind="stable")]
    return SheetStrata(tuple(ordered), tuple(layer.column for layer in layers), _as_text(layers))


def _doubt_held_cells(reading: Reading, design: Treatments, layers: list[Layer], strata: list[Stratum]) -> None:
    """A factor may be constant in each cell of rows and columns by chance, or because it was set once for each."""
    cells = reading.joint(layer.column for layer in layers)
    tested_apart = {factor for stratum in strata for factor in stratum.held}
    held = [factor for factor in design.held_in(cells) if factor not in tested_apart]
    if held and count_of(cells) < reading.n_runs:
        column = design.factors[held[0]].column
        text = _as_text([*layers, Layer(column, tuple(range(len(layers))))])
        rival = Rival("it was set once for each cell", {"block": text})
        reading.doubt(column, "is constant in each cell, but is taken as set afresh for each run", rival)


def _of_one(
    reading: Reading,
    design: Treatments,
    replicates: list[SheetColumn],
    blocks: list[SheetColumn],
    plots: list[SheetColumn],
) -> SheetStrata:
    """Plain blocks, or whole plots that blocks or replicates may hold."""
    naming = [*blocks, *plots]
    if _is_numbered_within(reading, design, naming, replicates):
        naming = [*replicates, *naming]
    elif reading.joint([*replicates, *naming]).max() > reading.joint(naming).max():
        replicates = []
    labels = reading.joint([*replicates, *naming])
    held = design.held_in(labels) if plots else []
    if plots and not held:
        if not reading.are_blocks_named and design.are_all_in_each(labels):
            raise ValueError(
                f"No factor is constant within {plots[0].heading}, so it may be numbered afresh at each level of a "
                "hard-to-change factor. If so, give each whole plot a number of its own. If it holds blocks, give "
                f"{flag('block', plots[0])} (block=); if it is a factor, {NAME_FACTORS}."
            )
        reading.warn(f"No factor is constant within {plots[0].heading}, so the whole plots are taken as blocks.")
    units = Stratum(",".join(column.heading for column in (plots if held else [*blocks, *plots])), labels, tuple(held))
    if not held:
        return SheetStrata((units,), tuple(naming), [column.heading for column in naming])
    _warn_of_nearly_held(reading, design, units)
    outer = Stratum(
        ",".join(column.heading for column in (*replicates, *blocks)), reading.joint([*replicates, *blocks])
    )
    if not 1 < outer.n_units < units.n_units and reading.stages is not None:
        # The halves of a follow-up were randomised apart, so a shift between them is no whole-plot error.
        latest = np.zeros(units.n_units, np.intp)
        np.maximum.at(latest, labels, reading.stages)
        outer = Stratum(STAGE, renumbered(latest[labels]))
    # Alone, a column under any heading but that of whole plots would be read as blocks.
    above = [*replicates, *blocks] or [
        design.factors[held[0]].column for own in plots if own.hint is not Headed.WHOLE_PLOT
    ]
    text = " / ".join(column.heading for column in (*above, *plots))
    return SheetStrata((outer, units) if 1 < outer.n_units < units.n_units else (units,), tuple(naming), text)


def _is_numbered_within(
    reading: Reading, design: Treatments, naming: list[SheetColumn], replicates: list[SheetColumn]
) -> bool:
    """Whether a label of blocks or whole plots means another one in each replicate."""
    labelled, divided = reading.joint(naming), reading.joint([*replicates, *naming])
    if divided.max() == labelled.max():
        return False
    # Blocks may hold whole replicates, and a column called Rep may only count the runs of each block.
    if is_constant_within(labelled, reading.joint(replicates)) or np.bincount(divided).max() == 1:
        return False
    inner = ",".join(column.heading for column in naming)
    if replicates[0].position > naming[-1].position and design.are_all_in_each(divided):
        rival = Rival("each was run as a block", {"block": [column.heading for column in (*naming, *replicates)]})
        reading.doubt(replicates[0], f"is taken to count the replicates within each {inner}", rival)
        return False
    noun = "whole plots" if reading.dividing(Role.WHOLE_PLOT) else "blocks"
    outer = listing(own.heading for own in replicates)
    statement = f"is taken as numbered within {outer}, which makes {divided.max() + 1} {noun}"
    reading.doubt(
        naming[-1], statement, Rival("its labels hold across the sheet", {"block": [own.heading for own in naming]})
    )
    return True


def _warn_of_nearly_held(reading: Reading, design: Treatments, plots: Stratum) -> None:
    """One wrong cell would move a hard-to-change factor to the error within plots, where it looks too certain."""
    labels = renumbered(plots.labels[design.corners])
    for factor in design.factors:
        n_mixed = int((np.count_nonzero(cross_table(labels, factor.places)[0], axis=1) > 1).sum())
        if n_mixed == 1 < count_of(labels):
            reading.warn(f"{factor.heading} changes within just one whole plot, so it is not taken as hard to change.")


def cell_names(naming: tuple[SheetColumn, ...], cells: Labels, rows: Labels) -> tuple[str, ...]:
    """What the sheet calls each cell. `rows` has each run's row."""
    firsts = rows[np.unique(cells, return_index=True)[1]].tolist()
    if len(naming) < 2:
        return tuple(str(naming[0].cells[row]) if naming else "1" for row in firsts)
    return tuple(", ".join(f"{column.heading} {column.cells[row]}" for column in naming) for row in firsts)
