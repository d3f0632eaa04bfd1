"""The quadratic model in plain NumPy, and the reference requests for response surfaces."""

import csv
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np


def indicators(labels):
    return np.equal.outer(np.asarray(labels), np.unique(labels)).astype(float)


def model_of(x, categories=()):
    """The mean, main effects, squares and two-factor interactions, in no special coding."""
    mains = [column[:, None] for column in x.T] + [one[:, 1:] for one in categories]
    pairs = [np.einsum("ri,rj->rij", a, b).reshape(len(x), -1) for a, b in combinations(mains, 2)]
    return np.column_stack([np.ones(len(x)), *mains, x**2, *pairs])


def prediction_variance(sheet, numeric, categories=(), blocks=None, plots=None):
    """Integrated over the region by Gauss's rule of three points, which is exact for these polynomials."""
    marks = [indicators(sheet[name].to_numpy()) for name in categories]
    model, runs = model_of(sheet[numeric].to_numpy(float), marks), len(sheet)
    width = model.shape[1]
    if blocks is not None:
        model = np.hstack([model, (indicators(blocks) - indicators(blocks).mean(axis=0))[:, 1:]])
    covariance = np.eye(runs) + (0 if plots is None else indicators(plots) @ indicators(plots).T)
    variances = np.linalg.inv(model.T @ np.linalg.solve(covariance, model))[:width, :width]
    nodes, weights = np.polynomial.legendre.leggauss(3)
    shape = [3] * len(numeric) + [one.shape[1] for one in marks]
    grid = np.indices(shape).reshape(len(shape), -1).T
    points = model_of(nodes[grid[:, : len(numeric)]], [indicators(column) for column in grid[:, len(numeric) :].T])
    return np.average((points @ variances * points).sum(axis=1), weights=weights[grid[:, : len(numeric)]].prod(axis=1))


def _within(columns, labels):
    return columns - indicators(labels) @ np.linalg.lstsq(indicators(labels), columns, rcond=None)[0]


def rank_beside_blocks(columns, labels):
    return np.linalg.matrix_rank(_within(columns, labels), 1e-8)


def bias_of_slopes(x, labels):
    """The most that a slope shares with a square or a two-factor interaction, within blocks."""
    return np.abs(_within(x, labels).T @ model_of(x)[:, 1 + x.shape[1] :]).max()


class SurfaceRequest(NamedTuple):
    id: str
    kind: str
    numeric: list
    categories: dict
    block_sizes: list
    hard_to_change: list
    best_known: float
    pyoptex: float
    pyoptex_s: float

    @property
    def arguments(self):
        size = {"block_size": self.block_sizes} if self.block_sizes[1:] else {"runs": self.block_sizes[0]}
        factors = dict.fromkeys(self.numeric, (-1, 1)) | self.categories
        return {"factors": factors, "quadratic": True, "require": "all", "hard_to_change": self.hard_to_change, **size}

    def variance_of(self, sheet):
        units = {"plots" if self.hard_to_change else "blocks": sheet.block.to_numpy()}
        return prediction_variance(sheet, self.numeric, list(self.categories), **units)


def surface_requests():
    with (Path(__file__).parent / "reference" / "surfaces.csv").open() as file:
        return [
            SurfaceRequest(
                row["id"],
                row["kind"],
                [f"X{number + 1}" for number in range(int(row["numeric"]))],
                {f"C{number}": tuple("abcdef"[: int(n)]) for number, n in enumerate(row["categories"].split(), 1)},
                [int(size) for size in row["block_sizes"].split()],
                row["hard_to_change"].split(),
                *(float(row[name]) for name in ("best_known", "pyoptex", "pyoptex_s")),
            )
            for row in csv.DictReader(file)
        ]
