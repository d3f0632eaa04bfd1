"""The design that users hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._model.blocked_fraction import BlockedFraction
from .._model.files import FilePath
from .._model.plan import Plan
from .._model.run_sheet import Sheet, make_sheet
from .._model.sizes import whole_number
from .._reading import saved_files
from .._reading.coding import coded_sheet
from .._report.formulas import formula
from .._report.latex import plan_latex
from .._report.plan_pictures import plan_plot
from .._report.plan_report import notebook_view, report
from .._report.plan_summary import plan_summary, workbook_facts
from .._saved import saved_plans
from .._writing.frames import from_frame, to_frame
from .._writing.replacing import write_file
from .._writing.sheet_files import write_sheet
from .planned import DEFAULT_TIME_LIMIT, Origin, other_plans

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Design(BlockedFraction):
    """One copy of a regular two-level design in blocks.

    Get one from `design`, `from_grouping` or `Design.load`; the constructor is private.
    Interactions are pairs of names in the order of `factors`. Each is in exactly one of
    `estimable`, `confounded` and `aliased`.

    Attributes
    ----------
    proven : bool
        Whether the search was exhaustive, so that no design for the request ranks higher.
    source : str
        Where the design came from.

    Examples
    --------
    >>> found = design(4, block_size=4, runs=16)
    >>> found.blocks, found.n_estimable, len(found.confounded)
    (4, 5, 1)
    """

    def run_sheet(
        self,
        seed: int | None = None,
        *,
        coded: bool = False,
        responses: Sequence[str] | str = (),
        replicates: int = 1,
        center_points: int = 0,
    ) -> pd.DataFrame:
        """The runs in random order: columns `run`, `block`, `std_order`, the factors, then responses.

        Parameters
        ----------
        seed : int, optional
            Gives the same order on any machine and release. It is kept in ``sheet.attrs["seed"]``.
        coded : bool
            Write levels as -1 and +1.
        responses : names
            Empty columns to add.
        replicates : int
            Copies of the design, each in blocks of its own.
        center_points : int
            Runs added to every block with the numeric factors midway. For the formula and the error
            degrees of freedom of a sheet with these or with replicates, use `experiment`.

        Examples
        --------
        >>> design(3).run_sheet(seed=1, responses="Yield").columns.tolist()
        ['run', 'block', 'std_order', 'A', 'B', 'C', 'Yield']
        """
        plan = self._repeated(replicates, center_points)
        return to_frame(plan, make_sheet(plan, seed, coded, responses))

    def write_sheet(self, path: FilePath, sheet: pd.DataFrame | None = None, *, force: bool = False) -> None:
        """Save a run sheet together with the design and the seed.

        Parameters
        ----------
        path : path
            Ends in .csv, .tsv or .xlsx.
        sheet : DataFrame, optional
            From `run_sheet`. The default is a new one.
        force : bool
            Replace files that exist.

        Examples
        --------
        >>> design(3).write_sheet("three.csv")
        >>> Design.load("three.csv.json").runs
        8
        """
        write_sheet(*self._plan_and_sheet(sheet), path, force, workbook_facts)

    def coded(self, sheet: pd.DataFrame) -> pd.DataFrame:
        """A copy of a sheet with the factors as -1, 0 and +1, ready for `formula`.

        Parameters
        ----------
        sheet : DataFrame
            Of real levels, perhaps after a trip through Excel. A missed setting is coded by its value, with a warning.

        Examples
        --------
        >>> found = design({"Heat": ("150 C", "180 C"), "Gas": ("air", "argon")})
        >>> sorted(found.coded(found.run_sheet()).Heat)
        [-1, -1, 1, 1]
        """
        return coded_sheet(self._factors, sheet)

    def formula(self, response: str = "y", *, language: str = "python") -> str:
        """The linear model for a coded sheet: blocks, main effects, estimable interactions, and a term per alias chain.

        Parameters
        ----------
        response : str
            The heading of the results.
        language : "python" or "r"
            Python formulas suit statsmodels, patsy and formulaic.

        Examples
        --------
        >>> design(["Heat", "Time"]).formula("Yield")
        'Yield ~ Heat + Time + Heat:Time'
        """
        return formula(Plan.of_parts((self,)), response, language)

    def summary(self) -> str:
        """What the design can and cannot estimate, in plain words, and what the other criterion would give.

        Examples
        --------
        >>> design(5, block_size=8).summary().splitlines()[0]
        '5 factors in 16 runs, 2 blocks of 8 (resolution V fraction)'
        """
        return plan_summary(Plan.of_copies(self), self._other_plans())

    def plot(self) -> Figure:
        """Draw the requirements and estimability graphs. Needs matplotlib.

        Examples
        --------
        >>> design(5, block_size=8).plot().savefig("graphs.png")
        """
        return plan_plot(Plan.of_copies(self))

    def write_report(self, path: FilePath, sheet: pd.DataFrame | None = None, *, force: bool = False) -> None:
        """Save one self-contained HTML page on the design and a sheet. Needs matplotlib.

        Parameters
        ----------
        path : path
            The page to write.
        sheet : DataFrame, optional
            From `run_sheet`. The default is a new one.
        force : bool
            Replace a file that exists.

        Examples
        --------
        >>> design(5, block_size=8).write_report("design.html")
        """
        write_file(path, report(*self._plan_and_sheet(sheet), self._other_plans()), force)

    def to_latex(self, *, document: bool = False) -> str:
        """The summary as a LaTeX table.

        Parameters
        ----------
        document : bool
            Give a whole document, not a fragment.

        Examples
        --------
        >>> "longtable" in design(4).to_latex()
        True
        """
        return plan_latex(Plan.of_copies(self), document)

    def to_json(self) -> str:
        """The design as versioned JSON, which every later release can open.

        Examples
        --------
        >>> '"runs": 8' in design(4).to_json()
        True
        """
        return saved_plans.dumped(saved_plans.design_body(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> Design:
        """Open a design, and check it against the definition again.

        Parameters
        ----------
        text : str or bytes
            From `to_json`, or from the command line's ``--json``.

        Examples
        --------
        >>> Design.from_json(design(4).to_json()) == design(4)
        True
        """
        return as_design(saved_plans.design_from(text))

    def save(self, path: FilePath, *, force: bool = False) -> None:
        """Write `to_json` to a file.

        Parameters
        ----------
        path : path
            The file to write.
        force : bool
            Replace a file that exists.

        Examples
        --------
        >>> design(4).save("design.json")
        """
        write_file(path, self.to_json(), force)

    @classmethod
    def load(cls, path: FilePath) -> Design:
        """Open a saved design. Of a saved experiment with identical replicates, it gives one.

        Parameters
        ----------
        path : path
            A file from `save`, the .json file beside a run sheet, or our own .xlsx sheet.

        Examples
        --------
        >>> design(4).save("design.json")
        >>> Design.load("design.json").generators
        ('D = ABC',)
        """
        return as_design(saved_files.load(path, saved_plans.design_from))

    def _other_plans(self) -> list[tuple[str, str]]:
        return other_plans(Plan.of_copies(self), Origin(time_limit=vars(self).get("_time_limit", DEFAULT_TIME_LIMIT)))

    def _repeated(self, replicates: Any, center_points: Any) -> Plan:
        copies = whole_number("replicates", replicates)
        return Plan.of_copies(self, copies, whole_number("center_points", center_points, 0))

    def _plan_and_sheet(self, frame: pd.DataFrame | None) -> tuple[Plan, Sheet]:
        if frame is None:
            return Plan.of_parts((self,)), make_sheet(Plan.of_parts((self,)), None)
        settings = getattr(frame, "attrs", {})
        plan = self._repeated(settings.get("replicates") or 1, settings.get("center_points") or 0)
        return plan, from_frame(plan, frame)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return (
            f"<Design: {len(self.factors)} factors, {self.runs} runs in blocks of {self.block_size}, "
            f"{self.n_estimable} estimable interactions, {'proven' if self.proven else 'not proven'} best>"
        )

    def _repr_html_(self) -> str:
        return notebook_view(Plan.of_parts((self,)))


def as_design(value: BlockedFraction, time_limit: float = DEFAULT_TIME_LIMIT) -> Design:
    """The same design with the public methods. It was checked when it was made, so it is not checked again."""
    design = object.__new__(Design)
    vars(design).update(vars(value), _time_limit=time_limit)  # its summary keeps to that
    return design
