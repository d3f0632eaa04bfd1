"""What users are told about split plots, their own blocks and lesser rules, and what they can store of them."""

import json
from itertools import combinations
from pathlib import Path
from random import Random

import numpy as np
import pytest
import ranks

import blockfactorial as bf

STORED = Path(__file__).parents[1] / "stored"


def one_line(text):
    return " ".join(str(text).split())


def refusal_of(factors, **arguments):
    with pytest.raises(bf.NoDesignExists) as caught:
        bf.design(factors, **arguments)
    return caught.value


@pytest.mark.parametrize("seed", range(25))
def test_own_blocks_are_built_exactly_and_judged_truly(seed):
    random = Random(seed)
    words = ["".join(random.sample("ABCDE", random.randint(2, 5))) for _ in range(2)]
    product = set(words[0]) ^ set(words[1])
    typed = [random.choice(["", "-"]) + word for word in words]
    if len(product) < 2:
        with pytest.raises(ValueError, match=f"main effect of {min(product)} " if product else "no new blocks"):
            bf.design(5, block_generators=typed)
        return
    design = bf.design(5, block_generators=typed)
    sheet = design.run_sheet(seed)
    signs = zip(*(sheet[list(word)].prod(axis=1) for word in words), strict=True)
    assert len(set(zip(signs, sheet.block, strict=True))) == design.blocks == 4
    is_best = ranks.of_design(design).key([]) == ranks.best_key(5, 5, 3, [])
    assert (design.proven, "Better blocks" in design.summary()) == (is_best, not is_best)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"block_generators": "ABC, ABCD"}, "ABC x ABCD = D"),
        ({"generators": "E=ABCD", "block_generators": "ABCD"}, "ABCD is aliased with E"),
        ({"generators": "E=ABCD", "block_generators": "ABCDE"}, "is a defining word"),
        ({"block_generators": "ABC, CDE, ABDE"}, "the same as ABC x CDE"),
        ({"block_generators": "ABC", "blocks": 4}, "make 2 blocks of 16, not 4"),
        ({"block_generators": "ABC", "runs": 16}, "need the fraction"),
        ({"block_generators": "ABC", "hard_to_change": "A"}, "let it vary within whole plots"),
        ({"hard_to_change": list("ABCDE")}, "Every factor is hard to change"),
        ({"hard_to_change": 3}, "as factor names"),
        ({"resolution": 2}, "at least 3"),
        ({"criterion": "best"}, "'interactions' or 'aberration'"),
        ({"clear": "no"}, "True or False"),
    ],
)
def test_bad_rules_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        bf.design(5, **arguments)


def test_own_blocks_that_lose_a_required_interaction():
    refusal = refusal_of(5, block_generators="AB, CD", require="AB AC")
    assert "confound A:B with blocks" in refusal.cause
    assert refusal.ways_out.give_up == (("A", "B"),)
    assert ("A", "B") in bf.design(5, block_generators=refusal.ways_out.block_generators, require="AB AC").estimable
    preferred = bf.design(5, block_generators="AB, CD", prefer="AC AB").preferences
    assert preferred == {("A", "C"): "kept", ("A", "B"): "impossible"}


def test_a_better_fraction_is_named_beside_own_blocks():
    summary = one_line(bf.design(5, generators="E=ABC", block_generators="ABD").summary())
    assert "Better design another fraction" in summary
    assert "9 estimable interactions (now 4)" in summary


def test_the_new_freedoms_come_with_their_price():
    assert "or they may bias the rest (clear=False; --no-clear)" in str(refusal_of(6, runs=16, require="A:*"))
    assert "resolution III, where main effects are aliased with interactions (resolution=3;" in str(
        refusal_of(7, runs=8)
    )


def changes_offered(ways, require):
    """Each way out, as the arguments that it changes."""
    runs, block_size = ways.runs_and_block_size or (None, None)
    offers = [
        (ways.runs, {"runs": ways.runs}),
        (ways.block_size, {"block_size": ways.block_size}),
        (runs, {"runs": runs, "block_size": block_size}),
        (ways.give_up, {"require": sorted(set(require).difference(ways.give_up or ()))}),
        (ways.resolution, {"resolution": ways.resolution}),
        (ways.no_clear, {"clear": False}),
        (ways.resolution_and_no_clear, {"resolution": ways.resolution_and_no_clear, "clear": False}),
    ]
    return [change for is_offered, change in offers if is_offered]


