"""Experiments whose truth is known, for counting how often `analyze` names the right terms."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd
from experiments import blocked, column, definitive_screen, factorial, plackett_burman, with_centre_points

from blockfactorial._analysis.modelling import NamedModel
from blockfactorial._analysis.results import Wanted, analyse
from blockfactorial._arguments.sheet_arguments import read_sheet
from blockfactorial._model.factors import effect_name


@dataclass
class Scenario:
    sheet: pd.DataFrame
    effects: dict = field(default_factory=dict)  # high less low, in standard deviations of a run
    least_found: float = 0.0  # the share of sheets in which all of them must be named
    block: str = "none"
    units: tuple = ()  # each is the columns that make a kind of unit
    auto: bool = False

    @property
    def factors(self):
        return [name for name in self.sheet if len(name) == 1]


def crossing(**counts):
    """Every combination. A name of one letter is a factor."""
    levels = [(-1, 1) if count == 2 and len(name) == 1 else range(count) for name, count in counts.items()]
    return pd.DataFrame(product(*levels), columns=list(counts))


def _rows_and_columns():
    sheet = factorial("ABCDE")
    day = (column(sheet, "ABC") > 0) * 2 + (column(sheet, "CDE") > 0)
    return sheet.assign(Day=day, Machine=(column(sheet, "ABCDE") > 0) * 2 + (column(sheet, "ACD") > 0))


def _uneven_plots():
    """Whole plots of three runs, which no two-level factor can balance."""
    random = np.random.default_rng(1)
    inner = np.concatenate([random.permutation(factorial("BC").to_numpy())[:3] for _ in range(8)])
    plots = np.repeat(np.arange(8), 3)
    return pd.DataFrame({"Plot": plots, "A": plots % 2 * 2 - 1, "B": inner[:, 0], "C": inner[:, 1]})


def _lose(sheet, *rows):
    return sheet.drop(index=list(rows)).reset_index(drop=True)


def _eight_plots():
    return blocked(factorial("ABCDE"), "A B C").rename(columns={"block": "WP"})


_SCREEN = definitive_screen("ABCDEF", 7)
SCREENING = {
    "2^3, one effect": Scenario(factorial("ABC"), {"A": 4}, 0.90),
    "2^3, nothing": Scenario(factorial("ABC")),
    "2^3 with centre points": Scenario(
        with_centre_points(blocked(factorial("ABC"), ""), 3).drop(columns="block"), {"A": 4}, 0.90
    ),
    "2^4, three effects": Scenario(factorial("ABCD"), {"A": 3, "B": 3, "AB": 3}, 0.97),
    "2^4, nothing": Scenario(factorial("ABCD")),
    "2^4, three-factor interaction": Scenario(factorial("ABCD"), {"A": 4, "B": 4, "ABC": 4}, 0.90),
    "2^3 twice, three-factor interaction": Scenario(factorial("ABC", 2), {"A": 4, "B": 4, "ABC": 4}, 0.90),
    "2^(5-1), three effects": Scenario(factorial("ABCD", E="ABCD"), {"D": 3, "E": 3, "DE": 3}, 0.95),
    "2^(5-1), a run lost": Scenario(_lose(factorial("ABCD", E="ABCD"), 5), {"D": 4, "E": 4, "DE": 4}, 0.90),
    "2^(6-2), a chain": Scenario(factorial("ABCD", E="ABC", F="BCD"), {"C": 4, "E": 4, "CE": 4}, 0.95),
    "2^4, auto": Scenario(factorial("ABCD"), {"A": 3, "B": 3, "AB": 3}, 0.97, auto=True),
    **{
        f"Plackett-Burman, {len(names)} factors, auto": Scenario(
            plackett_burman(names), {"A": 4, "C": 4, "AC": 4}, 0.85, auto=True
        )
        for names in ("ABCDE", "ABCDEFG", "ABCDEFGHJKL")
    },
    # Each size is twice a coefficient, so EE of 8 is a square whose effect is 4 sigma, and EE of 4 is one of 2 sigma.
    "definitive screen, 17 runs": Scenario(_SCREEN, {"A": 4, "C": 4, "E": 4, "AC": 4, "EE": 8}, 0.90, auto=True),
    "definitive screen, 17 runs, slight bend": Scenario(_SCREEN, {"A": 4, "C": 4, "E": 4, "AC": 4, "EE": 4}, 0.60),
    "definitive screen, 17 runs, nothing": Scenario(_SCREEN),
    "definitive screen, 13 runs, six slopes": Scenario(definitive_screen("ABCDEF", 5), dict.fromkeys("ABCDEF", 6), 0.9),
    "definitive screen, 13 runs": Scenario(
        definitive_screen("ABCDEF", 5), {"A": 4, "C": 4, "E": 4, "AC": 4, "EE": 8}, 0.75
    ),
}
_SPLIT, _STRIP = (("Rep",), ("Rep", "A")), (("Rep",), ("Rep", "A"), ("Rep", "B"))
STRUCTURES = {
    "rows and columns": Scenario(_rows_and_columns(), block="Day * Machine", units=(("Day",), ("Machine",))),
    "nested blocks": Scenario(
        crossing(Week=2, Day=3, A=2, B=3), block="Week / Day", units=(("Week",), ("Week", "Day"))
    ),
    "split plot": Scenario(crossing(Rep=3, A=3, B=2, C=2), block="Rep / A", units=_SPLIT),
    "split plot, runs lost": Scenario(_lose(crossing(Rep=3, A=3, B=2, C=2), 0, 13, 14), block="Rep / A", units=_SPLIT),
    "split plot of uneven plots": Scenario(_uneven_plots(), block="Plot", units=(("Plot",),)),
    "split plot without error": Scenario(_eight_plots(), block="WP", units=(("WP",),)),
    "split-split plot": Scenario(
        crossing(Rep=3, A=2, B=3, C=2), block="Rep / A / B", units=(*_SPLIT, ("Rep", "A", "B"))
    ),
    "strip plot": Scenario(crossing(Rep=3, A=3, B=4), block="Rep / (A * B)", units=_STRIP),
    "strip plot, runs lost": Scenario(_lose(crossing(Rep=3, A=3, B=4), 0, 17), block="Rep / (A * B)", units=_STRIP),
    "strip-split plot": Scenario(
        crossing(Rep=3, A=2, B=3, C=2), block="Rep / (A * B)", units=(*_STRIP, ("Rep", "A", "B"))
    ),
}


def simulate(scenario, count, seed=0):
    """How often all the real terms are named, and the share of inert terms that are, in each stratum.

    Units have three times the standard deviation of runs.
    """
    random, sheet = np.random.default_rng(seed), scenario.sheet
    observed = read_sheet(sheet, factors=scenario.factors, block=scenario.block)
    truth = 50 + sum(size / 2 * column(sheet, word).to_numpy() for word, size in scenario.effects.items())
    real = {effect_name(word) for word in scenario.effects}
    found, tallies, default = 0, {}, None
    for _ in range(count):
        response = truth + random.normal(size=len(sheet))
        for names in scenario.units:
            response += random.normal(0, 3, len(sheet))[sheet.groupby(list(names)).ngroup()]
        filled = replace(observed, responses={"y": response})
        default = default or analyse(filled, "y", Wanted())._chosen.tabled
        results = analyse(filled, "y", Wanted(NamedModel.AUTO if scenario.auto else None))
        found += real <= set(results.active)
        for term in results._chosen.active:
            place = results._fitted.model.stratum_of[term]
            tallies[place] = tallies.get(place, 0) + (results._fitted.name(term) not in real)
    # A false name that is no term of the default model counts against those that are.
    places = range(len(default.errors))
    inert = [
        len(default.terms_in(place)) - len(real & {*map(default.name, default.terms_in(place))}) for place in places
    ]
    if observed.factors.quadratic:  # a screen has no fixed model, and any term of the quadratic may be named
        inert = [len(observed.plan.all_terms) - len(real)]
    return found / count, [tallies.get(place, 0) / count / inert[place] for place in places if inert[place]]
