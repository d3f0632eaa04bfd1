"""What the catalogue's commands print.

That is rows of templates, fractions or arrays as text, CSV, Markdown or LaTeX, the comparison with the paper, and
the estimated cost of a build.
"""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from .._model.catalogue_rows import ArrayRow, FractionRow, Row, Sets
from .._model.sizes import counted, listing
from .._planning.paper.comparison import CONFIRMED, Comparison
from .._tables.estimate import Cost
from .latex import arrays_latex, fractions_latex, templates_latex

FORMATS = ("text", "csv", "latex", "markdown")
_SHOWN = Row._fields[: Row._fields.index("aliased") + 1]
_SHOWN_LENGTHS = range(3, 8)


def spaced(numbers: Iterable[int]) -> str:
    return " ".join(map(str, numbers))


def piped(sets: Sets) -> str:
    return " | ".join(map(spaced, sets))


def aligned(lines: Sequence[Sequence[Any]]) -> str:
    """Plain columns, padded to their widest cell."""
    texts = [list(map(str, line)) for line in lines]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    padded = ("  ".join(map(str.ljust, line[:-1], widths)) + "  " + line[-1] for line in texts)
    return "".join(line.rstrip() + "\n" for line in padded)


def format_rows(rows: Sequence[Row], style: str, document: bool = False, caption: str = "") -> str:
    _check_style(style, document)
    if style == "latex":
        return templates_latex(rows, document, caption)
    if style == "csv":
        return _csv([Row._fields, *map(_template_cells, rows)])
    return _for_reading([_SHOWN, *(_template_cells(row)[: len(_SHOWN)] for row in rows)], style)


def format_fractions(rows: Sequence[FractionRow], style: str, document: bool = False) -> str:
    """CSV has the whole word-length pattern; the formats for reading have its start."""
    _check_style(style, document)
    if style == "latex":
        return fractions_latex(rows, _SHOWN_LENGTHS, document)
    if style == "csv":
        return _csv([FractionRow._fields, *map(_fraction_cells, rows)])
    lengths = [f"A{length}" for length in _SHOWN_LENGTHS]
    lines: list[list[Any]] = [["runs", "label", "resolution", *lengths, "n_clear", "complete", "generators"]]
    for row in rows:
        counts = row.words_of_lengths(_SHOWN_LENGTHS)
        complete = "yes" if row.complete else "no"
        lines.append([row.runs, row.label, row.resolution, *counts, row.n_clear, complete, ", ".join(row.generators)])
    return _for_reading(lines, style)


def format_arrays(rows: Sequence[ArrayRow], style: str, document: bool = False, with_runs: bool = False) -> str:
    """A line for each array, or `with_runs` for each run of each."""
    _check_style(style, document)
    if style == "latex":
        return arrays_latex(rows, document, with_runs)
    header = ["runs", "n_factors", "levels", "words_4"]
    lines: list[list[Any]]
    if style == "csv":
        lines = [[row.runs, row.n_factors, spaced(row.levels), row.words_4] for row in rows]
    else:
        lines = [[row.runs, row.n_factors, row.powers("{}^{}"), row.words_text] for row in rows]
    if with_runs:
        widest = max((row.n_factors for row in rows), default=0)
        header += ["run", *(f"F{factor + 1}" for factor in range(widest))]
        lines = [
            [*line, number, *run, *[""] * (widest - len(run))]
            for line, row in zip(lines, rows, strict=True)
            for number, run in enumerate(row.table, 1)
        ]
    return _csv([header, *lines]) if style == "csv" else _for_reading([header, *lines], style)


def _check_style(style: str, document: bool) -> None:
    if style not in FORMATS:
        raise ValueError(f"{style!r} is not a format. Choose {listing(FORMATS, 'or')}.")
    if document and style != "latex":
        raise ValueError("Only LaTeX comes as a whole document. Choose the format latex.")


