"""Results that stand side by side, as true replicates or at the levels of a factor, get a row each.

Alloy  T10  T40                        Alloy  Temp  Life
tin    86   68     "Temp=T10,T40"      tin    T10   86
                                       tin    T40   68
"""

from dataclasses import replace

import numpy as np

from ..._model.names import check_levels, partition_outside_quotes, unquoted
from ..._model.numerals import NumberText
from ..._model.observed import Role
from .named_columns import Given, named_columns, names_in
from .sheet_state import Headed, Reading, SheetColumn, hinted, numbered_stem, sheet_column


def stack_columns(reading: Reading, given: Given) -> Given:
    """Returns the arguments as they apply to the long sheet."""
    factor, listed = "", given.stack
    if isinstance(listed, str) and (parts := partition_outside_quotes(listed, "="))[1] and not reading.find(listed):
        factor, listed = unquoted(parts[0]), parts[2].replace("|", ",")
    wide = named_columns(reading, listed)
    if len(wide) < 2:
        raise ValueError('--stack (stack=) takes two columns or more, as in y1,y2,y3 or "Temp=T10,T40,T70".')
    others = [column for column in reading.columns if column not in wide]
    name = _name_of_results(names_in(reading, given.responses), wide if not factor else [])
    if taken := next((column.heading for column in others if column.heading in (name, factor)), None):
        raise ValueError(f"The sheet has a column {taken} already. Give what is stacked another name.")

    long = [_results(name, wide)]
    if factor:
        headings = [column.heading for column in wide]
        long.insert(0, sheet_column(factor, np.repeat(headings, reading.n_runs).tolist()))
        long[0].hint = Headed.FACTOR
        reading.levels[factor] = check_levels(factor, headings)
    reading.columns = [_copied(column, len(wide)) for column in others]
    reading.insert(min(column.position for column in wide), long)
    reading.centre = np.tile(reading.centre, len(wide))
    reading.set_role(long[-1], Role.RESPONSE)
    reading.stacked = long
    reading.arguments["stack"] = {factor: [column.heading for column in wide]}
    return given._replace(responses=[name], repeats=given.repeats or False)


def _name_of_results(responses: list[object], replicates: list[SheetColumn]) -> str:
    if len(responses) > 1:
        raise ValueError("The stacked columns make one response. Give it one name with --response (response=).")
    stems = {numbered_stem(column.heading) for column in replicates}
    return str(responses[0]).strip() if responses else (stems.pop() if len(stems) == 1 else "") or "response"


def _results(name: str, wide: list[SheetColumn]) -> SheetColumn:
    """Each number stays as it was read in its own column."""
    pairs = (pair for column in wide for pair in zip(column.cells, column.numbers.tolist(), strict=True))
    results = sheet_column(name, [cell if np.isnan(number) else NumberText(f"{number:.15g}") for cell, number in pairs])
    doubtful = max(wide, key=lambda column: (column.is_close_call, bool(column.doubt)))
    results.doubt, results.is_close_call = doubtful.doubt, doubtful.is_close_call
    return results


def _copied(column: SheetColumn, count: int) -> SheetColumn:
    codes, numbers = np.tile(column.codes, count), np.tile(column.numbers, count)
    return hinted(replace(column, cells=column.cells * count, codes=codes, numbers=numbers))
