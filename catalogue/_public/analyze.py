"""`analyze`: from a filled-in run sheet and the arguments to an `Analysis`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from .._analysis.lenth import ALPHA, read_share
from .._analysis.modelling import NamedModel
from .._analysis.results import Wanted
from .._analysis.transforms import UnusableResponse, read_transform
from .._arguments.sheet_arguments import read_sheet
from .._model.files import FilePath
from .._model.observed import Observed, Role
from .._notation.interactions import read_terms
from ..search.tables.terms import Term
from .analysis import Analysis
from .audit import names_in
from .rival_readings import analyse_readings

if TYPE_CHECKING:
    import pandas as pd

    from .design_class import Design
    from .experiment import Experiment


def analyze(
    sheet: pd.DataFrame | FilePath,
    response: str | None = None,
    *,
    factors: str | Sequence[str] | None = None,
    block: str | Sequence[str] | None = None,
    terms: Any = None,
    quadratic: bool | str | Sequence[str] | None = None,
    alpha: float = ALPHA,
    transform: str | None = None,
    covariates: str | Sequence[str] = (),
    trials: str | int | None = None,
    repeats: str | Sequence[str] | None = None,
    design: Design | Experiment | FilePath | None = None,
    worksheet: str | None = None,
    cells: str | None = None,
    stack: str | Sequence[str] | None = None,
    encoding: str | None = None,
) -> Analysis:
    """Estimate and test the effects in a filled-in run sheet from any program.

    The model has the blocks, all main effects, all two-factor interactions and, if there are centre
    points, curvature. Each alias chain is one term, and each term is tested in its own stratum. A higher
    interaction joins the model where the sheet shows that it is real.

    Parameters
    ----------
    sheet : DataFrame, or the path of a CSV, TSV or xlsx file
        With a row per run.
    response : str
        The column of results. Runs without one are left out. It may be left out if `repeats` or `stack` lists columns.
    factors, block : names, optional
        The factor columns and the block columns, where they should not be guessed. `block` may be a structure,
        such as ``"Day * Machine"`` or ``"Rep / Plot"``, in which a factor may name its own units.
        ``"Lamp=L-|L+, Drill"`` also puts the levels of a factor in order.
    terms : optional
        Another model, such as ``"A + B + A:B"`` or ``"A*B*C"``. Blocks and curvature stay in it. If it
        names interactions alone, all main effects are added. ``"auto"`` reduces the model to what is active,
        keeping heredity, and ``"saturated"`` fits every contrast.
    quadratic : bool or names, optional
        The numeric factors that get a slope and a square; True gives them to all, and False to none. By default
        those of the saved design have them, those of a sheet that can only be a response surface, and those that
        are squared in `terms`, as in ``"A + B + A^2"``.
    alpha : float
        The level of the tests. 0.05 gives 95% limits.
    transform : {"log", "sqrt", "inverse", "logit", "auto"}, optional
        Analyse the response on another scale. ``"auto"`` takes the one that Box-Cox suggests, if any.
    covariates : names, optional
        Measured columns to adjust for, or ``"run order"`` for a drift.
    trials : str or int, optional
        The column that the response is a count out of, or that number. Such a response gets a logistic fit,
        as one of 0 and 1 does.
    repeats : names, optional
        The column that numbers repeated measurements of each run, or the columns that hold them. Their mean is
        analysed, and the log of their spread is a response too. ``"none"`` says that every row is a run,
        and ``"all"`` that rows with equal settings are one.
    design : Design, Experiment or the path of a saved one, optional
        The plan that the sheet comes from. The default is the one saved with the file, or carried by a
        DataFrame from `run_sheet`.
    worksheet : str, optional
        The worksheet that holds the runs, where several could.
    cells, stack : optional
        As for `check`. `response` then names the stacked results.
    encoding : str, optional
        Of a text file that is not Unicode.

    Raises
    ------
    ValueError
        If the sheet cannot be read, or the response is text, constant or empty.
    ImportError
        Without the `analysis` extra.

    Examples
    --------
    >>> sheet = design(4, runs=16, block_size=8).run_sheet(seed=1)
    >>> sheet["y"] = 50 + 4 * sheet.A + 3 * sheet.A * sheet.B + 10 * sheet.block + sheet.D * sheet.C * sheet.B
    >>> effects = analyze(sheet, "y").effects
    >>> effects.effect[effects.p < 0.05].round(6).to_dict()
    {'A': 8.0, 'A:B': 6.0}
    """
    observed, wanted = read_for_analysis(
        sheet,
        () if response is None else [response],
        terms=terms,
        alpha=alpha,
        transform=transform,
        factors=factors,
        block=block,
        design=design,
        worksheet=worksheet,
        cells=cells,
        stack=stack,
        encoding=encoding,
        repeats=repeats,
        covariates=covariates,
        trials=trials,
        quadratic=quadratic,
    )
    names = observed.named_responses or tuple(observed.repeats)  # the mean of repeated measurements needs no name
    if len(names) != 1:
        raise ValueError("Name the column of results, as in analyze(sheet, 'Yield').")
    try:
        results = analyse_readings(observed, names[0], wanted)
    except UnusableResponse as refusal:
        raise ValueError(str(refusal)) from None
    return Analysis(**{field.name: getattr(results, field.name) for field in fields(results)})


def read_for_analysis(
    sheet: Any, responses: Any, *, terms: Any = None, alpha: float = ALPHA, transform: Any = None, **reading: Any
) -> tuple[Observed, Wanted]:
    """The sheet, and the analysis that is wanted of its responses. The other arguments are those of `analyze`."""
    level, scale = read_share("alpha", alpha), read_transform(transform)
    observed = read_sheet(sheet, responses=responses, **reading)
    model, factors = _read_model(terms, observed), observed.factors
    squared = {term.factor for term in model if term.is_square} if isinstance(model, tuple) else set()
    if squared.difference(factors.quadratic):
        observed = observed.reread(quadratic=factors.names_in(sorted({*squared, *factors.quadratic})))
    given = reading | {"terms": terms, "transform": transform, "alpha": None if level == ALPHA else level}
    if isinstance(model, tuple) and not isinstance(terms, str):
        given["terms"] = " + ".join(map(factors.term_name, model))
    return _with_its_command(observed, sheet, given), Wanted(model, level, scale)


def _with_its_command(observed: Observed, sheet: Any, arguments: dict[str, Any]) -> Observed:
    """So that the next step can be given as a command."""
    given = {
        name: os.fspath(value) if isinstance(value, os.PathLike) else value
        for name, value in arguments.items()
        if value is not None and not (name == "covariates" and not len(value))
    }
    is_file = isinstance(sheet, str | os.PathLike) and os.path.isfile(sheet)
    return replace(observed, source=os.fspath(sheet) if is_file else "", given=given)


def _read_model(terms: Any, sheet: Observed) -> tuple[Term, ...] | NamedModel | None:
    if terms is None:
        return None
    if isinstance(terms, str) and terms not in sheet.factors.names:
        for choice in NamedModel:
            if terms.strip().lower() == choice.value:
                return choice
    always_fitted = (Role.BLOCK, Role.REPLICATE, Role.WHOLE_PLOT, Role.CENTRE_MARK, Role.COVARIATE)
    passed_over = [heading for heading, role in sheet.roles.items() if role in always_fitted]
    if not (found := read_terms(terms, names_in(sheet), [*passed_over, "curvature"])):
        raise ValueError('The model has no terms. Name some, as in "A + B + A:B", or leave out --terms (terms=).')
    return found
