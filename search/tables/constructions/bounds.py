"""A proven upper bound on the D-efficiency of any table for a problem.

Three facts are used throughout, for the information per run, M.

- Dropping a rule, or a way of blocking, or merging blocks, never lowers the best det M.
- Fischer's inequality: split the terms into sets, and det M is at most the product of the sets' determinants.
- The inequality of the means: the determinant for p degrees of freedom is at most (trace / p)^p.

The functions here bound log det M. Each holds alone, so the least of them is taken.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from math import exp, inf, log, prod

import numpy as np

from ...runtime.bits import Ints
from ..block_removal import indicators
from ..model_matrix import Floats, model_matrix
from ..problem import TableProblem
from ..terms import MEAN, Term, count_columns
from ..unit_cells import blockings_of
from .losses import least_crossed_loss, least_loss, least_squared_products, log_strata_bound, most_log_determinant
from .starts import count_excluded

_MOST_LISTED = 2048  # combinations of levels, in the bound for exclusions
_REWEIGHTINGS = 100
_REWEIGHTING_WORK = 100_000_000


def score_bound(problem: TableProblem) -> float:
    """No table for the problem scores higher by its criterion."""
    return problem.criterion.bound(d_bound(problem))


def d_bound(problem: TableProblem) -> float:
    """No table for the problem has a higher D-efficiency. So 0 proves that none estimates the terms."""
    n_columns = count_columns(problem.levels, problem.model_terms)
    if n_columns == 0:
        return 1.0
    if count_columns(problem.levels, problem.terms) > problem.runs - block_rank(problem):
        return 0.0
    for_exclusions = _for_exclusions(problem)
    if for_exclusions == -inf:
        return 0.0
    if problem.random_units:
        return min(1.0, exp(log_strata_bound(problem) / n_columns))
    return exp(min(_for_blocks(problem), _for_factorials(problem), for_exclusions, _for_done(problem)) / n_columns)


def block_rank(problem: TableProblem) -> int:
    """The degrees of freedom that the mean and the fixed blocks take."""
    blocks = np.column_stack([np.ones(problem.runs), *(indicators(one.labels) for one in problem.fixed_units)])
    return int(np.linalg.matrix_rank(blocks))


def _from_loss(loss: float, df: int, runs: int) -> float:
    share = 1 - loss / (df * runs)
    return df * log(share) if share > 1e-10 else -inf


def _for_blocks(problem: TableProblem) -> float:
    blockings = blockings_of(problem)
    all_sizes = [np.bincount(labels) for labels in blockings]
    two_level = [term for term in problem.terms if all(problem.levels[factor] == 2 for factor in term)]
    others = [[problem.levels[factor] for factor in term] for term in problem.terms if term not in two_level]
    total = sum(_for_one_term(levels, all_sizes) for levels in others)
    if not two_level:
        return total
    by_determinant = min(_by_signs(len(two_level), sizes) for sizes in all_sizes)
    return total + min(by_determinant, _by_cliques(two_level, blockings))


def _for_factorials(problem: TableProblem) -> float:
    """Two factors and their interaction are the main effect of one factor, whose levels are their combinations.

    The contrasts of both differ only by a rotation. That tightens the bound where combinations outnumber a block's
    runs. Take such pairs, the largest first, with no factor twice.
    """
    all_sizes = [np.bincount(labels) for labels in blockings_of(problem)]
    pairs = [term for term in problem.terms if term.is_pair and term.df(problem.levels) > 1]
    left, total = list(problem.terms), 0.0
    for first, second in sorted(pairs, key=lambda pair: -pair.df(problem.levels)):
        if (first,) in left and (second,) in left:
            left = [term for term in left if term not in ((first,), (second,), (first, second))]
            total += _for_one_term([problem.levels[first] * problem.levels[second]], all_sizes)
    return total + _for_blocks(replace(problem, terms=tuple(left))) if len(left) < len(problem.terms) else 0.0


def _for_one_term(levels: list[int], all_sizes: list[Ints]) -> float:
    """From its loss to blocks.

    Without blocks, a main effect's determinant is the product of its levels' uses, each over the mean use. That
    is greatest when they are as even as they can be.
    """
    runs = int(all_sizes[0].sum())
    loss = max(least_loss(levels, sizes) for sizes in all_sizes)
    bound = _from_loss(loss, prod(count - 1 for count in levels), runs)
    count = levels[0]
    if len(levels) > 1 or runs < count:
        return bound
    each, spare = divmod(runs, count)
    return min(bound, spare * log((each + 1) * count / runs) + (count - spare) * log(each * count / runs))


def _by_signs(n_terms: int, sizes: Ints) -> float:
    """For two-level terms, from the greatest determinant of columns of -1 and +1.

    With B for the blocks, det [B X]'[B X] = det B'B det X'WX. For a single block, B is a column of +1. For two, of
    sizes a and b, a column of signs joins it, and det B'B = 4 a b. More blocks are merged into two.
    """
    runs = int(sizes.sum())
    n_blocks = min(len(sizes), 2)
    if n_terms + n_blocks > runs:
        return -inf
    firsts = np.cumsum(sizes)[:-1]
    of_blocks = log(runs) if n_blocks == 1 else log((4 * firsts * (runs - firsts)).max())
    return most_log_determinant(runs, n_terms + n_blocks) - of_blocks - n_terms * log(runs)


def _by_cliques(terms: list[Term], blockings: list[Ints]) -> float:
    """For two-level terms, from their loss to blocks.

    Take some factors whose main effects and two-factor interactions are all terms. In a block, the sums of those
    terms are the inner products among the factors' columns and a column of +1. Those cannot all be 0 if the block
    is small, or its size no multiple of 4: in a block of 6, one of A, B and A:B is unbalanced.
    """
    runs = len(blockings[0])
    all_sizes = [np.bincount(labels) for labels in blockings]
    crossed = [least_crossed_loss(rows, columns) for rows, columns in combinations(blockings[1:], 2)]
    of_each = max([least_loss([2], sizes) for sizes in all_sizes] + crossed)
    total, n_left = 0.0, len(terms)
    for n_factors in _clique_sizes(terms):
        df = n_factors * (n_factors + 1) // 2
        losses = [sum(least_squared_products(n_factors + 1, k) / k for k in sizes.tolist()) for sizes in all_sizes]
        total += _from_loss(max(*losses, df * of_each), df, runs)
        n_left -= df
    return total + (_from_loss(n_left * of_each, n_left, runs) if n_left else 0.0)


def _clique_sizes(terms: Sequence[Term]) -> list[int]:
    """Split the main effects, greedily, into sets whose two-factor interactions are all terms."""
    pairs = {frozenset(term) for term in terms if term.is_pair}
    cliques: list[list[int]] = []
    for factor in sorted({term.factor for term in terms if term.is_main}):
        homes = [clique for clique in cliques if all(frozenset((factor, other)) in pairs for other in clique)]
        if homes:
            homes[0].append(factor)
        else:
            cliques.append([factor])
    return [len(clique) for clique in cliques]


def _for_exclusions(problem: TableProblem) -> float:
    """From the best mixture of the combinations that may be run, for the terms in a few factors.

    Let f be a run's q model columns, the mean among them. For any positive definite A, the inequality of the means
    gives det M <= det A (trace(M / A) / q)^q, and that trace is at most the greatest f' inverse(A) f. It is tightest
    where A is the information of the best mixture, which reweighting approaches.
    """
    if not problem.excluded:
        return 0.0
    factors = list(range(len(problem.levels)))
    if prod(problem.levels) > _MOST_LISTED:
        factors = sorted({factor for combination in problem.excluded for factor, _ in combination})
    if prod(problem.levels[factor] for factor in factors) > _MOST_LISTED:
        return 0.0
    points = allowed_points(problem, factors)
    inside = [term for term in problem.terms if term.is_within(factors)]
    outside = tuple(term for term in problem.terms if term not in inside)
    if len(points) == 0:
        return -inf
    rows = model_matrix(problem.levels, [MEAN, *inside], points)
    return _for_mixtures(rows) + _for_blocks(replace(problem, terms=outside))


def allowed_points(problem: TableProblem, factors: list[int]) -> Ints:
    """Each combination of these factors, which include all that are excluded, that may be run or has been."""
    shape = [problem.levels[factor] for factor in factors]
    points = np.zeros((prod(shape), len(problem.levels)), np.int64)
    points[:, factors] = np.indices(shape).reshape(len(shape), -1).T
    points = points[count_excluded(problem, points) == 0]
    return points if problem.done is None else np.vstack([points, problem.done])


def _for_mixtures(rows: Floats) -> float:
    n_points, n_columns = rows.shape
    if np.linalg.matrix_rank(rows) < n_columns:
        return -inf
    shares = np.full(n_points, 1 / n_points)
    best = 0.0
    for _ in range(min(_REWEIGHTINGS, 1 + _REWEIGHTING_WORK // (n_points * n_columns**2))):
        information = rows.T @ (shares[:, None] * rows)
        variances = (rows @ np.linalg.inv(information) * rows).sum(axis=1) / n_columns
        best = min(best, np.linalg.slogdet(information)[1] + n_columns * log(variances.max()))
        shares = shares * variances
    return float(best)


def _for_done(problem: TableProblem) -> float:
    """From the information of the runs that are done, and the most that the new runs can add.

    What they add has a rank of at most their number, less the new blocks. Its trace is at most the trace that a whole
    table can have, less what is there; or, if they lie in new blocks, what those can have. By Fiedler's inequality,
    the determinant is greatest if that trace goes to level up the smallest eigenvalues.
    """
    if problem.done is None or not problem.n_done:
        return 0.0
    rows = model_matrix(problem.levels, problem.terms, problem.done)
    term_levels = [[problem.levels[factor] for factor in term] for term in problem.terms]
    best = 0.0
    for labels in blockings_of(problem):
        old, new = labels[: problem.n_done], labels[problem.n_done :]
        members = indicators(old)
        within = rows - members @ (members.T @ rows / members.sum(axis=0)[:, None])
        roots = np.maximum(np.linalg.eigvalsh(within.T @ within), 0)
        n_new_blocks = len(np.setdiff1d(new, old))
        is_apart = n_new_blocks == len(np.unique(new))
        sizes = np.unique(new if is_apart else labels, return_counts=True)[1]
        trace = sizes.sum() * len(roots) - sum(least_loss(levels, sizes) for levels in term_levels)
        roots = _levelled_up(roots, trace if is_apart else trace - roots.sum(), len(new) - n_new_blocks)
        if roots.min() < 1e-10 * problem.runs:
            return -inf
        best = min(best, float(np.log(roots / problem.runs).sum()))
    return best


def _levelled_up(roots: Floats, amount: float, count: int) -> Floats:
    """Raise the smallest of the first `count` roots, which rise, to a common level that uses the amount."""
    lowest = roots[:count]
    if len(lowest) == 0:
        return roots
    level = ((amount + np.cumsum(lowest)) / np.arange(1, len(lowest) + 1)).min()
    return np.concatenate([np.maximum(lowest, level), roots[count:]])
