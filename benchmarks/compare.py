"""Time and judge blockfactorial beside R's FrF2, where Rscript has it, and a NumPy baseline.

python benchmarks/compare.py

For a request, both programs are timed up to a randomised run sheet, and judged from that sheet.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections import Counter
from functools import partial
from itertools import combinations
from pathlib import Path
from random import Random

import frf2
import numpy as np
from example_9 import best_per_profile

import blockfactorial as bf
from blockfactorial._planning.paper.comparison import printed_fractions
from blockfactorial.search.regular.scanner import best_blockings

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import ranks
import sheets

SMALL = "import blockfactorial as bf; bf.design(7, runs=32, block_size=4, require='AB AC BC').run_sheet()"
HARD = "import blockfactorial as bf; bf.design(19, runs=128, block_size=4, require='AB BC CD EF GH JK LM NO PQ')"
BEYOND = "import blockfactorial as bf; bf.design(26, runs=256, block_size=8, require='A:* B:*', time_limit=1)"
SMALL_IN_R = "library(FrF2); FrF2(32, 7, blocks=8, estimable=c('AB','AC','BC'), alias.block.2fis=TRUE)"
N_RANDOM = 40


def fastest(work):
    work()
    timer = timeit.Timer(work)
    number, _ = timer.autorange()
    return min(timer.repeat(3, number)) / number


def process_seconds(*command, repeats=9, **options):
    run = partial(subprocess.run, command, check=True, capture_output=True, **options)
    return float(np.median(timeit.repeat(run, number=1, repeat=repeats)))


def compare_scans():
    points = printed_fractions()["12-5.1"]
    words = [[j + 1 for j in range(7) if point >> j & 1] + [i + 1] for i, point in enumerate(points) if i >= 7]
    for q in (2, 3):
        scanner = partial(best_blockings, np.array([points], np.uint16), np.zeros(1, np.int64), 0, 7, q)
        assert sorted(scanner().n_estimable) == sorted(best_per_profile(points, q).values())
        times = {
            "scanner": fastest(scanner),
            "bf.scan": fastest(partial(bf.scan, words, block_size=2**q)),
            "NumPy Example 9": fastest(partial(best_per_profile, points, q)),
        }
        if frf2.version():
            times["FrF2"] = min(taken for taken, _ in frf2.run([f'colpick("12-5.1", {q}, all=TRUE, quiet=TRUE)'] * 3))
        print(f"\nEvery blocking of 12-5.1, blocks of {2**q}")
        for name, seconds in times.items():
            print(f"  {name:16} {seconds * 1e3:10.3f} ms  ({seconds / times['bf.scan']:,.2f} times bf.scan)")


def our_sheet(request):
    try:
        return bf.design(**request).run_sheet()
    except bf.NoDesignExists:
        return None


def our_answers(requests):
    """The second of two calls is timed, as for FrF2."""
    for request in requests:
        our_sheet(request)
        started = time.perf_counter()
        sheet = our_sheet(request)
        yield time.perf_counter() - started, sheet


def by_reference(row, request, sheet):
    if sheet is None:
        return "no design, rightly" if row["n_estimable"] == "none" else "no design, though one exists"
    try:
        estimable = sheets.estimable(sheet, request["factors"])
    except AssertionError:
        return "loses a main effect"
    if not estimable >= set(map(frozenset, request["require"])):
        return "loses a required interaction"
    return "most estimable interactions" if str(len(estimable)) == row["n_estimable"] else "fewer interactions"


def rank_of(request, sheet):
    """A3, bias, A4, B2, ...; or None if the sheet does not meet the request."""
    names = request["factors"]
    runs = np.column_stack([sheets.contrast(sheet, name) for name in names]).astype(int)
    figures = ranks.Figures(runs, runs[sheet["block"] == sheet["block"].iloc[0]])
    required = [tuple(sorted(map(names.index, pair))) for pair in request.get("require", ())]
    hard = list(map(names.index, request.get("hard_to_change", ())))
    return figures.key(required, request["resolution"], request.get("clear", True), "aberration", hard)


def by_our_proof(request, sheet):
    try:
        best = bf.design(**request)
    except bf.NoDesignExists:
        best = None
    rank = None if sheet is None else rank_of(request, sheet)
    if sheet is None:
        return "no design, though one exists" if best else "no design, rightly"
    if rank is None:
        return "does not meet the request"
    least = rank_of(request, best.run_sheet())
    assert best.proven and least <= rank
    faults = ["more aberration", "more bias", "more aberration", "more interactions confounded with blocks"]
    differences = (place for place, (ours, theirs) in enumerate(zip(least, rank, strict=True)) if ours != theirs)
    first = next(differences, None)
    return "best" if first is None else faults[first if first < len(faults) else 0]


def compare_requests(title, requests, judges):
    print(f"\n{title}")
    medians = []
    for name, answer in [("blockfactorial", our_answers), *[("FrF2", frf2.answers)] * bool(frf2.version())]:
        seconds, verdicts = [], Counter()
        for judge, (taken, sheet) in zip(judges, list(answer(requests)), strict=True):
            seconds.append(min(taken, frf2.LIMIT))
            verdicts[f"over {frf2.LIMIT} s" if taken > frf2.LIMIT else judge(sheet)] += 1
        median, high, worst = np.percentile(seconds, [50, 95, 100]) * 1e3
        medians.append(median)
        print(f"  {name}: median {median:.2f} ms, 95th percentile {high:.1f} ms, worst {worst:.0f} ms")
        print("".join(f"    {count:3} {outcome}\n" for outcome, count in verdicts.most_common()), end="")
    if frf2.version():
        print(f"  ratio of medians: {medians[1] / medians[0]:,.0f}")


def random_size(random):
    k = random.choice([4, 5, 5, 6])
    names = [f"F{number + 1}" for number in range(random.randint(k + 1, min(2 ** (k - 1), 12)))]
    return k, {"factors": names, "runs": 2**k, "criterion": "aberration"}


def negligible_request(random):
    """Not blocked, since FrF2 blocks only clear interactions."""
    _, request = random_size(random)
    pairs = list(combinations(request["factors"], 2))
    require = random.sample(pairs, random.randint(2, len(request["factors"])))
    return request | {"require": require, "clear": False, "resolution": 4}


def split_plot_request(random):
    """With nothing required, and at any resolution, as FrF2 takes them."""
    k, request = random_size(random)
    n_plots = 2 ** random.randint(2, k - 2)
    n_held = random.randint(
        n_plots.bit_length() - 1, min(n_plots - 1, len(request["factors"]) - k + n_plots.bit_length() - 1)
    )
    held = request["factors"][:n_held]
    return request | {"block_size": 2**k // n_plots, "hard_to_change": held, "resolution": 3}


def compare_start_up():
    python = partial(process_seconds, sys.executable, "-c")
    print("\nOne request from a new process")
    print(f"  import pandas, numba           {python('import pandas, numba'):.2f} s")
    print(f"  small request, with its sheet  {python(SMALL):.2f} s")
    print(f"  hard request, kernels cached   {python(HARD):.2f} s")
    for label, script in (("hard request", HARD), ("direct search", BEYOND)):
        with tempfile.TemporaryDirectory() as cache:
            seconds = python(script, repeats=1, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        print(f"  {label + ', compiling':30} {seconds:.2f} s")
    if frf2.version():
        print(f"  FrF2, the small request        {process_seconds('Rscript', '-e', SMALL_IN_R):.2f} s")


def main():
    print(f"FrF2 {frf2.version()} is present." if frf2.version() else "FrF2 was NOT measured: no Rscript has it.")
    compare_scans()
    shared = [(row, request) for row, request in sheets.reference_requests() if row["id"].startswith("r")]
    judges = [partial(by_reference, row, request) for row, request in shared]
    compare_requests("The reference requests r001-r120", [request for _, request in shared], judges)
    for title, make in (("clear=False", negligible_request), ("Split plots", split_plot_request)):
        random = Random(1)
        requests = [make(random) for _ in range(N_RANDOM)]
        compare_requests(title, requests, [partial(by_our_proof, request) for request in requests])
    warm = np.median([seconds for seconds, _ in our_answers([request for _, request in shared])])
    print(f"\nThe reference requests again, now that the kernels are loaded: median {1000 * warm:.2f} ms")
    compare_start_up()


if __name__ == "__main__":
    main()
