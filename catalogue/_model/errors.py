"""The errors that carry an answer or are raised in several places, and the ways out of a refusal in words."""

import importlib
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, repeat
from typing import Any, NamedTuple

from .factors import effect_list
from .request import numeral

Change = dict[str, Any]  # arguments with their new values, where None drops one


class CatalogueError(Exception):
    """A catalogue is damaged, partial or of a newer format, or a folder cannot be built into."""


class SearchIncomplete(Exception):
    """The question is not settled: time or coverage ran out. A design may still exist."""


class NotCovered(SearchIncomplete):
    """The catalogue does not hold the size asked for."""


@dataclass(frozen=True)
class WaysOut:
    """Changes that make an impossible request possible. Each was verified by finding a plan.

    Attributes
    ----------
    changes : list of dict
        Every way out as arguments of `experiment`, where None drops one: for each of them,
        ``experiment(factors, **(request | change))`` succeeds. If `augment` refused, they are its arguments.
        The other attributes speak of one copy of a design.
    efficiencies : list of float
        For each of `changes`, the efficiency of the least efficient term asked for, in the plan of a short search.
    runs : int or None
        The fewest runs found to work with the same block size. For a table of runs, the fewest that are worth running.
    block_size : int or None
        The smallest block size found to work with everything else unchanged. For a split plot, the largest.
    runs_and_block_size : tuple of int or None
        A pair that works together, given when neither change works alone.
    give_up : tuple of pairs of names or None
        Required interactions without which the request can be met as it stands.
    proven : bool
        False if the search was cut short, so that smaller changes may exist.
    resolution : int or None
        The highest lower resolution found to work with everything else unchanged.
    no_clear : bool
        Whether ``clear=False`` works with everything else unchanged.
    resolution_and_no_clear : int or None
        A lower resolution that works together with ``clear=False``, given when neither works alone.
    block_generators : tuple of tuples of names or None
        In place of your own block generators, others that work on the same fraction.
    varied_replicates : tuple of int or None
        A number of replicates, and the runs in each, that work if each replicate has blocks of its own kind.
    """

    runs: int | None = None
    block_size: int | None = None
    runs_and_block_size: tuple[int, int] | None = None
    give_up: tuple[tuple[str, str], ...] | None = None
    proven: bool = True
    # Equality leaves these out, so that a program that compares with the five above keeps working.
    resolution: int | None = field(default=None, compare=False)
    no_clear: bool = field(default=False, compare=False)
    resolution_and_no_clear: int | None = field(default=None, compare=False)
    block_generators: tuple[tuple[str, ...], ...] | None = field(default=None, compare=False)
    varied_replicates: tuple[int, int] | None = field(default=None, compare=False)
    changes: list[Change] = field(default_factory=list, compare=False)
    efficiencies: list[float] = field(default_factory=list, compare=False)

    def __str__(self) -> str:
        return self._described(_as_arguments)

    def _described(self, written: Callable[[Change], str]) -> str:
        """`written` gives a change as the user would type it."""
        if not self.changes:
            return "No way out was found" + ("." if self.proven else " in the time allowed.")
        ways = [
            f"  - {self._in_words(change)}{_price(efficiency)} ({written(change)})"
            for change, efficiency in zip(self.changes, chain(self.efficiencies, repeat(1.0)), strict=False)
        ]
        caveat = [] if self.proven else ["The search was cut short, so smaller changes may also work."]
        return "\n".join(["Any one of these works:", *ways, *caveat])

    def _in_words(self, change: Change) -> str:
        """What the change does, and its price."""
        steps = []
        if sizes := _sizes_in_words(change):
            steps.append(f"use {sizes}")
        if "regular" in change:
            steps.append("allow a plan that is not regular")
        if "require" in change:
            steps.append(f"give up {effect_list(self.give_up or (), 30)}")
        if change.get("block_generators"):
            steps.append(f"use the block generators {effect_list(change['block_generators'])}")
        if "exclude" in change:
            steps.append("allow the excluded runs")
        if "resolution" in change:
            steps.append(_accept(change["resolution"]))
        if "clear" in change:
            steps.append("assume that the interactions not required are negligible, or they may bias the rest")
        return ", and ".join(steps) or "leave more to the planner"


def _price(efficiency: float) -> str:
    return "" if efficiency >= 0.995 else f", with efficiencies down to about {efficiency:.0%}"


