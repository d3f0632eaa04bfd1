"""Formulas whose values a workbook does not hold. They stand in the way only where their cells are used.

Libraries that cannot calculate store nothing as a formula's value, or 0, which LibreOffice then keeps. So a stored 0
is checked against its formula where that is plain arithmetic. No value is ever taken from that check.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from .._model.observed import Notice, Observed, Role
from .._model.sizes import listing

UNCALCULATED = "uncalculated"
_CURE = (
    "Open the workbook, recalculate it and save it: Ctrl+Alt+F9 in Excel, or Data > Calculate > Recalculate Hard in "
    "LibreOffice. Saving alone may store 0."
)
_LONGEST_FORMULA = 200
_MOST_NAMED = 4
_MOST_IN_A_RANGE = 1000
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_FUNCTIONS: dict[str, Callable[[list[float]], float]] = {"SUM": sum, "AVERAGE": fmean, "MIN": min, "MAX": max}
_OF_NO_USE = (Role.NOTE, Role.RESTATEMENT, Role.ORDER)


class UncalculatedText(str):
    """The cell of such a formula. It reads as UNCALCULATED."""

    address: str


def uncalculated_cell(address: str) -> UncalculatedText:
    cell = UncalculatedText(UNCALCULATED)
    cell.address = address[:10]
    return cell


def is_zero(formula: str, numbers: Mapping[str, float]) -> bool | None:
    """None unless it is arithmetic, or a sum, mean or extreme, of the worksheet's `numbers`, which go by address."""
    if len(formula) > _LONGEST_FORMULA:
        return None
    used: list[float] = []

    def value(node: Any) -> float:
        if isinstance(node, ast.Constant | ast.Name):
            used.append(numbers[node.id] if isinstance(node, ast.Name) else float(str(node.value)))
            return used[-1]
        if isinstance(node, ast.UnaryOp):
            return _OPERATORS[{ast.UAdd: ast.Add, ast.USub: ast.Sub}[type(node.op)]](0, value(node.operand))
        if isinstance(node, ast.BinOp):
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        values = list(map(value, node.args))
        return math.nan if any(map(math.isnan, values)) else _FUNCTIONS[node.func.id](values)

    def listed(ends: re.Match[str]) -> str:
        columns, rows = range(ord(ends[1]), ord(ends[3]) + 1), range(int(ends[2]), int(ends[4]) + 1)
        if len(columns) * len(rows) > _MOST_IN_A_RANGE:
            raise ValueError("the range is too large")
        addresses = (f"{chr(column)}{row}" for column in columns for row in rows)
        return ",".join(address for address in addresses if address in numbers)

    try:
        text = re.sub(r"\b([A-Z])([0-9]+):([A-Z])([0-9]+)", listed, formula.replace("$", "").strip())
        result = value(ast.parse(text, mode="eval").body) if re.fullmatch(r"[\w.,()+*/ -]+", text) else math.nan
    except (SyntaxError, ValueError, LookupError, AttributeError, TypeError, ArithmeticError):
        return None
    # A spreadsheet rounds to 0 what is left when two nearly equal numbers are subtracted.
    return None if math.isnan(result) else abs(result) <= 1e-12 * max(map(abs, used), default=0)


def _addresses(rows: Iterable[Iterable[str]]) -> list[str]:
    return [cell.address for row in rows for cell in row if isinstance(cell, UncalculatedText)]


def refuse_uncalculated(rows: Iterable[Iterable[str]], where: str = "") -> None:
    if addresses := _addresses(rows):
        first, *others = addresses
        lead = f"{where}: " if where else ""
        more = f", and so do others, such as {listing(others[:_MOST_NAMED])}" if others else ""
        raise ValueError(f"{lead}cell {first} holds a formula that has not been calculated{more}. {_CURE}")


def without_uncalculated(read: Callable[[], Observed], columns: list[list[str]]) -> Observed:
    """The sheet that `read` makes of the cells in `columns`, unless it needs one that was not calculated."""
    doubtful = [cells for cells in columns if UNCALCULATED in cells]
    if not _addresses(doubtful):
        return read()
    try:
        sheet = read()
    except ValueError:
        refuse_uncalculated(doubtful)
        raise
    lacking = {heading: cells for heading, cells in sheet.rows.items() if _addresses([cells])}
    has_other_results = any(np.isfinite(y).any() for name, y in sheet.responses.items() if name not in lacking)
    notices = []
    for heading, cells in lacking.items():
        role = sheet.roles[heading]
        if sheet.named_responses and not sheet.repeats:
            is_used = heading in sheet.named_responses or role not in (*_OF_NO_USE, Role.RESPONSE)
        else:  # any column may be the one that the user is after
            is_used = role not in _OF_NO_USE or len(set(cells)) > 1 or not has_other_results
        if is_used or (sheet.saved and heading in sheet.saved.factors.names):
            refuse_uncalculated([cells])
        notices.append(
            Notice(f"{heading} is left out, since its formulas have not been calculated. If you need it: {_CURE}")
        )
    return replace(sheet, notices=(*sheet.notices, *notices))
