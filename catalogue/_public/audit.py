"""`check`, and its `Audit`: the view of a plan that was read from a run sheet."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._arguments.request_arguments import read_clear
from .._arguments.sheet_arguments import read_sheet
from .._model.assessment import Assessment, assess
from .._model.factors import NamePair
from .._model.files import FilePath
from .._model.names import Names
from .._model.observed import Observed, Role
from .._model.plan import Plan
from .._notation.interactions import read_second_order
from .._planning.auditing import Alternative, best_alternative, best_table
from .._report.audit_summary import audit_summary, audit_warnings
from .._tables.store import open_catalogue
from ..search.tables.terms import Term
from .design_class import Design, as_design
from .plan_view import Efficiencies

if TYPE_CHECKING:
    import pandas as pd

    from .experiment import Experiment


# What an audit says: the keys of its JSON in their order, and what makes two audits equal.
FINDINGS = (
    *("ok", "factors", "other_columns", "runs", "blocks", "block_size", "center_points", "regular", "resolution"),
    *("estimable", "confounded", "aliased", "partial", "alias_chains", "lost_main_effects", "required", "missing"),
    *("warnings", "better", "proven_best", "better_replicates", "efficiency", "error_df", "clear", "hard_to_change"),
    *("roles", "d_efficiency"),
)


class Audit:
    """What a run sheet can estimate. Get one from `check`; printing it gives a summary.

    An effect is estimable if least squares can estimate it from the runs other than centre points,
    beside blocks, all main effects and all two-factor interactions. Each two-factor interaction is in
    exactly one of `estimable`, `confounded`, `aliased` and `partial`.

    Two names mean something else in an `Experiment`. `runs` leaves out the centre points here, and counts them there.
    With ``clear=False``, `estimable` has the required interactions here, and there only those that are clear.

    Examples
    --------
    >>> audit = check(design(4, runs=16).run_sheet(seed=1).iloc[1:])
    >>> audit.ok, audit.regular, round(audit.efficiency["A:B"], 2)
    (True, False, 0.89)
    """

    def __init__(self, sheet: Observed, rival: Alternative | None, catalogue: FilePath | None) -> None:
        self._sheet, self._plan, self._catalogue = sheet, sheet.plan, catalogue
        self._rival = rival  # the best regular design of the sheet's size

    @property
    def ok(self) -> bool:
        """Whether every main effect and every required interaction is estimable."""
        return not self._found.missing

    @property
    def factors(self) -> tuple[str, ...]:
        """The columns taken as factors."""
        return self._plan.factors.names

    @property
    def other_columns(self) -> tuple[str, ...]:
        """The columns taken as responses or notes."""
        return tuple(name for name, role in self._sheet.roles.items() if role in (Role.RESPONSE, Role.NOTE))

    @property
    def roles(self) -> dict[str, str]:
        """What each column was taken as."""
        return self._sheet.roles_in_words

    @property
    def hard_to_change(self) -> tuple[str, ...]:
        """The factors that are constant within whole plots on purpose."""
        return self._plan.factors.names_in(self._plan.held_factors)

    @property
    def runs(self) -> int:
        """Without the centre points, which `Experiment.runs` counts."""
        return sum(self._plan.block_sizes)

    @property
    def blocks(self) -> int:
        """The blocks that hold those runs."""
        return len(self._plan.block_sizes)

    @property
    def block_size(self) -> int | None:
        """Without centre points. None if blocks differ in size."""
        return self._plan.block_size

    @property
    def center_points(self) -> int:
        """Of all blocks together."""
        return self._plan.runs - self.runs

    @property
    def error_df(self) -> int:
        """The degrees of freedom for error within blocks."""
        return self._found.error_df

    @property
    def regular(self) -> bool:
        """Whether the runs are a regular two-level fraction, equally replicated, in regular blocks.

        Replicates may be blocked differently.
        """
        return self._found.fraction is not None

    @property
    def resolution(self) -> int | None:
        """None for a full factorial or an irregular sheet."""
        return self._found.fraction.resolution if self._found.fraction else None

    @property
    def estimable(self) -> tuple[NamePair, ...]:
        """With ``clear=False`` the required interactions count though not clear, unlike in an `Experiment`."""
        return self._pairs(self._found.efficiency)

    @property
    def confounded(self) -> tuple[NamePair, ...]:
        """The interactions that are constant within blocks."""
        return self._pairs(self._found.confounded_pairs)

    @property
    def aliased(self) -> tuple[NamePair, ...]:
        """The interactions that equal another effect, and are not `estimable`."""
        return self._pairs(self._found.full.signs.keys() - self._found.efficiency.keys())

    @property
    def partial(self) -> tuple[NamePair, ...]:
        """The interactions that are lost to a mixture of effects."""
        return self._pairs(self._found.partly_lost)

    @property
    def alias_chains(self) -> tuple[tuple[tuple[str, ...], ...], ...]:
        """Sets of effects that cannot be told apart. A main effect is a tuple of one name. The summary adds signs."""
        return tuple(map(self._named, self._found.full.chains))

    @property
    def efficiency(self) -> dict[tuple[str, ...], float]:
        """For each estimable effect, such as ``("A",)`` or ``("A", "B")``, 1 / (runs x variance).

        It is 1 in a regular design. The names "A" and "A:B" work as keys too.
        """
        return Efficiencies.of(self._plan)

    @property
    def d_efficiency(self) -> float:
        """The geometric mean of the information per run. It is 1 if the terms are orthogonal, and 0 unless `ok`.

        The terms are those asked for and, unless `clear` is False, the other estimable ones.
        """
        return self._found.d_efficiency if self.ok else 0.0

    @property
    def lost_main_effects(self) -> tuple[str, ...]:
        """Factors whose main effect is not estimable."""
        return tuple(term.name(self.factors) for term in self._found.missing if term.is_main)

    @property
    def required(self) -> tuple[tuple[str, ...], ...]:
        """The interactions asked for."""
        return self._named(sorted(self._plan.required))

    @property
    def missing(self) -> tuple[tuple[str, ...], ...]:
        """Those of `required` that are not estimable."""
        return self._named(sorted(term for term in self._found.missing if not term.is_main))

    @property
    def clear(self) -> bool:
        """False if the interactions that are not required were taken as negligible."""
        return self._plan.rules.clear

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed in reading the sheet, and what is amiss in it."""
        return audit_warnings(self._sheet)

    @property
    def better(self) -> Design | None:
        """A regular design that ranks higher in as many runs and blocks, if one was found.

        For any other table of runs, see the summary and `best_d_efficiency`.
        """
        return as_design(self._rival.design) if self._rival and self._rival.ranks_higher else None

    @property
    def better_replicates(self) -> int:
        """The copies of `better` that make up those runs."""
        return self._rival.replicates if self._rival and self._rival.ranks_higher else 1

    @property
    def proven_best(self) -> bool:
        """Whether the sheet meets the request, and it is proven that no regular design of its size ranks higher.

        That covers one copy, and several identical ones.
        """
        return self._rival is not None and self._rival.proves_sheet_best

    @property
    def best_d_efficiency(self) -> float | None:
        """The `d_efficiency` of the best plan that a short search finds in the same blocks, or None if it finds none.

        That plan may be the sheet itself. One that estimates more interactions ranks higher, even at a lower figure.
        """
        return assess(self._best_table).d_efficiency if self._best_table else None

    @cached_property
    def _best_table(self) -> Plan | None:
        return best_table(self._plan, self.proven_best, open_catalogue(self._catalogue))

    @property
    def _found(self) -> Assessment:
        return assess(self._plan)

    def _named(self, terms: Iterable[Term]) -> tuple[tuple[str, ...], ...]:
        return tuple(term.parts(self.factors) for term in terms)

    def _pairs(self, terms: Iterable[Term]) -> tuple[NamePair, ...]:
        return self._plan.factors.named(term for term in sorted(terms) if term.is_pair)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Audit):
            return NotImplemented
        says_the_same = all(getattr(self, name) == getattr(other, name) for name in FINDINGS)
        return says_the_same and (self._sheet.saved is None) == (other._sheet.saved is None)

    def __hash__(self) -> int:
        return hash((self.factors, self.runs, self.blocks, self.estimable))

    def __repr__(self) -> str:
        return audit_summary(self._sheet, self._rival, self._best_table)


