"""From the arguments of `experiment` to a plan, and to what its summary says about other plans."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

from .._analysis import power as powers
from .._arguments.request_arguments import read_request, read_time_limit
from .._model.blocked_fraction import BlockedFraction
from .._model.errors import NoDesignExists
from .._model.files import FilePath
from .._model.plan import Plan
from .._model.request import Request
from .._planning import advice, planner
from .._planning.any_tables.table_sizes import is_open
from .._planning.growing import Goal, plan_for_goal, plans_around
from .._planning.ways_out.explaining import for_open_runs
from .._report.other_plans import hint_facts, power_fact
from .._report.plan_pictures import PowerCurve
from .._report.regular_facts import comparison_facts
from .._report.summary import Fact
from .._tables.store import open_catalogue
from ..search.runtime.jit import Clock

DEFAULT_TIME_LIMIT = 10.0
_ALPHA = 0.05


class Signal(NamedTuple):
    """An effect that the user wants to find, and the noise that hides it."""

    effect: float
    sigma: float
    whole_plot_sigma: Any = None

    def unit_sigma(self, plan: Plan) -> Any:
        """Unless it is given, that of the variance ratio which the plan assumes."""
        if self.whole_plot_sigma is not None or not plan.held_factors:
            return self.whole_plot_sigma
        return self.sigma * math.sqrt(plan.variance_ratio)

    def power(self, plan: Plan) -> float | None:
        """The least over the terms asked for, or None if one of them has no test."""
        return powers.least_power(plan, self.effect, self.sigma, _ALPHA, self.unit_sigma(plan))


class Origin(NamedTuple):
    """How a plan was asked for. A saved plan does not remember that."""

    request: Request | None = None
    catalogue: FilePath | None = None
    time_limit: float = DEFAULT_TIME_LIMIT
    signal: Signal | None = None
    is_sized_by_power: bool = False  # `request` then has the sizes that were chosen, which the user cannot change

    def clock(self) -> Clock:
        return Clock(min(self.time_limit, advice.MOST_SECONDS))


def read_signal(effect: Any, sigma: Any, whole_plot_sigma: Any, power: Any = None) -> Signal | None:
    if effect is None and sigma is None and whole_plot_sigma is None and power is None:
        return None
    if effect is None or sigma is None:
        raise ValueError(
            "Power needs the effect that you want to find (--effect, effect=) and the standard deviation of a run "
            "(--sigma, sigma=). Give both."
        )
    powers.check_signal(effect, sigma)
    return Signal(float(effect), float(sigma), whole_plot_sigma)


def planned(
    factors: Any,
    *,
    time_limit: Any,
    catalogue: FilePath | None,
    effect: Any = None,
    sigma: Any = None,
    whole_plot_sigma: Any = None,
    power: Any = None,
    **arguments: Any,
) -> tuple[Plan, Origin]:
    request = read_request(factors, catalogue=catalogue, **arguments)
    origin = Origin(
        request, catalogue, read_time_limit(time_limit), read_signal(effect, sigma, whole_plot_sigma, power)
    )
    if power is None or origin.signal is None:
        return planner.plan(request, open_catalogue(catalogue), origin.time_limit), origin
    with_power = partial(_with_power, origin, origin.signal, powers.read_share("power", power))
    try:
        return with_power(request, origin.time_limit)
    except NoDesignExists as refusal:
        raise for_open_runs(refusal, request, partial(_plan_alone, with_power), origin.time_limit) from None


def _plan_alone(
    with_power: Callable[..., tuple[Plan, Origin]], request: Request, time_limit: float, effort: float
) -> Plan:
    return with_power(request, time_limit)[0]


def _with_power(origin: Origin, signal: Signal, wanted: float, request: Request, seconds: float) -> tuple[Plan, Origin]:
    """The smallest plan found in which every term asked for has the power."""
    if not is_open(request):
        raise ValueError(
            "power chooses the number of runs. Leave out runs, and give at most one of blocks and block_size."
        )
    catalogue, clock = open_catalogue(origin.catalogue), Clock(seconds)
    base = planner.plan(request, catalogue, seconds)

    def is_within_reach(runs: int, error_df: int) -> bool:
        return powers.most_power(runs, error_df, signal.effect, signal.sigma, _ALPHA) >= wanted

    def copies_needed(plan: Plan) -> int:
        return powers.replicates_for(plan, signal.effect, signal.sigma, wanted, _ALPHA, signal.unit_sigma(plan))

    goal = Goal(f"power {wanted:g}", lambda plan: (signal.power(plan) or 0) >= wanted, is_within_reach, copies_needed)
    sized, plan = plan_for_goal(request, goal, base, catalogue, clock)
    return plan, origin._replace(request=sized, is_sized_by_power=True)


def power_curve(plan: Plan, origin: Origin) -> PowerCurve | None:
    """Runs, power and a label for the plan and for others of the same request, up to about twice its size."""
    signal, request, clock = origin.signal, origin.request, origin.clock()
    if signal is None or request is None:
        return None
    others = plans_around(plan, request, lambda one: bool(signal.power(one)), open_catalogue(origin.catalogue), clock)
    points = {other.runs: (other.runs, signal.power(other) or 0.0, "") for other in others}
    if (own := signal.power(plan)) is not None:
        points[plan.runs] = plan.runs, own, "this plan"
    return PowerCurve(sorted(points.values()), signal.effect, signal.sigma) if points else None


def other_plans(plan: Plan, origin: Origin, with_sizes: bool = False) -> list[Fact]:
    """What other choices would give. That takes searches, so it is worked out only when it is to be shown."""
    catalogue, clock, rows = open_catalogue(origin.catalogue), origin.clock(), []
    if signal := origin.signal:
        rows.append(power_fact(signal.power(plan), signal.effect, signal.sigma, signal.unit_sigma(plan)))
    if plan.design and plan.quality.bound is None:  # a plan that a search of tables chose was ranked as a table
        rows += other_choices(plan.design, clock.seconds / 2)
    if origin.is_sized_by_power:
        return rows
    hints = advice.hints(plan, origin.request, catalogue, clock)
    if with_sizes and origin.request and (larger := advice.more_runs(plan, origin.request, catalogue, clock)):
        hints.append(larger)
    return [*rows, *hint_facts(plan, hints)]


@lru_cache(16)
def other_choices(design: BlockedFraction, seconds: float) -> tuple[Fact, ...]:
    """What the other criterion would give, or what beats the user's own blocks.

    A saved design does not know which catalogue it came from, so these come from the shipped one.
    """
    return tuple(comparison_facts(design, advice.comparisons(design, open_catalogue(), Clock(seconds))))
