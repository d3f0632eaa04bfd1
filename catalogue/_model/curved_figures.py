"""What is measured of plans with squares alone."""

import numpy as np

from ..search.tables.block_removal import Blocks
from ..search.tables.criteria import I_CRITERION
from ..search.tables.problem import block_differences
from ..search.tables.terms import Term, model_terms
from .linear import model_columns, pseudo_inverse
from .plan import Plan


def is_surface(plan: Plan) -> bool:
    """Whether the whole quadratic model was asked for. Any other plan with squares is a screen."""
    return bool(plan.factors.quadratic) and len(plan.asked) == len(plan.all_terms)


def prediction_variance(plan: Plan) -> float:
    """The mean over the region, for the whole quadratic model, over a run's variance; infinite if not estimable.

    In the region each quadratic factor is uniform on its range, and the levels of the others are equally likely.
    The response is averaged over the fixed blocks, and each random stratum adds the plan's variance ratio.
    """
    runs, quadratic = plan.table, plan.factors.quadratic
    columns = model_columns(runs, model_terms(len(runs.n_levels), plan.kept, quadratic=quadratic))
    model = columns.matrix()
    for place, term in enumerate(columns.terms):  # into Legendre's polynomials, which are orthonormal over the region
        if term.is_square:
            model[:, place] = np.sqrt(5) * (3 * model[:, place] - 1) / 2
        else:
            model[:, place] *= np.sqrt(3) ** sum(factor in quadratic for factor in term)
    model = np.column_stack([np.ones(len(runs)), model])
    units = Blocks(runs.random, len(runs), plan.variance_ratio, keeps_mean=True)
    information = model.T @ units.take_out(model)
    if runs.fixed:
        blocks = block_differences(runs.fixed)
        weighted = units.take_out(blocks)
        shared = weighted.T @ model
        information -= shared.T @ np.linalg.pinv(blocks.T @ weighted, 1e-10, hermitian=True) @ shared
    score = I_CRITERION.score(information)
    return round(len(information) / score, 12) if score else np.inf


def effect_errors(plan: Plan) -> dict[Term, float]:
    """The standard error over that of a run, for each term asked for that has one degree of freedom.

    An effect is the change over the range of its column: from low to high, or for a square from the middle to the ends.
    """
    runs = plan.table
    columns = model_columns(runs, plan.terms)
    covariance, _ = pseudo_inverse(columns.products(runs.strata, plan.variance_ratio).within, 1e-8 * len(runs))
    variances = dict(zip(columns.terms, np.diag(covariance).tolist(), strict=True))
    return {term: 2 * term.reach * variances[term] ** 0.5 for term in plan.asked if term.df(runs.n_levels) == 1}


def is_definitive_screen(plan: Plan) -> bool:
    """Whether the quadratic factors are at the centre or in mirror pairs, each at its middle in just one pair."""
    settings = plan.table.settings[:, plan.factors.quadratic]
    paired = settings[settings.any(axis=1)]
    rows, counts = np.unique(paired, axis=0, return_counts=True)
    is_folded = np.array_equal(rows, -rows[::-1]) and np.array_equal(counts, counts[::-1])
    products = paired.T.astype(float) @ paired
    is_orthogonal = not np.triu(products, 1).any()
    is_middle = np.unique(plan.table.settings[settings.any(axis=1)], axis=0)[:, plan.factors.quadratic] == 0
    has_one_middle = (is_middle.sum(axis=0) == 2).all() and (is_middle.sum(axis=1) <= 1).all()
    return bool(len(plan.factors.quadratic) > 2 and is_folded and is_orthogonal and has_one_middle)