def _template_cells(row: Row) -> list[Any]:
    texts = {
        **{name: spaced(getattr(row, name)) for name in ("profile", "word_counts", "x_columns")},
        **{name: piped(getattr(row, name)) for name in ("defining_words", "grouping")},
        "aliased": " ".join([f"{a}:{b}" for a, b in row.aliased]),
    }
    return list((row._asdict() | texts).values())


def _fraction_cells(row: FractionRow) -> list[Any]:
    texts = {"generators": ", ".join(row.generators), "word_length_pattern": spaced(row.word_length_pattern)}
    return list((row._asdict() | texts).values())


def _csv(lines: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


def _for_reading(lines: Sequence[Sequence[Any]], style: str) -> str:
    """The first line is the header."""
    if style == "text":
        return aligned(lines)
    header, *body = lines
    rule = ["---"] * len(header)
    escaped = ([str(cell).replace("|", r"\|") for cell in line] for line in (header, rule, *body))
    return "".join(f"| {' | '.join(line)} |\n" for line in escaped)


def comparison_text(comparison: Comparison) -> str:
    header = ["table", "runs", "profile", "fraction", "int", "grouping as printed", "verdict", "scanner"]
    lines: list[list[Any]] = [header]
    for printed, status, row in comparison.verdicts:
        ours = str(row.n_estimable) if row else ""
        if row and status != CONFIRMED:
            ours += f" on {row.fraction}: {piped(row.grouping)}"
        figures = [printed.table, printed.runs, spaced(printed.profile), printed.fraction, printed.n_estimable]
        lines.append([*figures, piped(printed.grouping), status, ours])
    tally = Counter(verdict.status for verdict in comparison.verdicts)
    rule = "gives Tables 1 and 2, with the same counts and fraction labels."
    if comparison.rule_differences:
        rule = "\n  ".join(["DIFFERS:", *comparison.rule_differences])
    return (
        "Published values are from J. D. Godolphin, arXiv:1907.02373.\n\n"
        f"{aligned(lines)}\n"
        f"{len(comparison.verdicts)} printed rows: {', '.join(f'{n} {status}' for status, n in tally.items())}.\n"
        f"Example 9's rule {rule}\n\n"
        "Profiles of three groups that the paper lacks, from the catalogue:\n\n"
        f"{format_rows(comparison.lacking, 'text')}"
    )


def estimate_text(of_cells: Sequence[Cost], of_supplements: Sequence[Cost], cores: int) -> str:
    costs = [*of_cells, *of_supplements]
    lines: list[list[Any]] = [["runs", "factors", "rows", "core time", "disk", "family"]]
    for cost in costs:
        first, last = cost.factors[0], cost.factors[-1]
        factors = f"{first}-{last}" if last > first else first or "any"
        figures = [f"{cost.rows:,}", _duration(cost.core_seconds), _size(cost.disk_bytes)]
        lines.append([cost.runs, factors, *figures, cost.coverage])
    seconds = sum(cost.core_seconds for cost in costs)
    amounts = []
    if of_cells:
        amounts.append(f"{sum(cost.rows for cost in of_cells):,} fractions to scan for templates")
    if of_supplements:
        amounts.append(f"{sum(cost.rows for cost in of_supplements):,} rows of lists without templates")
    amounts.append(f"{_duration(seconds)} of core time ({_duration(seconds / cores)} on {counted(cores, 'core')})")
    disk = _size(sum(cost.disk_bytes for cost in costs))
    memory = _size(max(cost.memory_bytes for cost in costs))
    return (
        f"{aligned(lines)}\nEstimated from a sample: {', '.join(amounts)}, {disk} of disk, "
        f"and {memory} of memory for the largest part. Nothing was written.\n"
    )


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:,.1f} s"


def _size(count: float) -> str:
    for unit, length in (("GB", 1e9), ("MB", 1e6)):
        if count >= length:
            return f"{count / length:,.1f} {unit}"
    return f"{count / 1e3:,.1f} kB"
