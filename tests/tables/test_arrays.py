"""The stored arrays of strength 3: their build, their check and their lists."""

import csv
import io
import shutil
import subprocess
from collections import Counter
from itertools import combinations
from pathlib import Path

import pandas as pd
import pytest

import blockfactorial as bf
from blockfactorial._tables import parquet
from blockfactorial._tables.folder import Manifest, Stored, checksum
from blockfactorial._tables.parts import ARRAYS, Supplement
from blockfactorial._tables.store import shipped_folder

PUBLISHED = list(csv.DictReader((Path(__file__).parents[1] / "reference/arrays.csv").open()))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arrays")
    bf.build(folder, runs=[24, 36, 81], jobs=1, progress=False)
    return folder


def test_every_published_size_is_reached():
    assert [row["name"] for row in PUBLISHED if bf.arrays(int(row["runs"]), row["levels"]).empty] == []


def test_a_build_gives_the_shipped_arrays_with_any_jobs(built, tmp_path):
    bf.build(tmp_path, runs=81, jobs=3, progress=False)
    kept = (tmp_path / "arrays-081.parquet").stat().st_mtime_ns
    bf.build(tmp_path, runs=[81, 36, 24], jobs=3, progress=False)
    assert (tmp_path / "arrays-081.parquet").stat().st_mtime_ns == kept
    assert contents(tmp_path) == contents(built)
    for runs in (24, 36, 81):
        ours, shipped = (pd.read_parquet(folder / f"arrays-{runs:03}.parquet") for folder in (built, shipped_folder()))
        assert ours.equals(shipped)


def test_a_limit_on_factors_leaves_out_wider_lists(tmp_path):
    bf.build(tmp_path, runs=[8, 16], max_factors=6, progress=False)
    assert bf.arrays(catalogue=tmp_path).runs.tolist() == [8]
    with pytest.raises(ValueError, match="up to 24 factors"):
        bf.build(tmp_path, runs=48, max_factors=6)
    with pytest.raises(ValueError, match=r"for 26 runs.*arrays alone 12, 18"):
        bf.build(tmp_path, runs=26)


def swap_two_entries(table):
    table["entries"][0, [0, 23]] = table["entries"][0, [23, 0]]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (swap_two_entries, "does not have strength 3"),
        (lambda table: table["words_4"].fill(0.5), "number of words"),
        (lambda table: table["levels"][0, :1].fill(3), "other runs or levels"),
    ],
)
def test_verify_counts_the_strength(built, tmp_path, damage, message):
    folder = shutil.copytree(built, tmp_path / "copy")
    assert bf.verify(folder) == 0
    manifest, path = Manifest.read(folder), folder / "arrays-024.parquet"
    table = parquet.decode(path.read_bytes())
    damage(table)
    path.write_bytes(parquet.encode(table))
    manifest.supplements[Supplement(24, ARRAYS)] = Stored(len(table["levels"]), checksum(path.read_bytes()))
    manifest.write(folder)
    with pytest.raises(bf.CatalogueError, match=f"arrays of 24 runs, array 1 .*{message}"):
        bf.verify(folder)


def test_no_array_is_part_of_another():
    for _, same_size in bf.arrays().groupby("runs"):
        for one, other in combinations(map(Counter, same_size.levels), 2):
            assert one - other
            assert other - one


def test_levels_choose_the_arrays_that_can_give_them():
    assert bf.arrays(24, [2, 2, 3, 2, 2]).levels.tolist() == [(6, 2, 2, 2), (3, 2, 2, 2, 2)]
    assert bf.arrays(levels="3^10").to_dict("records") == [
        {"runs": 81, "n_factors": 10, "levels": (3,) * 10, "words_4": 60}
    ]
    assert list(bf.arrays(26)) == ["runs", "n_factors", "levels", "words_4"]


@pytest.mark.parametrize("levels", [3, "", "6x2", {2: 7}, [1, 2], [2.5]])
def test_bad_levels_are_refused(levels):
    with pytest.raises(ValueError, match="levels"):
        bf.arrays(levels=levels)


def test_the_exported_runs_are_the_array(run):
    code, out, _ = run("tables", "--arrays", "--runs", 48, "--levels", "6 2^7", "--with-runs", "--format", "csv")
    table = pd.read_csv(io.StringIO(out))
    assert (code, table.run.tolist(), set(table.levels)) == (0, list(range(1, 49)), {"6 2 2 2 2 2 2 2"})
    for three in combinations([f"F{factor}" for factor in range(1, 9)], 3):
        assert set(table.value_counts(list(three))) == {2 if "F1" in three else 6}


def test_the_command_says_what_an_empty_list_means(run):
    code, _, errors = run("tables", "--arrays", "--runs", 24, "--levels", "5 2 2")
    assert (code, "may still exist" in errors) == (0, True)
    assert run("tables", "--arrays", "--block-size", 4)[0] == run("tables", "--with-runs")[0] == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(run):
    assert run("tables", "--arrays", "--runs", 96, "--with-runs", "--document", "-o", "t.tex")[0] == 0
    assert (
        b"Overfull"
        not in subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, check=True).stdout
    )
