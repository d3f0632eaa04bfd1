"""Designs of which the user has fixed a part: the fraction, or the fraction and its blocks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._model import ranking
from ..._model.design import product_of
from ..._model.request import Fraction, RegularRequest, Rules
from ...search.assignment.embedding import find_embedding
from ...search.assignment.scanning import Fractions, fit_fractions
from ...search.blockings.loop import count_candidates, count_subspaces
from ...search.gf2 import algebra
from ...search.gf2.algebra import Layout, Pair
from ...search.gf2.jit import FOUND, NONE, Clock
from ..outcome import UNSETTLED, Effort, Outcome, Problem, found, impossible
from .incomplete_lists import search_directly

_LARGEST_EXACT_SCAN = 2_000_000_000  # blockings times block size
GIVEN_FRACTION = "the given fraction"  # in the source of every design on one


def block_fraction(problem: Problem, clock: Clock, effort: Effort, seeds: Sequence[Layout]) -> Outcome:
    """The best blocking of the user's fraction, and the best placing of factors on its columns."""
    n, k, q, points = problem.n, problem.k, problem.q, problem.points
    assert points is not None
    clear = ranking.classify(Layout(points, points)).estimable
    n_blockings = count_subspaces(k, q) if problem.n_held else count_candidates(k, q)
    if n_blockings << q > _LARGEST_EXACT_SCAN:
        if problem.rules.clear:
            status, mapping = find_embedding(problem.graph, algebra.graph_of(clear, n), clock)
            if status != FOUND:
                return impossible() if status == NONE else UNSETTLED
            problem = replace(problem, points=tuple(points[column] for column in mapping))
        return search_directly(problem, clock, effort, seeds)._replace(source=f"direct search on {GIVEN_FRACTION}")
    reordered, order = algebra.basis_first(points)
    zero = np.zeros(1, np.int64)
    fraction = Fractions(np.array([reordered], np.uint16), n_clear=zero + len(clear), tier=zero, line=zero)
    scan = partial(fit_fractions, problem.graph, fraction, k, q, aims=problem.aims, first_fit=effort.first_fit)
    # The user's own placing goes first, so that factors move only if that gains something.
    as_given, _ = scan(clock.share(0.5), pinned=[order.index(factor) for factor in range(n)])
    fit, finished = scan(clock, to_beat=as_given)
    if fit is None:
        return impossible() if finished else UNSETTLED
    return found(fit.layout, finished and not effort.first_fit, f"scan of {GIVEN_FRACTION}")


def unmoved(fraction: Fraction, layout: Layout, required: Sequence[Pair], rules: Rules) -> Layout | None:
    """The same runs and blocks with every factor on its own column, unless that loses something."""
    own = layout.permuted([layout.points.index(point) for point in fraction.points])
    if ranking.flaw(own, required, rules) or ranking.bias(own.points, required) > ranking.bias(layout.points, required):
        return None
    return own


def own_layout(request: RegularRequest) -> Layout:
    """The design that the request's block generators make."""
    assert request.fraction is not None and request.k is not None
    points = request.fraction.points
    effects = [product_of(points, generator.factors) for generator in request.block_generators]
    # The principal block holds the runs in which every generator has an even number of high factors.
    rows = algebra.dependencies(algebra.transpose(effects, request.k))
    return algebra.layout_from_rows(points, rows)
