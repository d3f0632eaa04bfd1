"""Plain least squares on a run sheet's numbers, for any levels and strata. It shares no code with the package."""

from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd


def contrasts(sheet, term):
    """Helmert contrasts, scaled to a mean square of 1 over the levels."""
    columns = [np.ones(len(sheet))]
    for name in term:
        codes, levels = pd.factorize(sheet[name], sort=True)
        own = [((codes == j) * j - (codes < j)) * np.sqrt(len(levels) / (j * j + j)) for j in range(1, len(levels))]
        columns = [column * contrast for column in columns for contrast in own]
    return np.column_stack(columns)


def indicators(sheet, names):
    return np.column_stack([np.ones(len(sheet)), *(pd.get_dummies(sheet[name]).to_numpy(float) for name in names)])


def two_factor_model(names):
    return [*((name,) for name in names), *combinations(names, 2)]


def model_matrix(sheet, terms):
    return np.hstack([contrasts(sheet, term) for term in terms])


def rank(sheet, terms, blocks):
    return np.linalg.matrix_rank(np.hstack([indicators(sheet, blocks), model_matrix(sheet, terms)]))


def information(sheet, terms, blocks=("block",), units=(), ratio=1):
    """Beside fixed `blocks` and random `units`. With units alone, the mean is a term."""
    same = (np.equal.outer(sheet[name].to_numpy(), sheet[name].to_numpy()) for name in units)
    weights = np.linalg.inv(reduce(lambda total, part: total + ratio * part, same, np.eye(len(sheet))))
    if units and not blocks:
        terms = [(), *terms]
    else:
        fixed = weights @ indicators(sheet, blocks)
        weights = weights - fixed @ np.linalg.pinv(indicators(sheet, blocks).T @ fixed, 1e-10) @ fixed.T
    return model_matrix(sheet, terms).T @ weights @ model_matrix(sheet, terms)


def d_efficiency(sheet, terms, blocks=("block",), units=(), ratio=1, beside=()):
    """`beside` are further terms that are fitted, estimable or not."""
    matrix = information(sheet, [*terms, *beside], blocks, units, ratio) / len(sheet)
    count = len(matrix) - sum(contrasts(sheet, term).shape[1] for term in beside)
    of_mean = [matrix[0, 0]] if units and not blocks else []
    if of_mean:  # it is no estimate that the further terms could spoil
        matrix, count = matrix[1:, 1:] - np.outer(matrix[0, 1:], matrix[0, 1:]) / matrix[0, 0], count - 1
    shared = matrix[:count, count:]
    taken = shared @ np.linalg.pinv(matrix[count:, count:], 1e-9, hermitian=True) @ shared.T
    roots = np.append(np.linalg.eigvalsh(matrix[:count, :count] - taken), of_mean)
    return 0 if roots.min() < 1e-9 else np.exp(np.log(roots).mean())


def efficiencies(sheet, terms, blocks=("block",)):
    """Of the terms that are estimable whole."""
    matrix = information(sheet, terms, blocks)
    roots, vectors = np.linalg.eigh(matrix)
    inverse = vectors[:, roots > 1e-8] / roots[roots > 1e-8] @ vectors[:, roots > 1e-8].T
    owners = np.array([place for place, term in enumerate(terms) for _ in contrasts(sheet, term).T])
    whole = np.diag(inverse @ matrix) > 1 - 1e-8
    return {
        term: 1 / (len(sheet) * np.diag(inverse)[own].mean())
        for place, term in enumerate(terms)
        if whole[own := owners == place].all()
    }
