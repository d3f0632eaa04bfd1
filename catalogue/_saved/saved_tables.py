"""What a plan holds beyond its regular parts: its own request, and its runs if no construction gives them."""

import json
import math
from dataclasses import replace
from hashlib import sha256
from typing import Any

import numpy as np

from .._model.assessment import Fate, assess
from .._model.blocked_fraction import IMPOSSIBLE, KEPT, NOT_SETTLED
from .._model.curved_figures import prediction_variance
from .._model.factors import Factors, measures
from .._model.plan import Plan, Quality
from .._model.runs import Runs, Stratum, renumbered
from .._model.sizes import whole_number
from ..search.tables.terms import Term, model_terms
from . import saved_designs
from .saved_follow_ups import follow_up_from, needs_format_3

DESIGN_VERSION = 3  # factors without a fraction
TABLE_VERSION, EXPERIMENT_VERSION = 2, 3  # of the object "experiment": with a request of its own, and with squares


def head(plan: Plan) -> dict[str, Any]:
    """Stands in for the saved design of a plan that has none, with as many of its keys as make sense."""
    factors, found = plan.factors, assess(plan)
    pairs = model_terms(len(factors.names))[len(factors.names) :]
    return {
        "format": saved_designs.FORMAT,
        "format_version": DESIGN_VERSION,
        "runs": sum(plan.block_sizes),
        "block_size": plan.block_size,
        "factors": [{"name": name, "levels": levels} for name, levels in zip(*factors[:2], strict=True)],
        **saved_designs.centres_and_units(factors),
        "required": list(map(factors.names_in, plan.required)),
        "proven": plan.quality.proven,
        "source": plan.quality.source,
        "n_estimable": len(found.estimable),
        "estimable": found.estimable,
        "confounded": factors.named(pair for pair in pairs if found.fate(pair) is Fate.CONFOUNDED),
        "aliased": factors.named(pair for pair in pairs if found.fate(pair) is Fate.ALIASED),
    }


def additions(plan: Plan, with_runs: bool) -> dict[str, Any]:
    """The keys that formats 2 and 3 add to the object "experiment"."""
    factors = plan.factors
    body: dict[str, Any] = {
        "format_version": EXPERIMENT_VERSION if factors.quadratic or needs_format_3(plan) else TABLE_VERSION,
        "required": list(map(factors.names_in, plan.required)),
        "preferences": [[*term.parts(factors.names), verdict] for term, verdict in plan.preferences],
        "rules": saved_designs.rules_body(plan.rules, factors),
        "exclude": [{factors.names[factor]: code for factor, code in exclusion} for exclusion in plan.excluded],
        "variance_ratio": plan.variance_ratio,
        "quality": plan.quality._asdict(),
    }
    if factors.quadratic:
        variance = prediction_variance(plan)
        body["quadratic"] = {factors.names[factor]: factors.further[factor] for factor in factors.quadratic}
        body["prediction_variance"] = variance if math.isfinite(variance) else None
    if with_runs:
        runs = plan.table
        table = {
            "settings": runs.settings.tolist(),
            "centre": np.flatnonzero(runs.centre).tolist(),
            "strata": [
                {"name": name, "units": labels.tolist(), "held": factors.names_in(held)}
                for name, labels, held in runs.strata
            ],
        }
        body |= {"table": table, "table_sha256": _checksum(table)}
    return body


