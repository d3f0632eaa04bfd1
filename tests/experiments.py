"""Sheets with simulated results, built without the product."""

from itertools import product

import numpy as np
import pandas as pd


def factorial(names, copies=1, **generators):
    """`generators` are such as E="ABC" or E="-ABC"."""
    sheet = pd.DataFrame(list(product((-1, 1), repeat=len(names))) * copies, columns=list(names))
    for name, word in generators.items():
        sheet[name] = column(sheet, word)
    return sheet


def column(sheet, word):
    return sheet[list(word.lstrip("-"))].prod(axis=1) * (-1 if word.startswith("-") else 1)


def blocked(sheet, *words_by_copy):
    """Each copy gets blocks of its own, from its own words: "AB CD", or "" for one block."""
    copies = []
    for words in words_by_copy:
        first = 1 + (copies[-1].block.max() if copies else 0)
        copies.append(
            sheet.assign(block=first + sum((column(sheet, w) > 0) * 2**i for i, w in enumerate(words.split())))
        )
    return pd.concat(copies, ignore_index=True)


def with_centre_points(sheet, per_block):
    points = pd.DataFrame({"block": np.repeat(sheet.block.unique(), per_block)})
    return pd.concat([sheet, points], ignore_index=True).fillna(0).astype(int)


def results(sheet, random, block_sigma=0, by="block", **coefficients):
    """Noise of standard deviation 1, plus the terms given as A=2 or AB=-1, plus a random level for each block."""
    values = 50 + random.normal(size=len(sheet)) + sum(size * column(sheet, w) for w, size in coefficients.items())
    if block_sigma:
        values += random.normal(0, block_sigma, sheet[by].max() + 1)[sheet[by]]
    return values


def with_results(sheet, seed=0, **model):
    return sheet.assign(y=results(sheet, np.random.default_rng(seed), **model))


def split_plot(copies=2):
    """A and B are hard to change: four whole plots of four runs in each copy."""
    return blocked(factorial("ABCD"), *["A B"] * copies).rename(columns={"block": "WP"})


def plackett_burman(names):
    first = [1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1]
    rows = np.array([*(np.roll(first, shift) for shift in range(11)), [-1] * 11])
    return pd.DataFrame(rows[:, : len(names)], columns=list(names))


def definitive_screen(names, prime):
    """Paley's conference matrix, its mirror image and a centre run: 2 * prime + 3 runs."""
    squares = {number**2 % prime for number in range(1, prime)}
    signs = [0, *(1 if number in squares else -1 for number in range(1, prime))]
    rows = np.array([[0] + [1] * prime, *([signs[-1], *np.roll(signs, shift)] for shift in range(prime))])
    return pd.DataFrame(np.vstack([rows, -rows, 0 * rows[0]])[:, : len(names)], columns=list(names))
