"""Run sheets, saved designs, formulas, pictures and reports."""

import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import blockfactorial as bf

matplotlib.use("Agg")

STORED = Path(__file__).parents[1] / "stored"
AWKWARD = ["C", "Q", "Stir rate", "block", "Durée (°C)", "class", 'it\'s "a\\b" `c`', "2x:y~z"]


def test_sheet_layout(reactor):
    design = bf.design(reactor, runs=32, block_size=4)
    sheet = design.run_sheet(seed=3, responses=["yield"])
    assert list(sheet) == ["run", "block", "std_order", *reactor, "yield"]
    assert sheet.run.tolist() == sorted(sheet.std_order) == list(range(1, 33))
    assert sheet.block.tolist() == sorted(list(range(1, 9)) * 4)
    assert sheet.sort_values("std_order").Temperature.tolist() == [150, 180] * 16
    assert design.coded(sheet)[list(reactor)].equals(design.run_sheet(seed=3, coded=True)[list(reactor)])
    first = sheet[sheet.block == sheet.block[sheet.std_order == 1].item()]
    assert {tuple(n for n in reactor if run[n] == reactor[n][1]) for _, run in first.iterrows()} == set(
        design.principal_block
    )


def test_stated_generators_hold_in_the_sheet():
    design = bf.design(9, runs=64, block_size=8)
    sheet = design.run_sheet()
    for equation in design.generators:
        added, sign, word = re.fullmatch(r"(\w) = (-?)(\w+)", equation).groups()
        assert (sheet[added] == int(f"{sign}1") * sheet[list(word)].prod(axis=1)).all()
    signs = pd.concat([sheet[list(word)].prod(axis=1) for word in design.block_generators], axis=1)
    assert len(signs.drop_duplicates()) == len(signs.assign(block=sheet.block).drop_duplicates()) == 8


def test_seed_is_recorded_and_randomises_both_levels():
    design = bf.design(5, runs=32, block_size=8)
    sheet = design.run_sheet()
    assert design.run_sheet(sheet.attrs["seed"]).equals(sheet)
    positions = {design.run_sheet(seed).std_order.tolist().index(1) for seed in range(300)}
    assert positions == set(range(32))


def test_format_1_design_opens_and_its_seed_gives_the_same_sheet(tmp_path):
    design = bf.Design.load(STORED / "sheet-1.csv.json")
    settings = json.loads((STORED / "sheet-1.csv.json").read_text())["sheet"]
    design.write_sheet(tmp_path / "again.csv", design.run_sheet(**settings))
    assert (tmp_path / "again.csv").read_text() == (STORED / "sheet-1.csv").read_text()


def test_replicates_and_centre_points(reactor):
    design = bf.design({"a": (0.1, 0.2), "b": (1, 2), "c": ("1.50", "2.50")}, block_size=4)
    sheet = design.run_sheet(1, replicates=2, center_points=2)
    centre = sheet[sheet.a == 0.15]
    assert (len(sheet), set(centre.b), set(centre.c)) == (24, {1.5}, {2})
    assert centre.block.tolist() == [1, 1, 2, 2, 3, 3, 4, 4]
    assert sorted(sheet.std_order) == list(range(1, 25))
    with pytest.raises(ValueError, match="Catalyst has None and Pt"):
        bf.design({name: reactor[name] for name in ("Catalyst", "Supplier")}).run_sheet(center_points=1)
    with pytest.raises(ValueError, match="65,536"):
        design.run_sheet(replicates=8193)


def test_reserved_names_keep_their_own_columns():
    sheet = bf.design(["block", "Run", "block (factor)"], block_size=4).run_sheet(1)
    assert list(sheet) == ["run", "block", "std_order", "block (factor) (factor)", "Run (factor)", "block (factor)"]
    assert sheet.block.tolist() == [1] * 4 + [2] * 4


def test_text_never_becomes_a_formula(tmp_path):
    design = bf.design({"=1+1": ("@x", "-a;=b"), "n": (-1.5, 2), "lot": ("007", "1.50")})
    for name in ("s.csv", "s.xlsx"):
        design.write_sheet(tmp_path / name, design.run_sheet(7))
    header, *runs = csv.reader((tmp_path / "s.csv").read_text().splitlines())
    assert header[3] == "'=1+1"
    assert {cell for run in runs for cell in run[3:]} == {"'@x", "'-a;=b", "-1.5", "2", "007", "1.50"}
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert {cell.data_type for page in book for row in page for cell in row} == {"n", "s"}
    assert {cell.value for row in list(book["Runs"])[1:] for cell in row[3:]} == {"@x", "-a;=b", -1.5, 2, "007", "1.50"}
    assert ("seed", "7") in book["Design"].values
    assert design.coded(pd.read_csv(tmp_path / "s.csv")).equals(design.run_sheet(7, coded=True))


def test_files_are_not_overwritten(tmp_path):
    design = bf.design(4)
    for name, write in (("a.csv", design.write_sheet), ("a.json", design.save), ("a.html", design.write_report)):
        (tmp_path / name).write_text("results")
        with pytest.raises(FileExistsError, match="force"):
            write(tmp_path / name)
        assert (tmp_path / name).read_text() == "results"
        write(tmp_path / name, force=True)
        assert (tmp_path / name).read_text() != "results"


