"""A run sheet as it was read: the one value that audits, analyses and follow-ups start from."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from .factors import Factors
from .plan import Plan
from .runs import Floats, Labels, Marks


class Role(Enum):
    FACTOR = "factor"
    BLOCK = "block"
    REPLICATE = "replicate"
    WHOLE_PLOT = "whole plot"
    ORDER = "order"
    CENTRE_MARK = "centre-point mark"
    RESTATEMENT = "twin"  # says again what other columns say, as a factor's coded levels do beside its real ones
    RESPONSE = "response"
    REPEAT = "repeat"  # numbers the measurements of a run
    COVARIATE = "covariate"
    TRIALS = "trials"
    NOTE = "note"


class Topic(Enum):
    ASSUMPTION = auto()  # how the sheet was read
    EDIT = auto()  # a difference from the saved design
    OFF_CENTRE = auto()  # a centre that is not midway
    MISSING_RESULTS = auto()  # single runs without results, in any response
    REPEATS = auto()  # measurements were averaged, or perhaps should be
    DOUBT = auto()  # a guess that an analysis mentions only if a rival reading has other findings
    RIVAL = auto()  # how they then differ
    SURFACE = auto()  # the settings were recognised as those of a response surface


Arguments = dict[str, Any]  # of the reader, by their keywords; `as_flags` has their forms


def as_flags(arguments: Arguments) -> str:
    """As they are typed. Factors map to their levels or None, and the stack maps a factor or "" to its columns."""

    def joined(names: Iterable[object], between: str) -> str:
        return between.join(f"`{name}`" if re.search(r"[,;|=]", str(name)) else str(name) for name in names)

    def entry(name: str, parts: Iterable[object] | None, between: str) -> str:
        return "=".join(filter(None, [joined([name], ""), joined(parts or (), between)]))

    def typed(keyword: str, value: Any) -> str:
        if isinstance(value, Mapping):
            value = ",".join(entry(name, parts, "|" if keyword == "factors" else ",") for name, parts in value.items())
        elif not isinstance(value, str):
            value = joined(value, ",")
        if re.fullmatch(r"\w[\w.,:-]*", value):
            return f"--{keyword} {value}"
        quoted = shlex.quote(value) if re.search(r'["`$\\!]', value) else f'"{value}"'
        return f"--{keyword}={quoted}" if value.startswith("-") else f"--{keyword} {quoted}"

    return " ".join(typed(keyword, value) for keyword, value in arguments.items())


class Rival(NamedTuple):
    """Another way to read the sheet."""

    condition: str  # follows "If"
    arguments: Arguments  # those that change, with the one that matters most first


class Notice(NamedTuple):
    text: str
    topic: Topic = Topic.ASSUMPTION
    responses: tuple[str, ...] = ()  # if it concerns only these
    rivals: tuple[Rival, ...] = ()
    statement: str = ""  # the part of the text that says what was taken, if there are rivals


class Repeats(NamedTuple):
    """Several measurements of each run, whose mean is the response of this name."""

    spread: str  # the name of the response that holds the natural log of their standard deviation
    counts: Labels  # how many each run has


@dataclass(frozen=True, kw_only=True, eq=False)
class Observed:
    """Every array has one entry per run, centre points included, in the order of the file.

    Rows that measure one run several times are one run here.
    """

    plan: Plan  # the runs as they were read, with the request of the saved design if there is one
    table: dict[str, list[str]]  # every column's cells as text, by heading; of each run's first row
    roles: dict[str, Role]  # by heading
    responses: dict[str, Floats] = field(default_factory=dict)  # NaN where a run has no result
    named_responses: tuple[str, ...] = ()  # those that the caller asked for
    repeats: dict[str, Repeats] = field(default_factory=dict)  # by the name of each response that is a mean
    run_of_row: Labels | None = None  # for each row of the sheet, if some runs have several
    rows: dict[str, list[str]] = field(default_factory=dict)  # as `table`, but of every row
    covariates: dict[str, Floats] = field(default_factory=dict)  # NaN where a run has no value
    trials: Floats | None = None  # what each run's response is a count out of
    block_names: tuple[str, ...] = ()  # what the sheet calls each block
    run_numbers: Labels | None = None  # the order in which the runs were done, if a column gives it
    restated: dict[str, str] = field(default_factory=dict)  # what each RESTATEMENT says again, by its heading
    other_names: dict[str, int] = field(default_factory=dict)  # such as the letter above a factor's name
    saved: Plan | None = None  # the design that came with the sheet, if it belongs to it
    notices: tuple[Notice, ...] = ()
    arguments: Arguments = field(default_factory=dict)  # those that give this reading without any guess
    source: str = ""  # the file of a sheet that is analysed, if it has one
    given: Arguments = field(default_factory=dict)  # and the arguments of `analyze` that differ from their defaults
    reread: Callable[..., "Observed"]  # the same cells with some arguments changed, such as block="Day"

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.warnings_except()

    @property
    def differences(self) -> list[str]:
        """Between the findings of this reading and of its rivals, once they have been fitted."""
        return [notice.text for notice in self.notices if notice.topic is Topic.RIVAL]

    def warnings_except(self, *topics: Topic) -> tuple[str, ...]:
        return tuple(notice.text for notice in self.notices if notice.topic not in topics)

    @property
    def as_fact(self) -> tuple[str, str]:
        """A row for a summary, with the flags on a line of their own so that they can be copied."""
        return "Read as", f"with these flags, which leave nothing to guess:\n{as_flags(self.arguments)}"

    @property
    def roles_in_words(self) -> dict[str, str]:
        twins = {heading: f"twin of {other}" for heading, other in self.restated.items()}
        return {heading: twins.get(heading, role.value) for heading, role in self.roles.items()}

    @property
    def factors(self) -> Factors:
        return self.plan.factors

    @property
    def settings(self) -> Floats:
        return self.plan.table.settings

    @property
    def centre(self) -> Marks:
        return self.plan.table.centre

    @property
    def blocks(self) -> Labels:
        return self.plan.table.blocks

    @property
    def hard_to_change(self) -> tuple[int, ...]:
        return self.plan.held_factors
