"""Set the scanner's results beside the printed tables."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from itertools import product
from typing import NamedTuple

from ..._model.catalogue_rows import Row, Sets, parse_numbers, parse_sets
from ..._tables.store import Catalogue
from ...search.regular.algebra import Layout, points_from_words, rank, word_counts
from ...search.regular.assignment.groupings import equivalent, inequivalent_groupings
from ...search.runtime.bits import word_of
from ..regular.template_lookup import rows_of, stored_rows

CONFIRMED, CORRECTED, BETTERED, UNEXPLAINED = "confirmed", "misprint corrected", "bettered", "UNEXPLAINED"


class Printed(NamedTuple):
    table: int
    runs: int
    n_factors: int
    profile: tuple[int, ...]
    n_estimable: int
    fraction: str
    grouping: Sets
    aliased: Sets


class Verdict(NamedTuple):
    printed: Printed
    status: str
    row: Row | None  # the printed row recomputed, or the better one


@dataclass(frozen=True)
class Comparison:
    verdicts: list[Verdict]
    lacking: list[Row]  # three-group profiles of the paper's sizes that it does not print
    rule_differences: list[str]

    @property
    def explained(self) -> bool:
        return not self.rule_differences and all(verdict.status != UNEXPLAINED for verdict in self.verdicts)

    def table(self, number: int) -> list[Row]:
        rows = (verdict.row for verdict in self.verdicts if verdict.printed.table == number and verdict.row)
        return list(dict.fromkeys(rows))


def _records(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(resources.files(__package__).joinpath(name).read_text("utf-8").splitlines()))


def printed_fractions() -> dict[str, list[int]]:
    fractions = {}
    for record in _records("printed_fractions.csv"):
        words = [word_of(factor - 1 for factor in word) for word in parse_sets(record["defining_words"])]
        fractions[record["fraction"]] = points_from_words(words, max(words).bit_length())
    return fractions


def printed_rows() -> list[Printed]:
    return [
        Printed(
            int(record["table"]),
            int(record["runs"]),
            int(record["n_factors"]),
            parse_numbers(record["profile"]),
            int(record["n_estimable"]),
            record["fraction"],
            parse_sets(record["grouping"]),
            parse_sets(record["aliased"].replace(" ", "|").replace(":", " ")),
        )
        for record in _records("printed_tables.csv")
    ]


def compare(catalogue: Catalogue) -> Comparison:
    fractions, rows = printed_fractions(), printed_rows()
    scanned = {label: inequivalent_groupings(points, rank(points), 2, 1) for label, points in fractions.items()}
    found = [row for label, layouts in scanned.items() for row in rows_of(layouts, label)]
    verdicts = [_judge(row, fractions[row.fraction], scanned[row.fraction], found) for row in rows]
    sizes = dict.fromkeys((row.runs, row.n_factors) for row in rows)
    listed = {(row.runs, row.profile) for row in rows}
    stored = [row for runs, n in sizes for row in stored_rows(catalogue, runs, n, 4, None)]
    lacking = [row for row in stored if len(row.profile) == 3 and (row.runs, row.profile) not in listed]
    return Comparison(verdicts, lacking, _rule_differences([row for row in rows if row.table < 3], catalogue))


def _judge(printed: Printed, points: list[int], scanned: list[Layout], found: list[Row]) -> Verdict:
    for grouping in _readings(printed.grouping, printed.n_factors):
        column_of = {factor - 1: column for column, group in enumerate(grouping, 1) for factor in group}
        layout = Layout(tuple(points), tuple(column_of[factor] for factor in range(len(points))))
        [row] = rows_of([layout], printed.fraction)
        is_blocking = rank(point << 2 | column for point, column in zip(*layout, strict=True)) == rank(points)
        agrees = (row.profile, row.n_estimable, row.aliased) == (printed.profile, printed.n_estimable, printed.aliased)
        if is_blocking and agrees and any(equivalent(layout, other) for other in scanned):
            rivals = (other for other in found if (other.runs, other.profile) == (row.runs, row.profile))
            best = max(rivals, key=lambda other: other.n_estimable)
            if best.n_estimable > row.n_estimable:
                return Verdict(printed, BETTERED, best)
            return Verdict(printed, CONFIRMED if grouping == printed.grouping else CORRECTED, row)
    return Verdict(printed, UNEXPLAINED, None)


def _readings(grouping: Sets, n: int) -> Iterator[Sets]:
    """The grouping itself, or where it lists one factor twice and omits another, each way to mend that."""
    listed = [factor for group in grouping for factor in group]
    missing = set(range(1, n + 1)).difference(listed)
    if len(listed) == n and not missing:
        yield grouping
    elif len(listed) == n and len(missing) == 1:
        for wrong, factor in product(range(len(grouping)), set(listed)):
            if factor in grouping[wrong] and listed.count(factor) == 2:
                mended = tuple(sorted({*grouping[wrong]} - {factor} | missing))
                yield (*grouping[:wrong], mended, *grouping[wrong + 1 :])


def _rule_differences(printed: list[Printed], catalogue: Catalogue) -> list[str]:
    """Example 9's rule on our own list: each profile goes to the first resolution V fraction that has it."""
    derived: dict[tuple[int, tuple[int, ...]], tuple[int, str]] = {}
    for runs, n in dict.fromkeys((row.runs, row.n_factors) for row in printed):
        cell = catalogue.cells[runs.bit_length() - 1, n]
        for index, points in enumerate(catalogue.points(cell).tolist()):
            if word_counts(points)[4]:
                break
            for row in rows_of(inequivalent_groupings(points, cell.k, 2, 1), cell.label(index)):
                if len(row.profile) == 3:
                    derived.setdefault((runs, row.profile), (row.n_estimable, row.fraction))
    stated = {(row.runs, row.profile): (row.n_estimable, row.fraction) for row in printed}
    return [
        f"{key[0]} runs, profile {key[1]}: printed {stated.get(key)}, by the rule {derived.get(key)}"
        for key in sorted(stated.keys() | derived.keys())
        if stated.get(key) != derived.get(key)
    ]