@pytest.mark.usefixtures("regular_ways_only")
def test_every_way_out_works():
    random, kinds = Random(1), set()
    for _ in range(150):
        names = list("ABCDEFG"[: random.randint(5, 7)])
        request = {
            "runs": random.choice([8, 16, 16, 32]),
            "block_size": random.choice([2, 4, 8]),
            "require": random.sample(list(combinations(names, 2)), random.randint(0, 5)),
            "resolution": random.choice([3, 4, 4, 5]),
            "clear": random.random() < 0.7,
            "hard_to_change": names[: random.choice([0, 0, 1, 3])],
        }
        if request["hard_to_change"] and request["block_size"] == request["runs"]:
            continue
        try:
            bf.design(names, **request)
        except bf.NoDesignExists as refusal:
            for change in changes_offered(refusal.ways_out, request["require"]):
                assert bf.design(names, **request | change).runs == (request | change)["runs"]
                kinds.add(tuple(change))
    assert len(kinds) == 7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"hard_to_change": "A B C", "blocks": 4}, "4 whole plots cannot hold a design of resolution IV"),
        ({"hard_to_change": "A B C D", "block_size": 4}, "a whole plot has only 2 different runs, not 4"),
        ({"resolution": 3, "runs": 4}, "5 factors need at least 8 runs"),
        ({"resolution": 6, "runs": 16}, "has resolution VI"),
    ],
)
def test_causes(arguments, cause):
    assert cause in refusal_of(5, **arguments).cause


@pytest.mark.parametrize(("blocks", "replicates"), [(4, 1), (8, 1), (4, 3)])
def test_whole_plot_error_is_what_the_plots_leave(blocks, replicates):
    plan = bf.experiment(5, runs=32, blocks=blocks, hard_to_change="A B", replicates=replicates)
    sheet = plan.run_sheet(1)
    effects = [*"ABCDE", *map("".join, combinations("ABCDE", 2))]
    means = np.column_stack([sheet[list(effect)].prod(axis=1).groupby(sheet.block).mean() for effect in effects])
    df = plan.blocks - 1 - np.linalg.matrix_rank(means)
    stated = (
        f"Whole-plot error {df} degrees of freedom"
        if df
        else "no degrees of freedom, so the effects of A and B cannot be tested"
    )
    assert stated in one_line(plan.summary())


def test_summaries_name_aliases_and_the_other_criterion():
    screening = one_line(bf.design(5, runs=8, resolution=3).summary())
    assert "Estimable all 5 main effects, if their aliases are negligible" in screening
    assert all(f" {name} = " in screening.partition("Lost to blocks")[0] for name in "ABCDE")
    assert "negligible; if not, they bias" in one_line(bf.design(6, require="A:*", clear=False).summary())
    assert "--criterion aberration gives 8 estimable" in one_line(bf.design(9, runs=32).summary())
    assert "Other criterion" not in bf.design(6, runs=32).summary()


def test_a_stored_design_of_format_2_gives_its_sheet(tmp_path):
    record = STORED / "design-2.csv.json"
    design = bf.Design.load(record)
    assert (design.hard_to_change, design.required) == (("Oven",), (("Oven", "Time"),))
    design.write_sheet(tmp_path / "again.csv", design.run_sheet(11, center_points=2))
    assert (tmp_path / "again.csv").read_bytes() == (STORED / "design-2.csv").read_bytes()
    saved, again = json.loads(record.read_text()), json.loads(design.to_json())
    assert saved["format_version"] == 2
    assert all(again[key] == saved[key] for key in ("factors", "rules", "centres", "given_block_generators"))


@pytest.mark.parametrize(
    "change",
    [{"centres": [1]}, {"is_part": "no"}, {"given_block_generators": [{"factors": ["Lot"], "negative": False}]}],
)
def test_damage_to_format_2_is_refused(change):
    saved = json.loads((STORED / "design-2.csv.json").read_text())
    with pytest.raises(ValueError, match="damaged"):
        bf.Design.from_json(json.dumps(saved | change))
