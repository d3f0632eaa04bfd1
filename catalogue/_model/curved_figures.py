"""What is measured of plans with squares alone."""

import numpy as np

from ..search.tables.block_removal import Blocks
from ..search.tables.criteria import I_CRITERION
from ..search.tables.problem import block_differences
from ..search.tables.terms import model_terms
from .linear import model_columns
from .plan import Plan


def is_surface(plan: Plan) -> bool:
    """Whether the whole quadratic model was asked for. Any other plan with squares is a screen."""
    return bool(plan.factors.quadratic) and len(plan.asked) == len(plan.all_terms)


def prediction_variance(plan: Plan) -> float:
    """The mean over the region, for the whole quadratic model, as a multiple of a run's variance. Infinite if that
    model is not estimable.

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
