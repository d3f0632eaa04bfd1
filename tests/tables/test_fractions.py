"""The list of fractions that users see, and its labels."""

import csv
import io
from pathlib import Path

import pytest
import sheets

import blockfactorial as bf
from blockfactorial._tables.parts import RESOLUTION_III
from blockfactorial._tables.store import open_catalogue

FIRST_FORMAT = Path(__file__).parents[1] / "stored/catalogue-1"


@pytest.mark.parametrize(
    ("runs", "n"), [(8, 5), (16, 9), (32, 9), (64, 20), (128, 30), (256, 16), (512, 40), (4096, 55)]
)
def test_rows_describe_the_sheets_of_their_labels(runs, n):
    table = bf.fractions(runs, n, limit=4)
    assert table.word_length_pattern.tolist() == sorted(table.word_length_pattern)
    for row in table.itertuples():
        by_label = bf.design(n, generators=row.label, resolution=3)
        sheet = by_label.run_sheet(1)
        assert (len(sheet), by_label.resolution, by_label.n_estimable) == (runs, row.resolution, row.n_clear)
        assert sheets.word_counts(sheet, by_label.factors) == [*row.word_length_pattern, 0, 0][1:4]
        assert bf.design(n, generators=row.generators, resolution=3).defining_words == by_label.defining_words


@pytest.mark.parametrize(("resolution", "count"), [(None, 46), (3, 46), (4, 4)])
def test_the_number_listed_follows_the_resolution(resolution, count):
    first = bf.fractions(32, 10, resolution, limit=1).iloc[0]
    assert (first.n_listed, first.complete) == (count, True)


def test_complete_depends_on_the_resolution_asked_for():
    assert bf.fractions(256, 16, resolution=5).complete.all()
    assert not bf.fractions(256, 16, resolution=4).complete.any()
    assert not bf.fractions(1024, 30).complete.any()
    assert bf.fractions(128, 12).complete.all()
    assert not bf.fractions(128, 12, resolution=3).complete.any()


def test_empty_only_with_a_proof():
    assert bf.fractions(16, 9, resolution=4).empty
    assert bf.fractions(256, 18, resolution=5).empty
    with pytest.raises(bf.SearchIncomplete, match="one may exist"):
        bf.fractions(1024, 34, resolution=5)


def test_limit_is_per_size():
    assert bf.fractions(16, limit=1).n_factors.tolist() == list(range(5, 16))
    assert len(bf.fractions(32, 10, limit=None)) == 46


@pytest.mark.parametrize(
    ("label", "message"),
    [("7-2.99", "7-2.1 to 7-2.8"), ("8-3.1", "8 factors, not 7"), ("7-6.1", "no fraction")],
)
def test_a_wrong_label_is_explained(label, message):
    with pytest.raises(ValueError, match=message):
        bf.design(7, generators=label)


def test_a_label_of_resolution_three_is_served_with_a_warning():
    with pytest.warns(UserWarning, match="resolution III"):
        assert bf.design(7, generators="7-2.8").resolution == 3


def test_a_catalogue_of_the_first_format_lists_what_it_has():
    assert bf.fractions(8, 4, catalogue=FIRST_FORMAT).label.tolist() == ["4-1.1"]
    with pytest.raises(bf.SearchIncomplete):
        bf.fractions(8, 5, catalogue=FIRST_FORMAT)


def test_command(run, tmp_path):
    size = ["tables", "--fractions", "--runs", 32, "--factors", 7]
    code, out, notes = run(*size, "--format", "csv", "--limit", 2)
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [(row["label"], row["word_length_pattern"]) for row in rows] == [
        ("7-2.1", "0 1 2 0 0"),
        ("7-2.2", "0 2 0 1 0"),
    ]
    assert (code, "2 of the 8" in notes) == (0, True)
    assert run(*size, "-o", "seven.tex")[0] == 0
    assert (tmp_path / "seven.tex").read_text().count("32 & 7") == 8
    assert "best known" in run("tables", "--fractions", "--runs", 1024, "--factors", 40)[2]
    assert run(*size, "--block-size", 4)[0] == 2
    assert run("tables", "--fractions", "--runs", 1024, "--factors", 34, "--resolution", 5)[0] == 4


def test_a_label_means_one_fraction_in_every_list():
    catalogue = open_catalogue()
    for (kind, k, n), supplement in catalogue.supplements.items():
        if kind == RESOLUTION_III and (k, n) in catalogue.cells:
            of_cell = catalogue.ranked(catalogue.cells[k, n]).points
            assert catalogue.ranked(supplement).points[: len(of_cell)].tolist() == of_cell.tolist(), supplement
