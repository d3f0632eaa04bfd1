"""The short summary, and the algebra that `--aliases` adds, judged from the run sheet's numbers."""

import re
from itertools import combinations

import pytest

import blockfactorial as bf

FIRST_REQUEST = ("design", "--factors", 7, "--block-size", 4, "--require", "A:(B+C+D), DF")


def column(sheet, word):
    product = sheet[[name for name in word.lstrip("-") if name != "I"]].prod(axis=1)
    return -product if word[0] == "-" else product


def rows_of(plan):
    """Each label of the aliases, with the chains under it."""
    text = plan.summary(aliases=True).partition("\nAliases\n")[2]
    rows = re.findall(r"^  (\S.*?)  +(.*(?:\n   .*)*)", re.sub(r"\n +=", " =", text), re.MULTILINE)
    return [(label, " ".join(body.split()), re.findall(r"[A-Z]+(?: = -?[A-Z]+)+", body)) for label, body in rows]


def test_the_first_request_prints_at_most_15_lines_and_points_to_the_key(run, tmp_path):
    code, printed, _ = run(*FIRST_REQUEST, "-o", tmp_path / "runs.csv")
    assert code == 0 and len(printed.splitlines()) <= 15
    assert "Key:" not in printed and printed.count("--explain") == 1
    explained = run(*FIRST_REQUEST, "--explain")[1]
    assert "Key: main effect" in explained and "--explain" not in explained
    assert "Key: main effect" in bf.design(4).summary(explain=True)


@pytest.mark.parametrize(
    "arguments",
    [
        {"factors": 5, "generators": "D=AB, E=-AC", "resolution": 3},
        {"factors": 6, "generators": "E=-ABC, F=BCD", "block_size": 4},
        {"factors": 7, "block_size": 4},
        {"factors": 9, "runs": 32, "block_size": 8},
        {"factors": 15, "runs": 16, "resolution": 3},
    ],
)
def test_every_word_and_chain_holds_in_the_sheet(arguments):
    plan = bf.design(**arguments)
    sheet, rows = plan.run_sheet(1), {label: chains for label, _, chains in rows_of(plan)}
    for chain in (chain for chains in rows.values() for chain in chains):
        first, *others = chain.split(" = ")
        assert all((column(sheet, first) == column(sheet, other)).all() for other in others), chain
    assert rows["Defining relation"][0].count("=") == min(2 ** len(plan.generators) - 1, 31)
    listed = {word.lstrip("-") for chain in rows["Alias chains"] for word in chain.split(" = ")}
    assert {"".join(pair) for pair in plan.aliased} <= listed
    heads = [chain.split(" = ")[0] for chain in rows.get("Block words", ())]
    assert len(heads) == plan.blocks - 1
    assert all(column(sheet, head).groupby(sheet.block).nunique().max() == 1 for head in heads)


def test_a_small_fraction_has_its_chains_whole():
    rows = {label: chains for label, _, chains in rows_of(bf.design(4, generators="D=ABC"))}
    assert rows["Defining relation"] == ["I = ABCD"]
    assert rows["Alias chains"] == ["A = BCD", "B = ACD", "C = ABD", "D = ABC", "AB = CD", "AC = BD", "AD = BC"]


def test_each_replicate_and_each_grouping_has_its_own_block_words():
    varied = bf.experiment(3, block_size=4, replicates=2, vary_blocks=True, block_generators="ABC | AB")
    said = [body for label, body, _ in rows_of(varied) if label == "Block words"]
    assert said == ["confounded with blocks 1 and 2: ABC", "confounded with blocks 3 and 4: AB"]
    crossed = bf.experiment(4, blocks="Day=2 * Oven=2", block_size=4)
    sheet, said = crossed.run_sheet(1), " ".join(body for _, body, _ in rows_of(crossed))
    words = ["".join(word) for size in range(1, 5) for word in combinations("ABCD", size)]
    for unit in ("Day", "Oven"):
        (lost,) = [word for word in words if column(sheet, word).groupby(sheet[unit]).nunique().max() == 1]
        assert re.search(rf"confounded with {unit}: {lost}\b", said)


def test_a_large_fraction_is_cut_and_a_table_has_no_relation():
    text = bf.design(30, runs=64).summary(aliases=True)
    assert "these 24 words and all their products, 16,777,215 in all" in text and len(text.splitlines()) < 130
    assert "none: this is not a regular" in bf.experiment(4, runs=12).summary(aliases=True)


def test_check_and_the_report_give_the_same_relation(run, tmp_path):
    request = ("--factors", 6, "--generators", "E=ABC, F=-BCD", "--blocks", 2, "--aliases")
    planned = run("design", *request, "-o", tmp_path / "s.csv", "--report", tmp_path / "r.html")[1]
    (tmp_path / "s.csv.json").unlink()
    checked = run("check", tmp_path / "s.csv", "--aliases")[1]
    aliases = checked.partition("\nAliases\n")[2]
    assert "I = ABCE = -ADEF = -BCDF" in aliases and "confounded with blocks" in aliases and aliases in planned
    assert "I = ABCE = -ADEF = -BCDF" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_generators_of_resolution_iii_are_served_with_a_warning(run):
    for plan_with in (bf.design, bf.experiment):
        with pytest.warns(UserWarning, match="resolution III, so main effects are aliased"):
            plan = plan_with(5, generators="D=AB, E=AC")
        assert plan == plan_with(5, generators="D=AB, E=AC", resolution=3)
        assert plan.generators == ("D = AB", "E = AC") and "0 of" not in str(plan)
        with pytest.raises(ValueError, match="defining word ABD"):
            plan_with(5, generators="D=AB, E=AC", resolution=4)
    assert run("design", "--factors", 5, "--generators", "D=AB, E=AC")[0] == 0
    assert run("design", "--factors", 5, "--generators", "D=AB, E=AC", "--resolution", 4)[0] == 2
