"""The cells of a pandas, polars or pyarrow table."""

from decimal import Decimal
from typing import Any

from .cell_text import NumberText, RankedText, Trimmer, list_text, trimmed


def is_table(value: Any) -> bool:
    """Whether the value is such a table, found out without importing any of those packages."""
    return all(hasattr(type(value), name) for name in ("columns", "iloc")) or all(
        hasattr(type(value), name) for name in ("to_pandas", "schema")
    )


def as_pandas(table: Any) -> Any:
    return table if hasattr(type(table), "iloc") else table.to_pandas()


def rows_of(frame: Any) -> list[list[str]]:
    """A row for each level of the column labels, then the rows. An index comes first, unless it only counts rows."""
    depth = frame.columns.nlevels
    headings = [label if depth > 1 else (label,) for label in frame.columns]
    columns = [cells_of(values) for _, values in frame.items()]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        only_counts = labels.name is None and labels.dtype.kind in "iu" and -1 not in labels
        if not only_counts and labels.name not in list(frame.columns):
            headings.insert(0, ("",) * (depth - 1) + ("" if labels.name is None else labels.name,))
            columns.insert(0, cells_of(labels))
    header = [[trimmed(str(label)) for label in row] for row in zip(*headings, strict=True)]
    return [*header, *map(list, zip(*columns, strict=True))]


def cells_of(values: Any) -> list[str]:
    """The cells of a Series or an Index."""
    trimmer = Trimmer()

    def cell(value: Any) -> str:
        if isinstance(value, float | Decimal):
            return NumberText(float(value))
        if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:  # all the levels in one cell
            parts = list(map(cell, value))
            return list_text(f"[{', '.join(parts)}]", parts)
        return trimmer[str(value)]

    if getattr(values.dtype, "ordered", False):
        categories = [RankedText(cell(category)) for category in values.dtype.categories]
        for rank, category in enumerate(categories):
            category.rank = rank
        return [categories[code] if code >= 0 else "" for code in values.array.codes.tolist()]
    gaps = values.isna().tolist()
    if values.dtype == "float32":  # widened directly, 0.1 would become 0.10000000149
        values = values.astype(str).astype(float)
    return ["" if gap else cell(value) for value, gap in zip(values.tolist(), gaps, strict=True)]
