"""Eight runs of three factors, and short ways to vary and read them."""

import io
from itertools import product

import numpy as np
import pandas as pd

from blockfactorial._arguments.sheet_arguments import read_sheet

RESULTS = [51.2, 47.9, 55.4, 60.3, 42.8, 49.1, 58.6, 45.5]


def read(sheet, factors=None, block=None, **options):
    return read_sheet(io.StringIO(sheet) if isinstance(sheet, str) else sheet, factors=factors, block=block, **options)


def cube(names="ABC"):
    return pd.DataFrame([run[::-1] for run in product([-1, 1], repeat=len(names))], columns=list(names))


def two(signs, low, high):
    return signs.map({-1: low, 1: high})


def measured(frame):
    return frame.assign(Strength=np.random.default_rng(1).normal(50, 5, len(frame)).round(1))


def roles(sheet):
    return {heading: role.value for heading, role in sheet.roles.items()}


def said(sheet):
    return "\n".join(sheet.warnings)


F = cube()
ABC = F.A * F.B * F.C
