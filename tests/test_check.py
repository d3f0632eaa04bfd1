"""Auditing sheets from any program."""

from itertools import product
from random import Random

import numpy as np
import pandas as pd
import pytest

import blockfactorial as bf


def textbook(basic, block_words=(), **generators):
    sheet = pd.DataFrame(product([-1, 1], repeat=len(basic)), columns=list(basic))
    for name, word in generators.items():
        sheet[name] = sheet[list(word)].prod(axis=1)
    sheet["Blocks"] = 1 + sum((sheet[list(word)].prod(axis=1) > 0) * 2**i for i, word in enumerate(block_words))
    return sheet.assign(Yield=np.random.default_rng(1).normal(size=len(sheet)))


def test_our_own_sheets_agree_with_their_designs():
    random = Random(1)
    for _ in range(20):
        design = bf.design(random.randint(6, 14), runs=random.choice([32, 64]), block_size=random.choice([2, 4, 8, 32]))
        audit = bf.check(design.run_sheet(1, responses="y"))
        for name in ("factors", "runs", "block_size", "resolution", "estimable", "confounded", "aliased"):
            assert getattr(audit, name) == getattr(design, name)
        assert (audit.warnings, audit.better, audit.proven_best) == ((), None, True)


@pytest.mark.parametrize("name", ["s.csv", "s.tsv", "s.xlsx"])
def test_files(tmp_path, reactor, name):
    design = bf.design(reactor, runs=32, block_size=4)
    design.write_sheet(tmp_path / name, design.run_sheet(1, responses=["a", "b", "c"], replicates=2))
    audit = bf.check(tmp_path / name)
    assert (audit.estimable, audit.regular, audit.other_columns) == (design.estimable, True, ("a", "b", "c"))


def test_levels_that_pandas_reads_as_missing(tmp_path, reactor):
    bf.design(reactor, runs=32).write_sheet(tmp_path / "s.csv")
    assert bf.check(pd.read_csv(tmp_path / "s.csv")).factors == tuple(reactor)


def test_centre_points_without_a_flag():
    design = bf.design(dict.fromkeys("ABCDE", (0.1, 0.4)), runs=16, block_size=4)
    audit = bf.check(design.run_sheet(1, center_points=2))
    assert (audit.center_points, audit.estimable) == (8, design.estimable)


def test_minitab_sheet():
    corners = textbook("ABCD", ["AB"], E="ABCD").assign(CenterPt=1)
    centres = pd.DataFrame({"Blocks": [1, 2], "CenterPt": 0, "Yield": 0.5, **dict.fromkeys("ABCD", 0), "E": [-1, 1]})
    sheet = pd.concat([corners, centres]).assign(StdOrder=range(18), RunOrder=range(18), Passed=[0] * 3 + [1] * 15)
    audit = bf.check(sheet, require="AB AC")
    assert (audit.factors, audit.center_points, audit.missing, audit.ok) == (tuple("ABCDE"), 2, (("A", "B"),), False)
    assert set(audit.better.estimable) >= {("A", "B"), ("A", "C")}


def test_frf2_sheet_with_a_poor_blocking(tmp_path):
    sheet = textbook("ABCDE", ["ABC"]).assign(
        **{"run.no": range(32), "run.no.std.rp": [f"{i}.1.{i}" for i in range(32)]}
    )
    sheet.to_csv(tmp_path / "r.csv", sep=";", decimal=",")
    audit = bf.check(tmp_path / "r.csv")
    assert (len(audit.estimable), audit.other_columns) == (10, ("Yield",))
    assert audit.better.block_generators == (tuple("ABCDE"),)
    assert "less aberration" in str(audit)


def test_resolution_iii_and_a_confounded_main_effect():
    audit = bf.check(textbook("ABC", ["C"], D="AB"))
    assert (audit.resolution, audit.lost_main_effects) == (3, tuple("ABCD"))
    assert "The main effect of C is confounded with blocks." in audit.warnings
    assert (("D",), ("A", "B")) in audit.alias_chains


def test_irregular_sheets():
    sheet = textbook("ABCD", ["ABCD"])
    slipped = sheet.assign(D=[-sheet.D[0], *sheet.D[1:]])
    for damaged in (sheet[1:], slipped, sheet.assign(Blocks=[1, 2, 2, 2, 1, 1, 1, 2] * 2)):
        audit = bf.check(damaged)
        assert (audit.regular, audit.factors, "irregular" in audit.warnings[-1]) == (False, tuple("ABCD"), True)
    with pytest.raises(ValueError, match=r"B looks like a factor.*run 1 has '7'"):
        bf.check(sheet.assign(B=[7, *sheet.B[1:]]))
    assert "B stands among the factors" in bf.check(sheet.assign(B=range(16))).warnings[0]


def test_plackett_burman():
    first = [1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1]
    audit = bf.check(pd.DataFrame([*(np.roll(first, i) for i in range(11)), [-1] * 11]).add_prefix("x"))
    assert (audit.regular, len(audit.partial), audit.estimable) == (False, 55, ())


def test_named_columns():
    sheet = textbook("ABCD", ["ABCD"]).rename(columns={"Blocks": "Day"})
    assert bf.check(sheet, block="Day", factors="A,B,C").blocks == 2
    with pytest.raises(ValueError, match="Yield is not a two-level factor"):
        bf.check(sheet, factors=["A", "Yield"])
