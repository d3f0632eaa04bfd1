"""How often a sheet gives its right findings with no argument but the response.

    python benchmarks/readings.py [SHEETS OF EACH KIND] [SEED]

Each sheet has a random design, headings, levels and order, and large planted effects. It is right if the terms that are
active at 0.2% are the planted ones. A wrong one is warned of if the output offers a flag that settles the reading; a
refusal counts there too. Our own sheets are right if they read the same without their saved design as with it.
Only public names are used, so that the script also measures earlier releases.
"""

import re
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

import blockfactorial as bf

NAMES = ["Heat", "Dose", "Speed", "Feed", "Gap", "Load", "Salt", "Flow", "Depth", "Angle"]
WORDS = ["oak", "elm", "ash", "fir", "yew", "box"]
GROUPS = ["Grower", "Taster", "Judges", "Bench", "Day", "Operators", "Farm", "Rep"]
UNITS = ["Tank", "Tile", "Cage", "Coupon", "Pot", "Tray"]
OFFERS = re.compile(r"--(factors|block|repeats|stack|quadratic)")
ALWAYS_SAID = re.compile(r"No block column.*?\(block=\)", re.DOTALL)

Random = np.random.Generator
Made = tuple[pd.DataFrame, list[set[str]]]  # a sheet with its results in y, and the factors of each planted term


def grid(random: Random, sizes: list[int], copies: int = 1) -> pd.DataFrame:
    """Settings from -1 to 1."""
    runs = list(product(*(np.linspace(-1, 1, size) for size in sizes))) * copies
    return pd.DataFrame(runs, columns=random.choice(NAMES, len(sizes), replace=False).tolist())


def finished(random: Random, coded: pd.DataFrame, noise: Any = 0, *, is_numeric: bool = False, **more: Any) -> Made:
    """The first two factors and their interaction are active. `more` has further columns."""
    first, second = coded.columns[:2]
    y = 50 + 4 * coded[first] + 4 * coded[second] + 3 * coded[first] * coded[second]
    sheet = pd.DataFrame(more, coded.index)
    for name, settings in coded.items():
        places = np.unique(settings, return_inverse=True)[1]
        forms = [settings * 15 + 165, settings + 2.5, np.array(WORDS * 2)[places], places + 1]
        sheet[name] = forms[random.integers(2 if is_numeric else 4)]
    if random.random() < 0.5:
        sheet = sheet[[*coded.columns, *more]]
    sheet["y"] = (y + noise + random.normal(0, 0.5, len(y))).round(2)
    if random.random() < 0.5:
        sheet = sheet.sample(frac=1, random_state=random)
    return sheet, [{first}, {second}, {first, second}]


def factorial(random: Random) -> Made:
    return finished(random, grid(random, random.choice([2, 2, 3, 3, 4], random.integers(2, 4)).tolist(), 3))


def curved_middle(random: Random) -> Made:
    """The middle of three levels acts in one half of the runs only."""
    coded = grid(random, [2, 3, 2], 2)
    first, second = coded.columns[:2]
    return finished(random, coded, (coded[second] == 0) * coded[first] * 3 - 3 * coded[first] * coded[second])


def complete_blocks(random: Random) -> Made:
    count = int(random.choice([3, 4, 6, 14]))
    coded = grid(random, random.choice([2, 3], 2).tolist(), count)
    blocks = np.arange(len(coded)) * count // len(coded)
    heading = str(random.choice(GROUPS))
    sheet, planted = finished(random, coded, random.normal(0, 20, count)[blocks], **{heading: blocks + 1})
    return sheet, planted


def split_plot(random: Random) -> Made:
    """The third factor is inert, and is held in units that differ."""
    coded = grid(random, [2, int(random.integers(2, 5)), int(random.integers(2, 4))], 4)
    copies = np.arange(len(coded)) * 4 // len(coded)
    units = pd.factorize(copies * 10 + coded.iloc[:, 2])[0]
    columns = [{str(random.choice(UNITS)): units + 1}, {"Block": copies + 1}, {"Block": copies + 1, "WP": units + 1}]
    return finished(random, coded, random.normal(0, 3, units.max() + 1)[units], **columns[random.integers(3)])


