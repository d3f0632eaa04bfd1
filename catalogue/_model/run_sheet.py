"""Run sheets: the runs of a plan in blocks, in a random order that a seed fixes for good.

Blocks, units and runs are sorted by the SHA-256 of the seed and their number. Library generators may change
between releases, and the sheet of a seed must not.
"""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..search.runtime.bits import Ints
from .factors import CODED, check_printable
from .follow_up import STAGE
from .plan import Plan
from .runs import BLOCK, Labels, Runs, Stratum
from .sizes import whole_number

BOOKKEEPING = ("run", "block", "std_order")
HELD_CELLS = "whole_plot"  # numbers the cells of crossed units, if a factor is set once for each
_RESERVED = (*BOOKKEEPING, ".")  # in a formula, R reads a dot as every column


class Order(NamedTuple):
    """Each has an entry for each row of the sheet."""

    runs: Labels  # the row's place in standard order, from 0
    blocks: Labels  # numbered from 1 in the order of doing
    units: list[Labels]  # the same for each stratum, where they are named


def random_order(runs: Runs, seed: int, in_units: bool) -> Order:
    if in_units:
        return _in_units(runs, seed)
    blocks = randomised(runs.blocks, seed)
    sizes = list(map(len, blocks))
    if min(sizes) != max(sizes):
        blocks = [blocks[place] for place in _by_size(sizes, np.bincount(runs.blocks).tolist())]
        sizes = list(map(len, blocks))
    numbers = np.fromiter(chain.from_iterable(blocks), np.intp, len(runs))
    return Order(numbers - 1, np.arange(1, len(blocks) + 1).repeat(sizes), [])


def randomised(blocks: Labels, seed: int, first: int = 1) -> list[list[int]]:
    """Standard order numbers, from `first`, block by block in the order of doing."""
    members: dict[int, list[int]] = {}
    for number, block in enumerate(blocks.tolist(), first):
        members.setdefault(block, []).append(number)

    def draw_block(block: list[int]) -> bytes:
        return sha256(b"%d block %d" % (seed, block[0])).digest()

    run_text = b"%d run %%d" % seed
    draw_of_run = {number: sha256(run_text % number).digest() for number in range(first, first + len(blocks))}
    return [sorted(block, key=draw_of_run.__getitem__) for block in sorted(members.values(), key=draw_block)]


def _by_size(drawn: list[int], planned: list[int]) -> list[int]:
    """The sizes are those of the user's days or ovens, in their order, so only blocks of one size change places."""
    places = {size: iter([place for place, other in enumerate(drawn) if other == size]) for size in set(drawn)}
    return [next(places[size]) for size in planned]


def _in_units(runs: Runs, seed: int) -> Order:
    """Permutes each unit within those above it, and the runs within their cell."""
    numbers: list[Labels] = []
    for place, stratum in enumerate(runs.strata):
        outer = [numbers[above] for above in range(place) if stratum.is_within(runs.strata[above])]
        _, first_runs, sizes = np.unique(stratum.labels, return_index=True, return_counts=True)
        keys = [
            (*(int(above[run]) for above in outer), sha256(b"%d unit %d %d" % (seed, place, unit)).digest())
            for unit, run in enumerate(first_runs.tolist())
        ]
        drawn = sorted(range(len(keys)), key=keys.__getitem__)
        if len(runs.strata) == 1:
            drawn = [drawn[place] for place in _by_size(sizes[drawn].tolist(), sizes.tolist())]
        numbers.append(np.argsort(drawn)[stratum.labels] + 1)

    cells = list(zip(*(units.tolist() for units in numbers), strict=True))
    order = sorted(range(len(runs)), key=lambda run: (cells[run], sha256(b"%d run %d" % (seed, run + 1)).digest()))
    block_of = {cell: number for number, cell in enumerate(sorted(set(cells)), 1)}
    return Order(
        np.array(order), np.array([block_of[cells[run]] for run in order]), [units[order] for units in numbers]
    )


