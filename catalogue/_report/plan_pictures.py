"""Pictures of a plan: what it can estimate, and how power grows with the runs."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Any, NamedTuple

from .._model.assessment import Fate, assess
from .._model.plan import Plan
from ..search.tables.terms import Term
from .figures import DRAWING, inline_svg, new_figure, shown_figure
from .regular_facts import factor_groups
from .summary import percent, term_list, with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Edges = dict[str, list[Term]]  # by their style

# Okabe and Ito's colours. Shape and the number inside each vertex also tell groups apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
_WHITE_TEXT_ON = ("#0072B2", "#009E73", "#D55E00")
_SHAPES = "osDhp"
_HELD = "W"  # in place of a group's number
_LABEL_WIDTH, _LABEL_LINES = 22, 2
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
_STYLES: dict[str, dict[str, Any]] = {
    "estimable": {"color": "#7a7a7a", "linewidth": 0.8},
    "aliased": {"color": "#D55E00", "linewidth": 0.9, "linestyle": (0, (4, 3))},
    "preferred": {"color": "#000000", "linewidth": 1.2, "linestyle": ":"},
    "required": {"color": "#000000", "linewidth": 1.8},
    "required, but aliased": {"color": "#000000", "linewidth": 1.8, "linestyle": (0, (2, 1.5))},
}
_LOST_CELLS: dict[Fate, tuple[Any, str]] = {
    Fate.CONFOUNDED: ("#dddddd", "blocks"),
    Fate.ALIASED: ("#f7d9a0", "aliased"),
    Fate.PARTLY_LOST: ("#fbeed5", "mixed"),
}


class PowerCurve(NamedTuple):
    """The chance of finding an effect, in plans of several sizes."""

    points: Sequence[tuple[int, float, str]]  # a plan's runs, the least power of its terms, and a short label
    effect: float
    sigma: float


def plan_plot(plan: Plan) -> Figure:
    figure = shown_figure()
    _draw(plan, figure)
    with DRAWING:
        figure.choose_fonts()
    return figure


def plan_svg(plan: Plan) -> str:
    return inline_svg(_draw(plan, new_figure()))


def _draw(plan: Plan, figure: Figure) -> Figure:
    """The estimability graph. Beside it stand the requirements where all efficiencies are full, and else those."""
    from matplotlib.lines import Line2D

    labels = [_wrapped(with_unit(plan.factors, factor)) for factor in range(len(plan.factors.names))]
    longest = max(len(line) for label in labels for line in label.splitlines())
    groups = factor_groups(plan)
    has_table = not groups
    radius = max(1.3, 0.065 * (len(labels) + max(len(groups), 1)))  # inches
    if has_table:
        radius = max(radius, 0.2 * len(labels))
    reach = radius + 0.35 + 0.08 * longest
    notes = [line for note in _notes(plan, has_table) for line in textwrap.wrap(note, int(56 * reach))]
    margin = 0.5 + 0.2 * len(notes)  # for the legend
    width, height = 4 * reach, 2 * reach + margin + 0.4
    figure.set_size_inches(width, height)

    def panel(left: float, bottom: float, side: float) -> Any:
        return figure.add_axes((left / width, (margin + bottom) / height, side / width, side / height))

    graphs = _graphs(plan, has_table)
    for place, (title, edges) in enumerate(graphs.items()):
        axes = panel(2 * reach * place, 0, 2 * reach)
        axes.set(title=title, xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        _draw_graph(axes, plan, groups, edges, radius, labels)
    if has_table:
        for_labels = 0.2 + 0.08 * longest
        _draw_table(panel(2 * reach + for_labels, for_labels, 2 * reach - for_labels - 0.05), plan, labels)

    used = [kind for kind in _STYLES if any(edges.get(kind) for edges in graphs.values())]
    if handles := [Line2D([], [], label=kind, **_STYLES[kind]) for kind in used]:
        where: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, (margin - 0.45) / height)}
        figure.legend(handles=handles, ncols=len(handles), frameon=False, fontsize=9, columnspacing=1, **where)
    figure.text(0.5, 0.08 / height, "\n".join(notes), ha="center", va="bottom", size=9, **_AS_TYPED)
    return figure


def _graphs(plan: Plan, has_table: bool) -> dict[str, Edges]:
    found = assess(plan)
    required, clear = _pairs(plan.required), _pairs(found.full.efficiency)
    aliased = _pairs(term for chain in found.chains for term in chain)
    biased = [term for term in required if term not in clear and (term in found.efficiency or term in aliased)]
    requirements = {"preferred": _pairs(plan.kept[len(plan.required) :]), "required": required}
    estimability = {
        "aliased": [term for term in aliased if term not in biased],
        "estimable": clear,
        "required": [term for term in required if term in clear],
        "required, but aliased": biased,
    }
    n_estimable = len(_pairs(found.efficiency))
    graphs = {} if has_table else {f"Requirements graph: {len(required)} required": requirements}
    return graphs | {f"Estimability graph: {n_estimable} estimable": estimability}


def _pairs(terms: Iterable[Term]) -> list[Term]:
    return [term for term in terms if term.is_pair]


def _notes(plan: Plan, has_table: bool) -> list[str]:
    """What the marks mean."""
    notes = ["equal numbers: their interaction is lost to blocks"]
    if has_table:
        notes = ["the table has the main effects on its diagonal; at 50%, an estimate has twice the ideal variance"]
    if plan.held_factors:
        notes.append(f"{_HELD}: hard to change, so constant within whole plots")
    if _aliased_mains(plan):
        notes.append("ringed: the main effect is aliased with interactions")
    if triples := [term for term in plan.required if term.order > 2]:
        notes.append(f"also required: {term_list(plan.factors, triples, 12)}")
    return notes


def _aliased_mains(plan: Plan) -> set[int]:
    return {term.factor for chain in assess(plan).chains for term in chain if term.is_main}


def _wrapped(name: str) -> str:
    return "\n".join(
        textwrap.wrap(name, max(_LABEL_WIDTH, min(len(name) // 2 + 6, 36)), max_lines=_LABEL_LINES, placeholder="…")
    )


def _draw_graph(axes: Any, plan: Plan, groups: list[list[int]], edges: Edges, radius: float, labels: list[str]) -> None:
    """The factors stand round a circle, with the members of a group together and a gap between groups."""
    gap = 0.7
    ordered = [
        (factor, number) for number, group in enumerate(groups or [list(range(len(labels)))]) for factor in group
    ]
    slots = len(ordered) + gap * len(groups)
    angles = {factor: math.pi * (0.9 - 2 * (i + gap * number) / slots) for i, (factor, number) in enumerate(ordered)}
    places = {factor: (radius * math.cos(angle), radius * math.sin(angle)) for factor, angle in angles.items()}
    axes.set_axis_off()
    for kind, pairs in edges.items():
        faint = 0.45 if len(pairs) > 60 and kind == "aliased" else 1
        for a, b in pairs:
            axes.plot(*zip(places[a], places[b], strict=True), **_STYLES[kind], alpha=faint, zorder=1)

    upright, ringed = max(map(len, labels)) <= 3, _aliased_mains(plan)
    for factor, number in ordered:
        colour, shape = _COLOURS[number % len(_COLOURS)], _SHAPES[number % len(_SHAPES)]
        size = 170 if shape == "D" else 250
        axes.scatter(*places[factor], size, colour, marker=shape, edgecolors="black", linewidths=0.6, zorder=2)
        if factor in ringed:
            axes.scatter(*places[factor], 520, "white", edgecolors="#D55E00", linewidths=1.2, zorder=1.5)
        mark = _HELD if factor in plan.held_factors else number + 1 if groups else ""
        ink = "white" if colour in _WHITE_TEXT_ON else "black"
        axes.text(*places[factor], mark, ha="center", va="center_baseline", size=8, color=ink)
        x, y = math.cos(angles[factor]), math.sin(angles[factor])
        degrees = math.degrees(angles[factor])
        spoke = {"rotation": degrees + 180, "ha": "right"} if x < 0 else {"rotation": degrees, "ha": "left"}
        distance, turn = (radius + 0.28, {"ha": "center"}) if upright else (radius + 0.18, spoke)
        style = {"va": "center", "size": 9, "rotation_mode": "anchor", **turn, **_AS_TYPED}
        axes.text(distance * x, distance * y, labels[factor], **style)


def _draw_table(axes: Any, plan: Plan, labels: list[str]) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import to_rgba

    n, found = len(labels), assess(plan)
    colours = [[to_rgba("white")] * n for _ in range(n)]
    for column, row in combinations_with_replacement(range(n), 2):
        term = Term.of(row) if row == column else Term.of(column, row)
        if efficiency := found.efficiency.get(term):
            colour, text = colormaps["Blues"](0.1 + 0.4 * min(efficiency, 1)), percent(efficiency)
        else:
            colour, text = _LOST_CELLS[found.fate(term)]
        colours[row][column] = to_rgba(colour)
        axes.text(column, row, text, ha="center", va="center", size=8 if efficiency else 6.5)
    axes.imshow(colours, interpolation="none")
    axes.set_title("Efficiency")
    axes.set_xticks(range(n), labels, rotation=90 if max(map(len, labels)) > 3 else 0, size=9, **_AS_TYPED)
    axes.set_yticks(range(n), labels, size=9, **_AS_TYPED)
    axes.tick_params(length=0)
    axes.set_frame_on(False)


def power_svg(curve: PowerCurve, runs: int) -> str:
    """Power against runs. The plan of this many `runs` is ringed."""
    figure = new_figure()
    figure.set_size_inches(6.5, 3.4)
    figure.set_layout_engine("constrained")
    axes = figure.subplots()
    points = sorted(curve.points)
    axes.plot([point[0] for point in points], [point[1] for point in points], "o-", color=_COLOURS[0], clip_on=False)
    for size, power, label in points:
        if size == runs:
            axes.scatter(size, power, 170, "none", edgecolors="black", clip_on=False)
        offset, side = ((0, -11), "top") if power > 0.5 else ((0, 11), "bottom")
        style = {"textcoords": "offset points", "ha": "center", "va": side, "size": 8, **_AS_TYPED}
        axes.annotate(label, (size, power), offset, rotation=90 if len(points) > 6 else 0, **style)
    axes.set(xlabel="Runs", ylabel="Power", ylim=(0, 1))
    axes.margins(x=0.1)
    axes.set_title(f"The chance of finding an effect of {curve.effect:g}, where sigma is {curve.sigma:g}", pad=12)
    axes.locator_params("x", integer=True)
    axes.yaxis.set_major_formatter("{x:.0%}")
    axes.grid(color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)
    return inline_svg(figure)
