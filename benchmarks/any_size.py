"""Plans of any size: our D-efficiency and time on the reference requests, beside R's AlgDesign and blocksdesign.

    python benchmarks/any_size.py             runs both peers, which R must be able to load (see R_LIBS)
    python benchmarks/any_size.py --recorded  takes their figures from the reference file

Every D is judged from the run sheet. The time to reach a peer's D is that of the first call, on a
ladder of time limits, whose table is as good: for the search alone, and for the whole request, which also reads
the arguments, tries regular plans and assesses the result. All times are by the wall clock, with the kernel loaded.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import blockfactorial as bf
from blockfactorial.search.runtime.jit import Clock
from blockfactorial.search.tables.optimal.best_table import best_table

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from least_squares import d_efficiency
from plain_tables import efficiency
from reference_problems import any_size_problem, reference_rows

PEERS = ("AlgDesign", "blocksdesign")
PEER_LIMIT = 20  # seconds for one call
TOLERANCE = 0.0005  # by which a D may fall below a peer's
LADDER = 0.001 * 1.5 ** np.arange(18)


def named_terms(problem):
    return [tuple(f"F{factor + 1}" for factor in term) for term in problem.terms]


def request_for(problem, **structure):
    factors = {f"F{number + 1}": list("abcdefghijkl"[:count]) for number, count in enumerate(problem.levels)}
    require = [term for term in named_terms(problem) if len(term) > 1]
    return {"factors": factors, "require": require, "regular": False, "clear": False, **structure}


def timed_request(request, judge, **limit):
    """The seconds that a request takes, and the D of its sheet."""
    started = time.perf_counter()
    try:
        plan = bf.experiment(**request, **limit)
    except bf.SearchIncomplete:
        return time.perf_counter() - started, 0.0
    return time.perf_counter() - started, judge(plan.run_sheet(seed=1))


def timed_search(problem, time_limit):
    """The same for the search alone, which is all that a peer does."""
    started = time.perf_counter()
    table = best_table(problem, Clock(time_limit)).table
    return time.perf_counter() - started, 0.0 if table is None else float(efficiency(problem, table))


def seconds_to_reach(timed, targets):
    """For each target D, the seconds of the first rung that reaches it. Infinite if none does."""
    seconds = dict.fromkeys(targets, np.inf)
    for limit in LADDER:
        if np.inf not in seconds.values():
            break
        taken, d = timed(time_limit=limit)
        seconds |= {peer: taken for peer, target in targets.items() if seconds[peer] == np.inf and d >= target - 1e-6}
    return seconds


def compare(problem, request, judge, peers):
    """One line of results. `peers` has the D and the seconds of each that gave a plan."""
    seconds, d = timed_request(request, judge)
    reachable = {peer: their_d for peer, (their_d, _) in peers.items() if d >= their_d - 1e-6}
    by_request = seconds_to_reach(partial(timed_request, request, judge), reachable)
    by_search = seconds_to_reach(partial(timed_search, problem), reachable)
    line = {"d": d, "seconds": seconds}
    for peer, (their_d, their_seconds) in peers.items():
        line |= {peer: their_d, f"{peer}_s": their_seconds}
        line |= {f"request_to_{peer}": by_request.get(peer, np.inf), f"search_to_{peer}": by_search.get(peer, np.inf)}
    return line


def report(results, peers):
    print(results.to_string(float_format="{:.4f}".format, na_rep=""))
    print(f"\nseconds for a request: median {results.seconds.median():.3f}, worst {results.seconds.max():.2f}")
    for peer in (peer for peer in peers if peer in results):
        both = results.dropna(subset=peer)
        lead, theirs = both.d - both[peer], both[f"{peer}_s"]
        print(f"{peer}, {len(both)} requests")
        print(f"  our D is above in {(lead > 1e-6).sum()}, below by over {TOLERANCE} in {(lead < -TOLERANCE).sum()}")
        for way in ("search", "request"):
            speed = (theirs / both[f"{way}_to_{peer}"]).median()
            print(f"  the {way} reaches its D {speed:.1f} times as fast (median)")
        print(f"  a request without a time limit takes {(both.seconds / theirs).median():.2f} of its time (median)")


def blocks_of(row):
    """The names of the sheet's block columns, and the arguments that ask for them."""
    if row["crossed"]:
        rows, columns = row["crossed"].split()
        return ["Row", "Column"], {"blocks": f"Row={rows} * Column={columns}", "runs": int(row["runs"])}
    sizes = list(map(int, row["block_sizes"].split()))
    return (["block"], {"block_size": sizes}) if len(sizes) > 1 else ([], {"runs": sizes[0]})


def judge_of(row):
    return lambda sheet: d_efficiency(sheet, named_terms(any_size_problem(row)), blocks_of(row)[0])


def run_peers(rows):
    """For each row, each peer's D and seconds. A peer is not asked where the reference has no plan from it."""
    asked = [(row, peer) for row in rows for peer in PEERS if row[peer]]
    answers = {row["id"]: {} for row in rows}
    with tempfile.TemporaryDirectory() as name:
        folder, requests = Path(name), []
        for number, (row, peer) in enumerate(asked, 1):
            problem = any_size_problem(row)
            blocks = zip(blocks_of(row)[0] or ["block"], (units.labels for units in problem.units), strict=True)
            pd.DataFrame(dict(blocks)).to_csv(folder / f"blocks{number}.csv", index=False)
            requests.append((peer, row["levels"], "~" + "+".join(map(":".join, named_terms(problem)))))
        pd.DataFrame(requests, columns=["peer", "levels", "model"]).to_csv(folder / "requests.csv", index=False)
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), folder, str(PEER_LIMIT)], check=True)
        for number, (row, peer) in enumerate(asked, 1):
            if (path := folder / f"sheet{number}.csv").exists():
                sheet = pd.read_csv(path)
                answers[row["id"]][peer] = judge_of(row)(sheet), sheet.seconds[0]
    return answers


def recorded(rows, peers):
    return {row["id"]: {p: (float(row[p]), float(row[f"{p}_s"])) for p in peers if row[p]} for row in rows}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--recorded", action="store_true", help="take the peers' figures from the reference file")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take only every N-th request")
    options = parser.parse_args()
    rows = reference_rows("any_size.csv")[:: options.every]
    peers = recorded(rows, PEERS) if options.recorded else run_peers(rows)
    bf.experiment(4, block_size=[7, 7], require="all", regular=False)  # loads the kernel
    lines = {}
    for row in rows:
        problem = any_size_problem(row)
        line = compare(problem, request_for(problem, **blocks_of(row)[1]), judge_of(row), peers[row["id"]])
        lines[row["id"]] = {"kind": row["kind"], "of_best_known": line["d"] / float(row["best_known"]), **line}
    results = pd.DataFrame.from_dict(lines, orient="index")
    report(results, PEERS)
    print(
        f"share of the best known D: mean {results.of_best_known.mean():.4f}, least {results.of_best_known.min():.4f}"
    )


if __name__ == "__main__":
    main()