def test_saved_design_loads_equal(tmp_path, reactor):
    design = bf.design(reactor, generators=[7, -27], block_size=4, require="pH:*", prefer="all")
    design.save(tmp_path / "d.json")
    loaded = bf.Design.load(tmp_path / "d.json")
    assert (loaded, hash(loaded), loaded.levels) == (design, hash(design), reactor)
    assert loaded.run_sheet(1).equals(design.run_sheet(1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda body: body.update(format_version=3), "newer format"),
        (lambda body: body.pop("format"), "not a saved design"),
        (lambda body: body.pop("factors"), "missing"),
        (lambda body: body["factors"][4].update(point=3), "main effect is aliased"),
        (lambda body: body["factors"][4].update(x_column=0), "confounded with blocks"),
        (lambda body: body["factors"][4].update(x_column=4), "not runs of the fraction"),
        (lambda body: body.update(required=body["confounded"]), "required interaction"),
        (lambda body: body["estimable"].pop(), "do not follow"),
    ],
)
def test_damaged_designs_are_refused(change, message):
    body = json.loads(bf.design(5, runs=16, block_size=4).to_json())
    change(body)
    with pytest.raises(ValueError, match=message):
        bf.Design.from_json(json.dumps(body))


def simulated(design):
    """A sheet with huge block effects and every interaction active, and the true estimable effects."""
    random, sheet = np.random.default_rng(1), design.run_sheet(1, coded=True)
    column = dict(zip(design.factors, sheet.to_numpy()[:, 3:].T, strict=True))
    wanted = [*column.values(), *(column[a] * column[b] for a, b in design.estimable)]
    lost = [column[a] * column[b] for a, b in design.confounded + design.aliased]
    effects = random.uniform(1, 5, len(wanted + lost))
    sheet["my y"] = effects @ np.array(wanted + lost) + random.normal(0, 1000, design.blocks)[sheet.block - 1]
    return sheet, effects[: len(wanted)]


@pytest.mark.parametrize(("factors", "runs"), [(7, 32), (AWKWARD, 64), (AWKWARD[2:], 32), (23, 512)])
def test_statsmodels_recovers_every_estimable_effect(factors, runs):
    design = bf.design(factors, runs=runs, block_size=8 if runs > 64 else 4, time_limit=100)
    sheet, effects = simulated(design)
    fit = smf.ols(design.formula("my y"), sheet).fit()
    assert fit.params.to_numpy()[design.blocks :][: len(effects)] == pytest.approx(effects)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_recovers_every_estimable_effect(tmp_path):
    design = bf.design([*AWKWARD[:4], *AWKWARD[5:], "if", "."], runs=64, block_size=4)
    sheet, effects = simulated(design)
    sheet.to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "fit.R").write_text(
        f'cat(coef(lm({design.formula("my y", language="r")}, read.csv("s.csv", check.names=FALSE))))'
    )
    printed = subprocess.run(["Rscript", "fit.R"], cwd=tmp_path, capture_output=True, check=True).stdout
    assert list(map(float, printed.split()))[design.blocks :][: len(effects)] == pytest.approx(effects, rel=1e-5)


def test_plot_draws_each_edge():
    design = bf.design([r"$\x$", *"BCDEFG"], runs=32, block_size=4, require="BC")
    figure = design.plot()
    figure.canvas.draw()
    requirements, estimability = figure.axes
    assert len(requirements.lines) == 1
    assert sum(line.is_dashed() for line in estimability.lines) == len(design.aliased) == 4
    assert len({tuple(dot.get_facecolor()[0]) for dot in estimability.collections}) == 3


def test_report_is_self_contained_and_escaped(tmp_path):
    design = bf.design({"<script>x</script>": ("<b>", "&"), **dict.fromkeys("BCDEFG", (1, 2))}, runs=32, block_size=4)
    design.write_report(tmp_path / "r.html", design.run_sheet(12345))
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert not re.search(r'<script|<b>|src=|href="[^#]', page)
    assert (page.count("<svg"), page.count("<h3>Block"), page.count('<td class="E"'), "12345" in page) == (
        1,
        8,
        24,
        True,
    )
    assert "&lt;script&gt;" in design._repr_html_()
    assert "<script" not in design._repr_html_()


def test_missing_extras_say_how_to_install(monkeypatch, tmp_path):
    for module in ("openpyxl", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match="pip install openpyxl"):
        bf.design(4).write_sheet(tmp_path / "s.xlsx")
    with pytest.raises(ImportError, match="pip install matplotlib"):
        bf.design(4).plot()


def test_the_report_of_a_split_plot_lists_the_chains_between_whole_plots(tmp_path):
    design = bf.design(4, runs=8, hard_to_change="A D")
    design.write_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "\nAD = BC" in page and "Set A and D afresh" in page


def test_the_advice_on_a_screen_says_that_more_runs_clear_the_main_effects(run):
    printed = run("design", "--factors", 7, "--resolution", 3)[1]
    assert "With 16 runs, 7 main effects would be clear of interactions (now 0)" in printed


def test_the_report_of_a_design_says_what_the_other_criterion_gives(tmp_path):
    bf.design(9, runs=32).write_report(tmp_path / "r.html")
    assert "aberration gives 8 estimable interactions" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_summary_gives_the_other_criterion_whenever_it_estimates_more_or_less():
    pair = [bf.design(8, hard_to_change="A B C", criterion=name) for name in ("interactions", "aberration")]
    for design, other in (pair, pair[::-1]):
        differs = other.n_estimable != design.n_estimable
        assert (f"gives {other.n_estimable} estimable interactions" in design.summary()) == differs
