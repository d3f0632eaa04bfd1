"""The baseline: the paper's Example 9 in plain NumPy, trying every allocation of columns to X^I."""

from itertools import combinations

import numpy as np


def best_per_profile(points, q):
    """The most estimable interactions for each profile of one fraction."""
    points, k = np.array(points), max(points).bit_length()
    allocations = np.indices((1,) + (2**q - 1,) * (k - 1)).reshape(k, -1).T + 1
    columns = np.zeros((len(allocations), len(points)), np.int64)
    for j in range(k):
        columns ^= allocations[:, j, None] * (points >> j & 1)
    columns = columns[(columns != 0).all(axis=1)]
    sizes = (columns[:, :, None] == np.arange(2**q)).sum(axis=1)
    odd = np.array([[(u & v).bit_count() % 2 for u in range(1, 2**q)] for v in range(2**q)])
    full_rank = (sizes @ odd).all(axis=1)
    a, b = np.array(list(combinations(range(len(points)), 2))).T
    clear = np.bincount(points[a] ^ points[b])[points[a] ^ points[b]] == 1
    counts = ((columns[:, a] != columns[:, b]) & clear).sum(axis=1)[full_rank]
    profiles, which = np.unique(np.sort(sizes[full_rank]), axis=0, return_inverse=True)
    return {tuple(profile): int(counts[which.ravel() == i].max()) for i, profile in enumerate(profiles.tolist())}
