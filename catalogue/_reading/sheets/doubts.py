"""Put each doubt about a column into words, with the arguments that would read it in its other roles."""

from collections.abc import Iterator

import numpy as np

from ..._model.observed import Arguments, Notice, Rival, Role, Topic, as_flags
from ..._model.runs import combined
from .partitions import Treatments, count_of, is_constant_within
from .sheet_state import Reading, SheetColumn
from .sheet_strata import SheetStrata

_CONDITIONS = {
    Role.FACTOR: "it is a factor",
    Role.BLOCK: "it holds the blocks",
    Role.NOTE: "it is a response or a note",
    Role.ORDER: "its 1 and 2 only count repeats",
}


def notices_of_doubts(reading: Reading, design: Treatments, strata: SheetStrata) -> Iterator[Notice]:
    for statement, column, roles in reading.doubts:
        rivals, sentences = [], [statement]
        for role in roles:
            rival = (
                role
                if isinstance(role, Rival)
                else Rival(_CONDITIONS[role], _as(role, column, reading, design, strata))
            )
            if rival.arguments:
                rivals.append(rival)
                keyword = next(iter(rival.arguments))  # which implies the others, unless they were given too
                sentences.append(
                    f"If {rival.condition}, give {as_flags({keyword: rival.arguments[keyword]})} ({keyword}=)."
                )
        yield Notice(" ".join(sentences), Topic.DOUBT, rivals=tuple(rivals), statement=statement)


def _as(role: Role, column: SheetColumn, reading: Reading, design: Treatments, strata: SheetStrata) -> Arguments:
    """What changes if the column has this role. Nothing, if blocks allow for it already."""
    others = {found.heading: None for found in design.factors if found.column is not column}
    blocks = [own for own in strata.naming if own is not column]
    cells = reading.joint(blocks)
    if blocks and role in (Role.FACTOR, Role.BLOCK) and is_constant_within(column.codes, cells):
        return {}
    if role is Role.FACTOR and len(others) < len(design.factors):  # with its centre as a third level
        levels = tuple(column.level(code) for code in np.argsort(column.amounts))
        return {"factors": {found.heading: levels if found.column is column else None for found in design.factors}}
    if role is Role.FACTOR:
        named = [own.heading for own in reading.columns if own is column or own.heading in others]
        block = " * ".join(own.heading for own in blocks) or "none" if column in strata.naming else strata.argument
        return {"factors": dict.fromkeys(named), "block": block}
    if not others:
        return {}
    if role is not Role.BLOCK:
        return {"factors": others}
    if not blocks:
        return {"block": [column.heading], "factors": others}
    outer = strata.argument if isinstance(strata.argument, str) else " / ".join(strata.argument)
    units = combined([cells, column.codes])
    rest = Treatments([found for found in design.factors if found.heading in others], reading.centre)
    is_nested = count_of(units) < reading.n_runs and rest.held_in(units) != rest.held_in(cells)
    return {"block": f"{outer} / {column.heading}" if is_nested else f"{outer} * {column.heading}", "factors": others}
