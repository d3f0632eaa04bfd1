"""A run sheet as it was read: the one value that audits, analyses and follow-ups start from.

The result of checking a run sheet.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from .blocked_fraction import BlockedFraction
from .factors import Factors, NamePair, effect_name
from .files import FilePath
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


class Notice(NamedTuple):
    text: str
    topic: Topic = Topic.ASSUMPTION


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

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.warnings_except()

    def warnings_except(self, *topics: Topic) -> tuple[str, ...]:
        return tuple(notice.text for notice in self.notices if notice.topic not in topics)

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


class Efficiencies(dict[tuple[str, ...], float]):
    """Keyed by an effect's factors. An effect can also be looked up by its name, such as "A" or "A:B"."""

    def __missing__(self, effect: object) -> float:
        for names, value in self.items():
            if effect in (effect_name(names), names[::-1], effect_name(names[::-1])):
                return value
        raise KeyError(effect)


@dataclass(frozen=True, repr=False, kw_only=True)
class AuditResult:
    """What a run sheet can estimate, as a plain value. The public `Audit` describes the fields."""

    factors: tuple[str, ...]
    other_columns: tuple[str, ...]
    runs: int
    blocks: int
    block_size: int | None
    center_points: int
    regular: bool
    resolution: int | None
    estimable: tuple[NamePair, ...]
    confounded: tuple[NamePair, ...]
    aliased: tuple[NamePair, ...]
    partial: tuple[NamePair, ...]
    alias_chains: tuple[tuple[tuple[str, ...], ...], ...]
    lost_main_effects: tuple[str, ...]
    required: tuple[tuple[str, ...], ...]
    missing: tuple[tuple[str, ...], ...]
    warnings: tuple[str, ...]
    better: BlockedFraction | None
    proven_best: bool
    better_replicates: int = 1
    efficiency: Efficiencies = field(default_factory=Efficiencies, hash=False)
    error_df: int = 0
    clear: bool = True
    hard_to_change: tuple[str, ...] = ()
    roles: dict[str, str] = field(default_factory=dict, hash=False)
    d_efficiency: float = 0.0
    _saved: bool = False  # whether the sheet was read with its saved design
    _as_planned: bool = field(default=False, compare=False)  # whether its runs are those of a saved table of runs
    _catalogue: FilePath | None = field(default=None, compare=False)
    _plan: Plan = field(compare=False)  # the sheet's runs, with what is asked of them
    _finished: Plan | None = field(default=None, compare=False)  # the runs with results, if only some have one

    @property
    def ok(self) -> bool:
        """Whether every main effect and every required interaction is estimable."""
        return not self.lost_main_effects and not self.missing
