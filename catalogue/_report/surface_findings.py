"""A fitted surface in sentences and as plain data: its shape, its best point, and the way on from an edge."""

from typing import Any

from .._analysis.best_settings import Best, real_level
from .._analysis.goal_limits import MAX
from .._analysis.result_rows import terms_of
from .._analysis.results import Results
from .._analysis.surface_shape import Shape, surface_of
from .._model.sizes import listing
from ..search.tables.terms import Term
from .analysis_words import confidence, number, scale_name, with_limits

_SHAPES = {
    Shape.PEAK: "has a peak in {}",
    Shape.BOWL: "is a bowl in {}, which is a peak upside down",
    Shape.RIDGE: "is a ridge in {}: it bends down across the ridge, and not clearly along it",
    Shape.VALLEY: "is a valley in {}, or a ridge upside down: it bends up across it, and not clearly along it",
    Shape.SADDLE: "is a saddle in {}: it bends up one way and down another",
    Shape.PLANE: "is close to a plane in {}: taken together, its bends are not significant",
}


def surface_findings(results: Results, best: Best | None = None) -> list[str]:
    """Given a goal, an end of the surface is named only if that is the aim."""
    if not (surface := surface_of(results)):
        return []
    names = listing(results._fitted.factors.names_in(surface.factors))
    sentences = [f"The surface {_SHAPES[surface.shape].format(names)}."] if surface.shape else []
    goals = [forecast.goal for forecast in best.forecasts] if best else []
    aims = [goal.aim for goal in goals if goal.results.response == results.response]
    return [*sentences, *(_end(results, aim, end) for aim, end in surface.ends.items() if aim in aims or not aims)]


def _end(results: Results, aim: str, best: Best) -> str:
    predicted = best.forecasts[0].predicted
    value, low, high = with_limits(predicted.predicted[0], predicted.mean_low[0], predicted.mean_high[0])
    limits = f" ({confidence(results)} limits {low} to {high})" if low else ""
    settings = listing([f"{name} {levels[0]}" for name, levels in best.levels.items() if name not in best.free])
    return (
        f"{results.response} is {'highest' if aim == MAX else 'lowest'} at {settings}: {value}{limits}. "
        + place_in_words(best)
    )


def place_in_words(best: Best) -> str:
    """Where the first row of settings lies, if they are on a surface."""
    if best.on_edge is None:
        return ""
    if not best.on_edge[0]:
        factors = best.forecasts[0].goal.results._fitted.factors
        matter = [factor for factor, name in enumerate(factors.names) if name not in best.free]
        curved = factors.names_in(factor for factor in matter if factor in factors.quadratic)
        which = f" in {listing(curved)}" if len(curved) < len(matter) else ""
        return f"That is inside the region that was run{which}."
    if best.onward is None:
        return "That is on the edge of the region that was searched."
    edge = "That is on the edge of the region that was run"
    if not best.onward:
        return f"{edge}, but nothing shows a gain beyond it."
    moves = []
    for name, step in best.onward.items():
        size = f" by {number(abs(step), 2)}" if len(best.onward) > 1 else ""
        moves.append(f"{'raise' if step > 0 else 'lower'} {name}{size}")
    proportion = ", or in that proportion" if len(moves) > 1 else ""
    return f"{edge}. To go further, move the ranges: {listing(moves)}{proportion}."


def describe_square(results: Results, term: Term) -> str:
    factors, factor = results._fitted.factors, term.factor
    coefficient, margin = terms_of(results._effects)[term][0].coefficient, results._chosen.judged.verdicts[term].margin
    size, low, high = with_limits(abs(coefficient), abs(coefficient) - margin, abs(coefficient) + margin)
    first, middle, last = (real_level(factors, factor, setting) for setting in (-1, 0, 1))
    return (
        f"{factors.names[factor]} bends {scale_name(results)}: at {middle} it lies {size} "
        f"{'above' if coefficient < 0 else 'below'} the straight line from {first} to {last} "
        f"({confidence(results)} limits {low} to {high})."
    )


def surface_record(results: Results) -> dict[str, Any]:
    """The keys that a surface adds to the JSON."""
    if not (surface := surface_of(results)):
        return {"surface": None} if results._fitted.runs.quadratic else {}
    record: dict[str, Any] = {
        "factors": list(results._fitted.factors.names_in(surface.factors)),
        "shape": surface.shape.value if surface.shape else None,
        "eigenvalues": surface.eigenvalues.tolist(),
    }
    for aim, best in surface.ends.items():
        record["highest" if aim == MAX else "lowest"] = {
            "settings": {name: levels[0] for name, levels in best.levels.items()},
            "predicted": float(best.forecasts[0].predicted.predicted[0]),
            "on_edge": best.on_edge is not None and bool(best.on_edge[0]),
            "direction": best.onward or {},
        }
    return {"surface": record}
