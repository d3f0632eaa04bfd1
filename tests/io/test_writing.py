"""What is written: nothing of the user's is lost, and it reads back the same."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import blockfactorial as bf
from blockfactorial._cli.main import main

needs_links_and_modes = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes, and links take a privilege")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def snapshot():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def write_filled(name, results=(5.1, 7.3, 6.2, 9.9, 4.4, 8.5, 3.6, 7.7)):
    plan = bf.experiment(4, runs=8)
    plan.write_sheet(name, plan.run_sheet(seed=1).assign(y=list(results)))


@pytest.mark.parametrize(
    "command",
    [
        "design --factors factors.csv -o factors.csv",
        "design --factors factors.csv -o sub/../factors.csv",
        pytest.param("design --factors factors.csv -o link.csv", marks=needs_links_and_modes),
        pytest.param("design --factors link.csv -o hard.csv", marks=needs_links_and_modes),
        "design --factors 4 --require pairs.txt -o pairs.txt",
        "design --factors 4 --prefer AB --prefer pairs.txt -o ./pairs.txt",
        "augment runs.csv -o runs.csv",
        "augment runs.csv -o runs.csv.json",
        "augment runs.csv.json -o runs.csv",
        "augment runs.csv --require pairs.txt -o pairs.txt",
        pytest.param("augment runs.csv --report page.html", marks=needs_links_and_modes),
        "analyze runs.csv -o runs.csv",
        "augment factors.csv --design runs.csv.json -o runs.csv.json",
        pytest.param("analyze runs.csv --report page.html", marks=needs_links_and_modes),
        "tables --catalogue small -o small/manifest.json",
    ],
)
def test_no_command_overwrites_an_input(command, capsys):
    write_filled("runs.csv")
    Path("factors.csv").write_text("Factor,Low,High\nHeat,150,180\nTime,10,30\nStir,1,2\n")
    Path("pairs.txt").write_text("A:B\n")
    Path("sub").mkdir()
    if os.name != "nt":
        Path("link.csv").symlink_to("factors.csv")
        Path("page.html").symlink_to("runs.csv")
    os.link("factors.csv", "hard.csv")
    shutil.copytree(Path(__file__).parents[1] / "stored" / "catalogue-2", "small")
    before = snapshot()
    assert main([*command.split(), "--force"]) == 2
    assert "never replaced" in capsys.readouterr().err
    assert snapshot() == before


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
@pytest.mark.parametrize("results", [(5.1, 7.3, 6.2, 9.9, 4.4, 8.5, 3.6, 7.7), (5.1, *[None] * 7), ("ok", "bad") * 4])
def test_force_keeps_a_copy_of_results(name, results, capsys):
    write_filled(name, results)
    before = snapshot()
    assert main(["design", "--factors", "3", "-o", name, "--force"]) == 0
    assert name.replace("runs", "runs-backup-1") in capsys.readouterr().err
    after = snapshot()
    assert all(after[old.replace("runs", "runs-backup-1")] == content != after[old] for old, content in before.items())


def test_a_copy_never_replaces_an_earlier_one():
    for number in (1, 2):
        write_filled("runs.csv", range(number, number + 8))
        with pytest.warns(UserWarning, match=f"runs-backup-{number}.csv, with its saved design"):
            bf.design(3).write_sheet("runs.csv", force=True)
        Path("runs.csv").unlink(), Path("runs.csv.json").unlink()
    assert [pd.read_csv(f"runs-backup-{number}.csv").y[0] for number in (1, 2)] == [1, 2]


@pytest.mark.parametrize("command", ["tables --runs 16 -o runs.csv", "design --factors 3 -o runs.csv.json"])
def test_other_outputs_keep_a_copy_too(command):
    write_filled("runs.csv")
    before = snapshot()
    assert main([*command.split(), "--force"]) == 0
    assert [snapshot()[f"runs-backup-1.{end}"] for end in ("csv", "csv.json")] == [
        before[f"runs.{end}"] for end in ("csv", "csv.json")
    ]


@pytest.mark.parametrize("command", ["design --factors 4 --responses y", "tables"])
def test_a_file_without_results_is_just_replaced(command):
    for runs in ("16", "8"):
        assert main([*command.split(), "--runs", runs, "-o", "out.csv", "--force"]) == 0
    assert not list(Path().glob("*backup*"))


@pytest.mark.parametrize("name", ["effects.csv", "effects.xlsx"])
def test_an_earlier_analysis_is_just_replaced(name):
    write_filled("runs.csv")
    for terms in ("A + B", "A + C"):
        assert main(["analyze", "runs.csv", "--terms", terms, "-o", name, "--force"]) == 0
    assert not list(Path().glob("*backup*"))


def test_analyze_keeps_a_copy_of_another_sheet():
    write_filled("runs.csv")
    write_filled("other.xlsx")
    before = snapshot()
    assert main(["analyze", "runs.csv", "-o", "other.xlsx", "--force"]) == 0
    assert snapshot()["other-backup-1.xlsx"] == before["other.xlsx"]


@needs_links_and_modes
def test_modes_and_links_are_kept():
    write_filled("runs.csv")
    Path("link.csv").symlink_to("runs.csv")
    modes = {"runs.csv": 0o600, "runs.csv.json": 0o664}
    for name, mode in modes.items():
        os.chmod(name, mode)
    assert main(["design", "--factors", "3", "-o", "runs.csv", "--force"]) == 0
    assert main(["design", "--factors", "2", "-o", "link.csv", "--force"]) == 0
    modes["runs-backup-1.csv"] = 0o600
    assert {name: stat.S_IMODE(os.stat(name).st_mode) for name in modes} == modes
    assert Path("link.csv").is_symlink() and len(pd.read_csv("runs.csv")) == 4


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("failure", [PermissionError(13, "Permission denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", ["runs.csv", "runs.csv.json"])
def test_a_sheet_and_its_design_are_written_together(exists, failure, failing, monkeypatch):
    if exists:
        write_filled("runs.csv")
    before, replace = snapshot(), Path.replace

    def refuse_one(path, target):
        if Path(target).name == failing and ".new." in path.name:
            raise failure
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(type(failure)):
        bf.design(3).write_sheet("runs.csv", force=True)
    assert snapshot() == before


@needs_links_and_modes
def test_a_design_that_cannot_be_written_leaves_no_sheet():
    Path("runs.csv.json").symlink_to("gone/runs.csv.json")
    assert main(["design", "--factors", "3", "-o", "runs.csv"]) == 2
    assert snapshot() == {}


@pytest.mark.parametrize(
    ("level", "note", "problem"),
    [("a\uffff", "", "U\\+FFFF"), ("a", "\x07", "U\\+0007"), ("a", "x" * 40_000, "longer")],
)
def test_text_that_xlsx_cannot_hold(level, note, problem):
    plan = bf.experiment({"Tool": (level, "b"), "Heat": (1, 2)})
    with pytest.raises(ValueError, match=f"{problem}.*write the sheet as .csv"):
        plan.write_sheet("runs.xlsx", plan.run_sheet().assign(Note=note))
    assert snapshot() == {}


def test_load_opens_our_workbook():
    design, plan = bf.design(5, block_size=4), bf.experiment(3, runs=6, clear=False)
    design.write_sheet("design.xlsx")
    plan.write_sheet("plan.xlsx")
    assert bf.Design.load("design.xlsx") == design
    assert bf.Experiment.load("plan.xlsx") == plan
    plan.run_sheet().to_excel("other.xlsx")
    with pytest.raises(ValueError, match="holds no saved design"):
        bf.Experiment.load("other.xlsx")


LEVELS = [
    ("1.200", "950"), ("1.0", "1.00x"),
    ("1.200", "1.500"), ("007", "010"), ("5%", "10%"), ("=A1", "+B"), ("-x", "@y"), ("1,5", "2,5"),
    ("1e3", "1e4"), ("1/2", "3/4"), ("TRUE", "FALSE"), ("a;b", 'say "b"'), ("温度", "é"), ("NA", "None"), ("#1", "#2"),
    (1e-7, 123456789.125), ("1,200", "900"), ("2024-01-02", "2024-01-01"), ("'a", "'=b"), ("-", "+"),
    ("1.200", "950"),
]  # fmt: skip


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize("levels", LEVELS, ids=str)
def test_levels_read_back_the_same(ending, levels):
    plan = bf.experiment({"X": levels, "B": (1, 2), "C": (1, 2)}, replicates=1)
    coded = plan.run_sheet(seed=3, coded=True)
    plan.write_sheet(f"runs.{ending}", plan.run_sheet(seed=3).assign(y=5 * coded.X + coded.run / 100))
    both = bf.augment(f"runs.{ending}")
    assert both.levels["X"] == plan.levels["X"]
    assert both.run_sheet(seed=1, coded=True).X[:8].tolist() == coded.X.tolist()


@pytest.mark.parametrize("factors", ["Ash, Birch, Cedar", {"Ash": (1.5, 2), "Birch": ("Ar", "Ne")}])
@pytest.mark.filterwarnings("ignore:.*infer_string")
def test_a_sheet_shares_no_headings_with_the_next(factors):
    plan = bf.design(factors)
    with pd.option_context("future.infer_string", False):  # as in pandas 2, where headings can be edited in place
        first, second = (plan.run_sheet().columns for _ in range(2))
    assert not np.shares_memory(first.values, second.values)


def test_a_file_that_another_program_holds(monkeypatch, capsys):
    write_filled("runs.xlsx")

    def refuse(path, target):
        raise PermissionError(13, "Access is denied", str(path))

    monkeypatch.setattr(Path, "replace", refuse)
    Path("page.html").touch()
    assert main(["analyze", "runs.xlsx", "--report", "page.html", "--force"]) == 2
    assert "page.html: Access is denied. If it is open in another program" in capsys.readouterr().err


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of files")
def test_a_full_disk_gives_one_line_that_names_the_file():
    write_filled("runs.csv")
    script = """
import resource
from blockfactorial._cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
main("design --factors 8 --runs 256 -o plan.xlsx".split())
main("analyze runs.csv -o tables.xlsx".split())
"""
    before = snapshot()
    lines = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True, check=True).stderr
    assert [line.split(": ")[1] for line in lines.splitlines()] == ["plan.xlsx", "tables.xlsx"]
    assert snapshot() == before
