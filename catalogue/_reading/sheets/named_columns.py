"""What the caller says about a sheet, which is trusted before all else."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..._model.factors import Levels
from ..._model.names import check_levels, split_names
from ..._model.numerals import numeral
from ..._model.observed import Role
from ..._model.plan import Plan
from ..._model.request import Grouping
from ..vocabulary import plain
from .partitions import codes_of
from .sheet_state import Headed, Layer, Reading, SheetColumn, few, numbered_stem

StructureParser = Callable[[str, Callable[[str], bool]], tuple[Grouping, ...]]

SPREAD = "log sd "  # before the name of a response, for the spread of its repeated measurements
RUN_ORDER = "run order"
_RUN_ORDER_WORDS = ("runorder", "run", "order", "drift")


class Record(NamedTuple):
    """A design that the sheet is said to come from."""

    plan: Plan
    seed: int | None  # of the sheet, if it is known


class Given(NamedTuple):
    """The arguments as they were passed, since only the sheet can tell where one heading ends and the next begins."""

    factors: Any = None  # may map headings to their levels
    block: Any = None  # "none", False or an empty list for no blocks
    responses: Any = ()
    repeats: Any = None  # likewise "none" for no repeats
    covariates: Any = ()
    trials: Any = None
    quadratic: Any = None  # True for all numeric factors, and False or "none" for no factor
    stack: Any = None
    design: Record | None = None
    read_structure: StructureParser | None = None  # for a block such as "Rep / Plot"


class Measures(NamedTuple):
    """What the caller named besides the design."""

    responses: list[str]  # headings, or the names of means and spreads that are still to be worked out
    repeats: list[SheetColumn]  # several that hold the measurements of one response
    covariates: list[SheetColumn | None]  # None stands for the order of the runs
    trials: SheetColumn | float | None


def take_arguments(reading: Reading, given: Given) -> Measures:
    reading.are_repeats_named = _is_given(given.repeats)
    if _says(reading, given.repeats, "none"):
        reading.arguments["repeats"] = "none"
    reading.are_all_repeats = _says(reading, given.repeats, "all")
    repeats = (
        [] if reading.are_all_repeats or _says_none(reading, given.repeats) else named_columns(reading, given.repeats)
    )
    _claim(reading, repeats, Role.RESPONSE if repeats[1:] else Role.REPEAT)
    responses = [_response(reading, name, bool(repeats[1:])) for name in names_in(reading, given.responses)]
    covariates = [_covariate(reading, name) for name in names_in(reading, given.covariates)]
    trials = _trials(reading, given.trials)

    reading.factors = named_columns(reading, given.factors)
    reading.are_factors_named = bool(reading.factors)
    if reading.factors:
        reading.factors += [column for column in reading.stacked[:-1] if column not in reading.factors]
    _claim(reading, reading.factors, Role.FACTOR)
    for name, levels in given.factors.items() if isinstance(given.factors, Mapping) else ():
        if levels is not None:
            _take_levels(reading, reading.column(name), check_levels(name, levels))
    reading.is_quadratic_named = _is_given(given.quadratic)
    if reading.is_quadratic_named and given.quadratic is not True:
        reading.quadratic = [] if _says_none(reading, given.quadratic) else named_columns(reading, given.quadratic)
    reading.are_blocks_named = _is_given(given.block)
    if not _says_none(reading, given.block):
        _take_blocks(reading, given)
    return Measures(list(dict.fromkeys(responses)), repeats if repeats[1:] else [], covariates, trials)


def _take_levels(reading: Reading, column: SheetColumn, levels: Levels) -> None:
    reading.levels[column.heading] = levels
    column.spell_as(levels)
    codes = codes_of(column, levels)
    if len(set(codes) - {None}) < 2 and not {-1, 1} <= set(column.amounts.tolist()):
        absent = [level for level, code in zip(levels, codes, strict=True) if code is None]
        raise ValueError(f"{column.heading} has no level {few(absent)}. It holds {few(column.labels)}.")


def _is_given(argument: Any) -> bool:
    return argument is not None and not (isinstance(argument, str) and not argument.strip())


def _says(reading: Reading, argument: Any, word: str) -> bool:
    return isinstance(argument, str) and argument.strip().lower() == word and not reading.find(argument)


def _says_none(reading: Reading, argument: Any) -> bool:
    return argument is False or _says(reading, argument, "none")


def names_in(reading: Reading, names: Any) -> list[Any]:
    """Text is one heading if the sheet has it, and otherwise a list of them."""
    if not _is_given(names):
        return []
    if not isinstance(names, str):
        return list(names) if isinstance(names, Iterable) else [names]
    parts = split_names(names) or [names]
    is_one = reading.find(names, loosely="," not in names) is not None
    return [names] if is_one or (" " in names and "," not in names and not reading.find(parts[0])) else parts


def named_columns(reading: Reading, names: Any) -> list[SheetColumn]:
    return list(dict.fromkeys(map(reading.column, names_in(reading, names))))


def _claim(reading: Reading, columns: Iterable[SheetColumn], role: Role) -> None:
    for column in columns:
        other = reading.roles.get(column.heading, role)
        if other not in (role, Role.RESTATEMENT):
            raise ValueError(f"{column.heading} is named both as {_noun(other)} and as {_noun(role)}. Choose one.")
        reading.restated.pop(column.heading, None)
        reading.set_role(column, role)


def _noun(role: Role) -> str:
    return {Role.TRIALS: "the trials", Role.REPEAT: "the repeats"}.get(role, f"a {role.value}")


def _response(reading: Reading, name: Any, names_any_mean: bool) -> str:
    text, column = str(name).strip(), reading.find(name)
    if column is None and text.casefold().startswith(SPREAD):
        return SPREAD + _response(reading, text[len(SPREAD) :], names_any_mean)
    if column is None:
        stems = [numbered_stem(other.heading).casefold() for other in reading.columns]
        if text and (names_any_mean or stems.count(text.casefold()) > 1):
            return text
    column = column or reading.column(name)
    _claim(reading, [column], Role.RESPONSE)
    return column.heading


def _covariate(reading: Reading, name: Any) -> SheetColumn | None:
    if reading.find(name) is None and plain(str(name)) in _RUN_ORDER_WORDS:
        return None
    column = reading.column(name)
    if column.hint is not Headed.RUN_ORDER or column.heading in reading.roles:  # which goes on numbering the runs
        _claim(reading, [column], Role.COVARIATE)
    return column


def _trials(reading: Reading, trials: Any) -> SheetColumn | float | None:
    if not _is_given(trials):
        return None
    if isinstance(trials, str) and not reading.find(trials, loosely=False) and (typed := numeral(trials)):
        trials = typed.value
    if not isinstance(trials, numbers.Real):
        _claim(reading, [reading.column(trials)], Role.TRIALS)
        return reading.column(trials)
    if isinstance(trials, bool) or not 1 <= trials < 1e15 or trials != math.floor(trials):  # type: ignore[operator]
        raise ValueError(f"trials is {trials}. Give a whole number of 1 or more, or the column that holds them.")
    return float(trials)


def _take_blocks(reading: Reading, given: Given) -> None:
    def is_heading(name: str) -> bool:
        return reading.find(name, loosely=False) is not None

    text = given.block if isinstance(given.block, str) else ""
    has_operator = any(sign in text for sign in "*×/")
    if given.read_structure is None or not has_operator or is_heading(text) or all(map(is_heading, split_names(text))):
        _claim(reading, named_columns(reading, given.block), Role.BLOCK)
        return
    for grouping in given.read_structure(text, is_heading):
        if "," in grouping.name and not is_heading(grouping.name):
            raise ValueError(
                f"The blocks {text[:80]!r} mix a comma with * or /. For blocks within replicates, write /."
            )
        column = reading.column(grouping.name)
        reading.structure.append(Layer(column, grouping.within))
        if column not in reading.factors:  # a factor may name its own units
            _claim(reading, [column], Role.BLOCK)