def duplicates(random: Random) -> Made:
    """Each run is measured several times."""
    count = int(random.integers(2, 5))
    coded = grid(random, [2] * 4, count)
    counter = {str(random.choice([*UNITS, "Reading", "Rep"])): np.arange(len(coded)) // 16 + 1}
    sheet, planted = finished(random, coded * 1.0, np.tile(random.normal(0, 1, 16), count), **counter)
    return sheet, planted


def contrasts(random: Random) -> Made:
    coded = grid(random, [3, 3, 3])
    sheet, planted = finished(random, coded)
    for name, settings in coded.items():
        sheet[f"{name}L"], sheet[f"{name}Q"] = settings, 3 * settings**2 - 2
    return sheet, planted


def surface(random: Random) -> Made:
    coded = grid(random, [2, 2, 2])
    edges = [grid(random, [2, 2]).to_numpy() @ np.eye(3)[list(pair)] for pair in combinations(range(3), 2)]
    reach = random.choice([1, 1.68, 2])
    parts = edges if random.random() < 0.4 else [coded, np.eye(3) * reach, np.eye(3) * -reach]
    coded = pd.DataFrame(np.vstack([*parts, np.zeros((6, 3))]), columns=coded.columns)
    return finished(random, coded, -3 * coded.iloc[:, 0] ** 2, is_numeric=True)


def verdict_on_findings(sheet: pd.DataFrame, planted: list[set[str]]) -> str:
    try:
        analysis = bf.analyze(sheet, "y", alpha=0.002)
    except ValueError:
        return "warned"
    found = [set(term.removesuffix("^2").split(":")) for term in analysis.active]
    found = [term for term in found if not (len(term) == 1 and term <= set(GROUPS))]  # blocks do differ
    if all(term in found for term in planted) and all(term in planted for term in found):
        return "right"
    return "warned" if OFFERS.search(ALWAYS_SAID.sub("", str(analysis))) else "silent"


def own_plan(random: Random) -> Any:
    names = random.choice([*NAMES, "Operator", "Lot", "Machine", "Day"], random.integers(2, 5), replace=False).tolist()
    kinds: list[Any] = [(150, 180), (1, 2), ("no", "yes"), WORDS[:2], (10, 20, 30), (1, 2, 3), WORDS[:3], (1, 2, 4, 8)]
    factors = {name: kinds[random.integers(len(kinds))] for name in names}
    wishes: list[dict[str, Any]] = [
        {},
        {"blocks": 2},
        {"replicates": 2},
        {"runs": int(random.integers(14, 22))},
        {"hard_to_change": names[0]},
        {"center_points": 2},
    ]
    return bf.experiment(factors, clear=False, time_limit=0.3, **wishes[random.integers(len(wishes))])


def verdict_on_own_sheet(random: Random) -> str:
    try:
        sheet = own_plan(random).run_sheet(seed=int(random.integers(1000)))
    except (ValueError, bf.SearchIncomplete):
        return verdict_on_own_sheet(random)
    sheet["y"] = random.normal(50, 5, len(sheet)).round(1)
    try:
        planned, bare = (
            bf.analyze(own, "y", terms=sheet.columns[-2]) for own in (sheet, pd.DataFrame(sheet.to_dict()))
        )
    except ValueError:
        return "warned"
    if str(planned).splitlines()[0] == str(bare).splitlines()[0] and planned.error_df == bare.error_df:
        return "right"
    return "warned" if OFFERS.search(str(bare)) else "silent"


def main(count: int = 20, seed: int = 1) -> None:
    makers: list[Callable[[Random], Made]] = [factorial, curved_middle, complete_blocks, split_plot]
    makers += [duplicates, contrasts, surface]
    tallies = {}
    for place, make in enumerate(makers):
        sheets = (make(np.random.default_rng([seed, place, number])) for number in range(count))
        tallies[make.__name__] = Counter(verdict_on_findings(*made) for made in sheets)
    tallies["own sheets"] = Counter(
        verdict_on_own_sheet(np.random.default_rng([seed, own])) for own in range(2 * count)
    )
    table = pd.DataFrame(tallies).T.reindex(columns=["right", "warned", "silent"]).fillna(0).astype(int)
    table.loc["all"] = table.sum()
    print(table)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*map(int, sys.argv[1:]))
