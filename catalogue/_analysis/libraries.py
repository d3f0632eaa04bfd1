"""The parts of scipy that the analysis uses. It is an extra, and slow to load."""

from typing import Any

from .._model.errors import optional_module


def distributions() -> Any:
    return optional_module("scipy.stats", "analysis", "The analysis")


def special() -> Any:
    return optional_module("scipy.special", "analysis", "The analysis")


def optimizers() -> Any:
    return optional_module("scipy.optimize", "analysis", "The analysis")