@dataclass(frozen=True)
class Sheet:
    """A run sheet without pandas, which takes longer to import than a design takes to find."""

    cells: Mapping[str, list[Any] | Ints]  # under each heading; None marks an empty cell
    settings: dict[str, Any]  # the arguments of `run_sheet` that make it again
    integers: Ints | None = None  # the same cells, a line per column, if all are integers; a shortcut for DataFrames

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """The cells as plain Python values, which that shortcut has no need of."""
        return {heading: cells if isinstance(cells, list) else cells.tolist() for heading, cells in self.cells.items()}


def factor_columns(names: Sequence[str]) -> list[str]:
    """Each factor's heading: its name, unless the sheet needs that itself."""
    headings: list[str] = []
    for name in names:
        heading = name
        while heading.strip().lower() in _RESERVED or (heading != name and heading in (*names, *headings)):
            heading += " (factor)"
        headings.append(heading)
    return headings


def unit_columns(plan: Plan) -> list[Stratum]:
    """The strata that have a column of their own beside `block`."""
    strata = [stratum for stratum in plan.strata if stratum.name not in (BLOCK, STAGE)]
    if plan.follow_up and plan.follow_up.finished:
        headings = {column.heading for column in plan.follow_up.finished.columns}
        return [stratum for stratum in strata if stratum.name in headings]
    return strata


def make_sheet(plan: Plan, seed: Any, coded: bool = False, responses: Sequence[str] | str = ()) -> Sheet:
    """The sheet of a plan in one stage. `coded` writes two-level and quadratic factors from -1 to +1."""
    seed = checked_seed(seed)
    runs, units = plan.table, unit_columns(plan)
    headings = [*BOOKKEEPING, *(stratum.name for stratum in units), *factor_columns(plan.factors.names)]
    responses = checked_responses(responses, headings)
    order, blocks, unit_numbers = random_order(runs, seed, in_units=bool(units))
    shown = (numbered for stratum, numbered in zip(runs.strata, unit_numbers, strict=False) if stratum.name != BLOCK)
    numbers = [np.arange(1, len(order) + 1), blocks, order + 1, *shown]
    settings = runs.settings.take(order, 0).T
    cells = np.concatenate([numbers, settings], dtype=np.int64, casting="unsafe")
    columns: dict[str, Any] = dict(zip(headings, cells, strict=True))
    fractional = [factor for factor in runs.quadratic if (settings[factor] % 1).any()]
    columns |= {headings[len(numbers) + factor]: settings[factor] for factor in fractional}

    is_plain = all(levels is CODED for levels in plan.factors.levels) and not plan.factors.centres
    real = [] if is_plain else [factor for factor, count in enumerate(runs.n_levels) if count > 2 or not coded]
    for factor in real:
        heading = headings[len(numbers) + factor]
        columns[heading] = list(map(plan.factors.level_of(factor).__getitem__, columns[heading].tolist()))
    columns |= {name: [None] * len(order) for name in responses}
    return Sheet(columns, sheet_settings(plan, seed, bool(coded)), None if real or responses or fractional else cells)


def checked_seed(seed: Any) -> int:
    return secrets.randbelow(1_000_000_000) if seed is None else whole_number("seed", seed, 0)


def sheet_settings(plan: Plan, seed: int | None, coded: bool | None) -> dict[str, Any]:
    """Where `Design.run_sheet` can make the sheet, its arguments; otherwise those of `Experiment.run_sheet`."""
    settings: dict[str, Any] = {"seed": seed, "coded": coded}
    if plan.design and plan.per_block == 1 and plan.listed is None:
        settings |= {"replicates": len(plan.parts), "center_points": plan.center_points}
    return settings


def checked_responses(responses: Sequence[str] | str, headings: list[str]) -> list[str]:
    names = [responses] if isinstance(responses, str) else list(responses)
    for position, name in enumerate(names):
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"A response's name must be text that is not empty, not {name!r}.")
        check_printable("The response", name)
        if name.lower() in _RESERVED or name in (*headings, *names[:position]):
            raise ValueError(f"The sheet already has a column {name!r}. Give the response another name.")
    return names