def check(
    sheet: pd.DataFrame | FilePath,
    *,
    require: Any = (),
    factors: str | Sequence[str] | None = None,
    block: str | Sequence[str] | None = None,
    design: Design | Experiment | FilePath | None = None,
    worksheet: str | None = None,
    cells: str | None = None,
    stack: str | Sequence[str] | None = None,
    repeats: str | Sequence[str] | None = None,
    quadratic: bool | str | Sequence[str] | None = None,
    clear: bool | None = None,
    encoding: str | None = None,
    catalogue: FilePath | None = None,
) -> Audit:
    """Audit a run sheet from any program, from its numbers alone.

    Parameters
    ----------
    sheet : DataFrame, or the path of a CSV, TSV or xlsx file
        A row per run.
    require : optional
        Interactions to test, as for `design`. The default is those of a design saved with the sheet.
    factors, block : names, optional
        The factor columns and the block column or columns, where they should not be guessed.
        ``"Lamp=L-|L+, Drill"`` also puts the levels of a factor in order.
        ``block="none"`` says that there are no blocks. `block` may be a structure, such as ``"Day * Machine"``
        or ``"Rep / Plot"``, in which a factor may name its own units.
    design : Design, Experiment or the path of a saved one, optional
        The plan that the sheet comes from. The default is the one saved with the file, or carried by a
        DataFrame from `run_sheet`.
    worksheet : str, optional
        The worksheet that holds the runs, where several could.
    cells : str, optional
        Where the header and the runs are: a range such as ``"A1:D9"``, or lines such as ``"12:36"``.
    stack : names, optional
        Columns of results that are true replicates, as in ``"y1,y2,y3"``, or that belong to the levels of a
        factor, as in ``"Temp=T10,T40,T70"``. Each of their cells is a run.
    repeats : names, optional
        The column that numbers repeated measurements of each run, or the columns that hold them.
        ``repeats="none"`` says that every row is a run, and ``"all"`` that rows with equal settings are one.
    quadratic : bool or names, optional
        The numeric factors that get a slope and a square; True gives them to all, and False to none. By default
        those of the saved design have them, or those of a sheet that can only be a response surface.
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
        sheet,
        factors=factors,
        block=block,
        design=design,
        worksheet=worksheet,
        cells=cells,
        stack=stack,
        repeats=repeats,
        quadratic=quadratic,
        encoding=encoding,
    )
    return audited(observed, require, clear, catalogue)


def names_in(sheet: Observed) -> Names:
    return Names(sheet.factors.names, sheet.other_names)


def audited(sheet: Observed, require: Any, clear: bool | None, catalogue: FilePath | None) -> Audit:
    terms = read_second_order(require, names_in(sheet))
    if squared := {term.factor for term in terms if term.is_square}.difference(sheet.factors.quadratic):
        sheet = sheet.reread(quadratic=sheet.factors.names_in(sorted({*squared, *sheet.factors.quadratic})))
    required = tuple(term for term in terms if not term.is_square) or sheet.plan.kept
    rules = sheet.plan.rules
    if clear is not None:
        rules = replace(rules, clear=read_clear(clear))
    read = sheet.plan
    plan = Plan(
        read.factors,
        read.table,
        required=required,
        rules=rules,
        excluded=read.excluded,
        variance_ratio=read.variance_ratio,
    )
    _ = assess(plan).efficiency  # so that a sheet too large to assess is refused here, and not at its first figure
    rival = best_alternative(plan, plan.block_size, open_catalogue(catalogue))
    return Audit(replace(sheet, plan=plan), rival, catalogue)
