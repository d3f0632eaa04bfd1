"""Check the arguments of a query and turn them into a request."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .._model.factors import Factors
from .._model.files import FilePath
from .._model.names import UnknownName
from .._model.ranking import has_resolution
from .._model.request import CRITERIA, DEFAULT_RULES, DETERMINANT, INTERACTIONS, NUMERALS, Fraction, Request, Rules
from .._model.sizes import listing, whole_number
from .._notation.generators import read_fraction
from .._notation.interactions import read_interactions, read_required
from ..search.tables.terms import in_order
from .block_arguments import (
    asks_to_vary,
    read_block_generators,
    read_groupings,
    read_sizes,
    with_held_factors,
    without_label,
)
from .factor_arguments import named_choices, read_exclusions, read_quadratic


def read_resolution(resolution: Any) -> int:
    """A number, or a Roman numeral as textbooks write it."""
    if isinstance(resolution, str) and resolution.strip().upper() in NUMERALS[1:]:
        resolution = NUMERALS.index(resolution.strip().upper())
    if isinstance(resolution, str) and resolution.strip().isdecimal() and len(resolution) < 10:
        resolution = int(resolution)
    least = whole_number("resolution", resolution)
    if least < 3:
        raise ValueError(f"resolution must be at least 3, not {least}: below that, main effects cannot be told apart.")
    return least


def read_clear(clear: Any) -> bool:
    if not isinstance(clear, bool | np.bool_):
        raise ValueError(f"clear must be True or False, not {clear!r}.")
    return bool(clear)


def read_criterion(criterion: Any, has_squares: bool = False) -> str:
    allowed = (INTERACTIONS, DETERMINANT) if has_squares else CRITERIA
    if not isinstance(criterion, str) or criterion not in allowed:
        if has_squares:
            raise ValueError(f"With squares, criterion must be {DETERMINANT!r} or be left out, not {criterion!r}.")
        cure = " That one is for plans with squares (quadratic=True)." if str(criterion) == DETERMINANT else ""
        raise ValueError(f"criterion must be {listing(map(repr, CRITERIA), 'or')}, not {criterion!r}.{cure}")
    return criterion


def read_rules(resolution: Any, clear: Any, criterion: Any, held: tuple[int, ...], has_squares: bool = False) -> Rules:
    """None leaves an argument at its default."""
    return Rules(
        DEFAULT_RULES.resolution if resolution is None else read_resolution(resolution),
        DEFAULT_RULES.clear if clear is None else read_clear(clear),
        DEFAULT_RULES.criterion if criterion is None else read_criterion(criterion, has_squares),
        held,
    )


def read_request(
    factors: Any,
    *,
    runs: Any = None,
    block_size: Any = None,
    blocks: Any = None,
    replicates: Any = None,
    center_points: Any = 0,
    max_block_size: Any = None,
    vary_blocks: Any = False,
    regular: Any = None,
    require: Any = (),
    prefer: Any = (),
    quadratic: Any = False,
    exclude: Any = None,
    generators: Any = None,
    resolution: Any = None,
    clear: Any = True,
    criterion: Any = INTERACTIONS,
    hard_to_change: Any = (),
    variance_ratio: Any = 1.0,
    block_generators: Any = None,
    catalogue: FilePath | None = None,
) -> Request:
    """The arguments are those of `experiment`. `catalogue` is where a label in place of generators is looked up."""
    # Each naming of the factors reads these afresh.
    require, prefer, quadratic, exclude, generators, hard_to_change, block_generators = (
        list(given) if hasattr(given, "__next__") else given
        for given in (require, prefer, quadratic, exclude, generators, hard_to_change, block_generators)
    )
    choices, errors = named_choices(factors), []
    _check_two_level(choices[0][0], generators=generators, block_generators=block_generators)
    generators = without_label(generators, len(choices[0][0].names), catalogue)
    vary_blocks = asks_to_vary(vary_blocks, [names for _, names in choices], block_generators)
    for plain, names in choices:
        try:
            required, preferred = read_required(require, names), read_interactions(prefer, names)
            choice = read_quadratic(quadratic, plain, names, required)
            _check_two_level(choice, generators=generators, block_generators=block_generators)
            groupings, held = with_held_factors(read_groupings(blocks, choice), hard_to_change, names)
            rules = read_rules(resolution, clear, criterion, held, bool(choice.quadratic))
            fraction = None
            if generators is not None:
                fraction = read_fraction(generators, names, len(choices) > 1, rules.resolution if resolution else 3)
                if resolution is None:
                    rules = _accepting(fraction, rules)
            own_blocks = read_block_generators(block_generators, vary_blocks, names, fraction)
            excluded = read_exclusions(exclude, choice, names)
        except UnknownName as error:
            errors.append(error)
            continue
        sizes = read_sizes(
            _count("runs", runs, 2),
            None if groupings else _count("blocks", _from_text(blocks), 1),
            _from_text(block_size),
            groupings,
        )
        return Request(
            choice,
            required=tuple(sorted((term for term in required if not term.is_square), key=in_order)),
            preferred=preferred,
            rules=rules,
            fraction=fraction,
            block_generators=own_blocks,
            groupings=groupings,
            replicates=_count("replicates", replicates, 1),
            center_points=whole_number("center_points", center_points, 0),
            max_block_size=_count("max_block_size", max_block_size, 2),
            vary_blocks=vary_blocks,
            regular=_read_regular(regular),
            excluded=excluded,
            variance_ratio=_read_ratio(variance_ratio),
            **sizes,
        )
    raise ValueError(str(errors[0]))


def _accepting(fraction: Fraction, rules: Rules) -> Rules:
    """Whoever names a fraction and no resolution gets that fraction."""
    if has_resolution(fraction.points, rules.resolution):
        return rules
    warnings.warn(
        "The generators have resolution III, so main effects are aliased with two-factor interactions. "
        "To accept that without this warning, add --resolution 3 (resolution=3).",
        stacklevel=5,
    )
    return replace(rules, resolution=3)


def _count(name: str, value: Any, least: int) -> int | None:
    return None if value is None else whole_number(name, value, least)


def _from_text(value: Any) -> Any:
    """The command line leaves a count as text where the flag takes other text too."""
    return int(value) if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100 else value


def _check_two_level(factors: Factors, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None and not factors.are_two_level:
            raise ValueError(
                f"{name} multiply the signs of two-level factors, and some here have more. Leave them out."
            )


def _read_regular(regular: Any) -> bool | None:
    if regular is not None and not isinstance(regular, bool | np.bool_):
        raise ValueError(f"regular must be True, False or None, not {regular!r}.")
    return None if regular is None else bool(regular)


def _read_ratio(ratio: Any) -> float:
    if ratio is None or (type(ratio) is float and ratio == 1):
        return 1.0
    if isinstance(ratio, bool) or not isinstance(ratio, Real) or ratio < 0 or not ratio <= 1e6:
        raise ValueError(
            f"variance_ratio is the variance of units over that of runs: a number from 0 to 1,000,000, not {ratio!r}."
        )
    return float(ratio)


def read_time_limit(seconds: Any) -> float:
    if seconds is None:
        return math.inf
    if isinstance(seconds, bool | str) or not hasattr(seconds, "__float__") or not seconds >= 0:
        raise ValueError(f"time_limit must be a number of seconds, 0 or more, not {seconds!r}.")
    return float(seconds)


def read_numbers(name: str, numbers: Any, least: int = 2) -> list[int]:
    """One whole number, several, or none."""
    if numbers is None:
        return []
    several = isinstance(numbers, Iterable) and not isinstance(numbers, str)
    return sorted({whole_number(name, number, least) for number in (numbers if several else [numbers])})