def _sizes_in_words(change: Change) -> str:
    """Such as "2 replicates of 16 runs in blocks of 4". Empty if it states no size."""
    words = []
    if copies := change.get("replicates"):
        words.append(f"{copies} replicates of" if change.get("runs") else f"{copies} replicates")
    if runs := change.get("runs"):
        words.append(f"{runs} runs")
    if size := change.get("block_size"):
        words.append(f"in blocks of {size}" if words else f"blocks of {size}")
    if "vary_blocks" in change:
        words.append("with varied blocks")
    if (blocks := change.get("blocks")) and not words:
        return "more units" if isinstance(blocks, str) else f"{blocks} blocks"
    return " ".join(words)


def as_flags(change: Change) -> str:
    """Such as "--runs 32, without --blocks"."""
    flags = []
    for key, value in change.items():
        flag = {"clear": "--no-clear", "regular": "--regular" if value else "--non-regular"}.get(key)
        flag = flag or f"--{key.replace('_', '-')}"
        if isinstance(value, bool):
            flags.append(flag)
        elif isinstance(value, list | tuple):
            flags.append(f"{flag} {shlex.quote(effect_list(value) if isinstance(value, list) else ','.join(value))}")
        elif value is not None:
            flags.append(f"{flag} {shlex.quote(str(value))}")
    dropped = [f"--{key.replace('_', '-')}" for key, value in change.items() if value is None]
    phrases = [" ".join(flags)] if flags else []
    if dropped:
        phrases.append(f"without {' and '.join(dropped)}")
    return ", ".join(phrases)


def _as_arguments(change: Change) -> str:
    """The flags come too, unless they would repeat a list."""
    has_list = any(isinstance(value, list) for value in change.values())
    shown = {key: effect_list(value) if isinstance(value, list) else value for key, value in change.items()}
    arguments = ", ".join(f"{key}={value!r}" for key, value in shown.items())
    return arguments if has_list else f"{arguments}; {as_flags(change)}"


def _as_arguments_of_either(change: Change) -> str:
    """After a refusal of `design`, which takes only some of the arguments of `experiment`."""
    if change.keys() & {"regular", "replicates", "vary_blocks"}:
        return f"with `experiment` in place of `design`: {_as_arguments(change)}"
    return _as_arguments(change)


def _accept(resolution: int) -> str:
    prices = {3: "main effects are aliased with interactions", 4: "some interactions are aliased with each other"}
    price = prices.get(resolution, f"interactions are aliased with effects of {resolution - 2} factors")
    return f"accept resolution {numeral(resolution)}, where {price}"


class CopySize(NamedTuple):
    """The sizes of the one copy of a regular design that was refused. None where they were open."""

    runs: int | None
    block_size: int | None
    blocks: int | None = None  # only if both the others are open
    varied_replicates: int = 0  # how many copies, if each was blocked in its own way


class NoDesignExists(Exception):
    """It is proven that no regular design meets the request; where any table of runs was allowed, that none does.

    Attributes
    ----------
    cause : str
        Why, in the caller's factor names.
    ways_out : WaysOut
        What to change. Worked out on first use, which includes printing the error.
    """

    def __init__(
        self,
        cause: str,
        ways_out: WaysOut | Callable[[], WaysOut] | None = None,
        any_table: bool = False,
        size: CopySize | None = None,
        by_design: bool = False,
    ) -> None:
        super().__init__(cause)
        self._any_table = any_table  # whether the proof covers plans that are not regular
        self._size = size
        self._by_design = by_design  # whether it was `design` that refused, which takes fewer arguments
        self.cause = cause
        self._ways_out = ways_out

    @property
    def ways_out(self) -> WaysOut:
        if callable(self._ways_out):
            self._ways_out = self._ways_out()
        return self._ways_out or WaysOut()

    def __str__(self) -> str:
        if self._ways_out is None:
            return self.cause
        scope = "" if self._any_table else " So no regular design meets the request."
        written = _as_arguments_of_either if self._by_design else _as_arguments
        return f"{self.cause}{scope}\n{self.ways_out._described(written)}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self._ways_out, self._any_table, self._size, self._by_design)


def optional_module(name: str, extra: str, purpose: str) -> Any:
    """Import a library that belongs to an optional extra."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Install it with `pip install {package}`, "
            f"or install blockfactorial with its [{extra}] extra."
        ) from error