def with_additions(of_parts: Plan | None, body: dict[str, Any], stored: dict[str, Any]) -> Plan:
    """Raises ValueError, TypeError or KeyError if they are damaged."""
    if "quality" not in stored:
        raise ValueError("it is marked as the newer format 2, but lacks that format's keys")
    factors = of_parts.factors if of_parts else _with_squares(saved_designs.factors_of(body), stored)
    names = factors.names

    def term(named: Any) -> Term:
        if not isinstance(named, list) or not named or not set(named) <= set(names) or len(set(named)) < len(named):
            raise ValueError("it names a factor that it does not have")
        return Term.of(*map(names.index, named))

    runs = None
    if of_parts is None or "table" in stored:
        if _checksum(stored["table"]) != stored["table_sha256"]:
            raise ValueError("its runs were changed after it was saved")
        strata = tuple(
            Stratum(entry["name"], np.array(entry["units"]), term(entry["held"]) if entry["held"] else ())
            for entry in stored["table"]["strata"]
        )
        runs = _runs(stored["table"], strata, factors)
    plan = of_parts or Plan(factors, runs, center_points=whole_number("center_points", stored["center_points"], 0))
    if of_parts is None and "follow_up" in stored:
        plan = replace(
            plan, follow_up=follow_up_from(stored["follow_up"], names, stored["follow_up"].get("old_runs", 0))
        )
    plan = replace(
        plan,
        listed=plan.listed if runs is None else runs,
        required=tuple(map(term, stored["required"])),
        preferences=tuple((term(named), verdict) for *named, verdict in stored["preferences"]),
        rules=saved_designs.rules_of(stored["rules"], names),
        excluded=tuple(tuple((term([name])[0], code) for name, code in one.items()) for one in stored["exclude"]),
        variance_ratio=float(stored["variance_ratio"]),
        quality=Quality(**stored["quality"]),
    )
    proven, source, bound, *flags = plan.quality
    if not (
        all(verdict in (KEPT, IMPOSSIBLE, NOT_SETTLED) for _, verdict in plan.preferences)
        and all(one and all(code in factors.level_of(factor) for factor, code in one) for one in plan.excluded)
        and 0 <= plan.variance_ratio < math.inf
        and all(isinstance(flag, bool) for flag in (proven, *flags))
        and isinstance(source, str)
        and (bound is None or 0 <= bound <= 2)
        and (plan.follow_up is None or 0 < plan.follow_up.n_old < plan.runs)
    ):
        raise TypeError
    return plan


def _with_squares(factors: Factors, stored: dict[str, Any]) -> Factors:
    """Each quadratic factor is saved with the levels at which it is run, other than its low and high."""
    if not (further := stored.get("quadratic")):
        return factors
    quadratic = tuple(sorted(map(factors.names.index, further)))
    factors = factors._replace(
        quadratic=quadratic, further=tuple(tuple(further.get(name, ())) for name in factors.names)
    )
    for factor in quadratic:
        levels = (*factors.levels[factor], *factors.further[factor])
        if factors.n_levels[factor] > 2 or not factors.is_numeric(factor) or not measures(levels):
            raise ValueError("the levels of a quadratic factor are not numbers")
    return factors


def _checksum(table: Any) -> str:
    """Runs have no definition to be checked against, as a regular design has."""
    return sha256(json.dumps(table, sort_keys=True).encode()).hexdigest()


def _runs(table: dict[str, Any], strata: tuple[Stratum, ...], factors: Factors) -> Runs:
    settings, n_levels = np.array(table["settings"]), factors.n_levels
    if settings.dtype.kind not in "if" or settings.shape[1:] != (len(n_levels),) or not (abs(settings) < 100).all():
        raise ValueError("its runs do not match its factors")
    centre = np.zeros(len(settings), bool)
    centre[table["centre"]] = True
    has_levels = (
        np.isin(column, range(count)).all() for column, count in zip(settings.T, n_levels, strict=True) if count > 2
    )
    has_units = (
        isinstance(name, str)
        and labels.dtype.kind == "i"
        and np.array_equal(renumbered(labels), labels)
        and len(labels) == len(centre)
        for name, labels, _ in strata
    )
    if not (all(has_levels) and all(has_units)) or centre.all():
        raise ValueError("its runs do not match its factors and strata")
    settings = settings.astype(np.int8) if settings.dtype.kind == "i" else settings
    return Runs(settings, centre, strata, n_levels, factors.quadratic)
