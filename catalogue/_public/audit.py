"""Checking a run sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._arguments.request_arguments import read_clear
from .._arguments.sheet_arguments import read_sheet
from .._model.assessment import assess
from .._model.files import FilePath
from .._model.names import Names
from .._model.observed import AuditResult, Observed
from .._model.plan import Plan
from .._notation.interactions import read_interactions
from .._planning.auditing import audit, best_table
from .._report.audit_summary import audit_summary, audit_warnings
from .._tables.store import open_catalogue
from ..search.tables.terms import Term
from .design_class import Design, as_design

if TYPE_CHECKING:
    import pandas as pd

    from .experiment_class import Experiment


class Audit(AuditResult):
    """What a run sheet can estimate. Get one from `check`; printing it gives a summary.

    An effect is estimable if least squares can estimate it from the runs other than centre points,
    beside blocks, all main effects and all two-factor interactions. Each two-factor interaction is in
    exactly one of `estimable`, `confounded`, `aliased` and `partial`.

    Attributes
    ----------
    factors, other_columns : tuple of str
        The columns taken as factors, and those taken as responses or notes.
    roles : dict
        What each column was taken as.
    hard_to_change : tuple of str
        The factors that are constant within whole plots on purpose.
    runs, blocks, center_points, error_df : int
        `runs` leaves out the centre points.
    block_size : int or None
        None if blocks differ in size.
    regular : bool
        Whether the runs are a regular two-level fraction, equally replicated, in regular blocks. Replicates may be
        blocked differently.
    resolution : int or None
        None for a full factorial or an irregular sheet.
    estimable, confounded, aliased, partial : tuple of pairs of names
        Estimable; constant within blocks; equal to another effect; and lost to a mixture of effects.
    efficiency : dict
        For each estimable effect, such as ``("A",)`` or ``("A", "B")``, 1 / (runs x variance). It is 1 in a
        regular design. The names "A" and "A:B" work as keys too.
    d_efficiency : float
        The geometric mean of the information per run on the terms asked for and, unless `clear` is False, the
        other estimable ones. It is 1 if they are orthogonal, and 0 if the sheet is not `ok`.
    alias_chains : tuple
        Sets of effects that cannot be told apart. A main effect is a tuple of one name. The summary adds their signs.
    lost_main_effects : tuple of str
        Factors whose main effect is not estimable.
    required, missing : tuple of tuples of names
        The interactions asked for, and those of them that are not estimable.
    clear : bool
        False if the interactions that are not required were taken as negligible.
    warnings : tuple of str
    better : Design or None
        A regular design that ranks higher in as many runs and blocks, if one was found. For any other
        table of runs, see the summary and `best_d_efficiency`.
    better_replicates : int
        The copies of `better` that make up those runs.
    proven_best : bool
        Whether the sheet meets the request, and it is proven that no regular design of its size, in one copy
        or several identical ones, ranks higher.

    Examples
    --------
    >>> audit = check(design(4, runs=16).run_sheet(seed=1).iloc[1:])
    >>> audit.ok, audit.regular, round(audit.efficiency["A:B"], 2)
    (True, False, 0.89)
    """

    better: Design | None

    @property
    def best_d_efficiency(self) -> float | None:
        """The `d_efficiency` of the best plan that a short search finds in the same blocks, or None if it finds none.

        That plan may be the sheet itself. One that estimates more interactions ranks higher, even at a lower figure.
        """
        return assess(self._best_table).d_efficiency if self._best_table else None

    @cached_property
    def _best_table(self) -> Plan | None:
        return best_table(self, open_catalogue(self._catalogue))

    def __repr__(self) -> str:
        return audit_summary(self, self._best_table)


def check(
    sheet: pd.DataFrame | FilePath,
    *,
    require: Any = (),
    factors: str | Sequence[str] | None = None,
    block: str | Sequence[str] | None = None,
    design: Design | Experiment | FilePath | None = None,
    worksheet: str | None = None,
    repeats: str | Sequence[str] | None = None,
    clear: bool | None = None,
    encoding: str | None = None,
    catalogue: FilePath | None = None,
) -> Audit:
    """Audit a two-level run sheet from any program, from its numbers alone.

    Parameters
    ----------
    sheet : DataFrame, or the path of a CSV, TSV or xlsx file
        A row per run.
    require : optional
        Interactions to test, as for `design`. The default is those of a design saved with the sheet.
    factors, block : names, optional
        The factor columns and the block column or columns, where they should not be guessed.
        ``block="none"`` says that there are no blocks. `block` may be a structure, such as ``"Day * Machine"``
        or ``"Rep / Plot"``, in which a factor may name its own units.
    design : Design, Experiment or the path of a saved one, optional
        The plan that the sheet comes from. The default is the one saved with the file, or carried by a
        DataFrame from `run_sheet`.
    worksheet : str, optional
        The worksheet that holds the runs, where several could.
    repeats : names, optional
        The column that numbers repeated measurements of each run, or the columns that hold them.
        ``repeats="none"`` says that every row is a run.
    clear : bool, optional
        If False, the interactions that are not required are negligible. The default is True, unless a
        design saved with the sheet says otherwise.
    encoding : str, optional
        Of a text file that is not Unicode.
    catalogue : path, optional
        As for `design`.

    Examples
    --------
    >>> sheet = design(5, runs=16, block_size=4, require="A:*").run_sheet(seed=1)
    >>> check(sheet, require="AB").ok
    True
    """
    observed = read_sheet(
        sheet, factors=factors, block=block, design=design, worksheet=worksheet, repeats=repeats, encoding=encoding
    )
    return audited(observed, require, clear, catalogue)


def names_in(sheet: Observed) -> Names:
    return Names(sheet.factors.names, sheet.other_names)


def audited(sheet: Observed, require: Any, clear: bool | None, catalogue: FilePath | None) -> Audit:
    required = tuple(map(Term, read_interactions(require, names_in(sheet)))) or sheet.plan.kept
    rules = sheet.plan.rules
    if clear is not None:
        rules = replace(rules, clear=read_clear(clear))
    result = audit(sheet, required, rules, open_catalogue(catalogue))
    better = as_design(result.better) if result.better else None
    warnings = (*result.warnings, *audit_warnings(result))
    return replace(Audit(**vars(result)), better=better, warnings=warnings, _catalogue=catalogue)
