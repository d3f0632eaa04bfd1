"""Response surfaces: our prediction variance and CPU time, beside pyoptex and the classical designs of R's rsm.

    python benchmarks/surfaces.py                the reference requests, with pyoptex's recorded figures
    python benchmarks/surfaces.py --python PATH  runs pyoptex 1.2.1 with that Python instead
    python benchmarks/surfaces.py --rsm          face-centred composite and Box-Behnken designs, at their own sizes

Every variance is worked out from the run sheet, by tests/plain_surfaces.py. Times are CPU seconds of all threads, for
the whole request, once the kernel is compiled.
"""

import argparse
import io
import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

import blockfactorial as bf

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from plain_surfaces import SurfaceRequest, surface_requests

# With rsm's own numbers of centre points, and its blocks where it has any.
CLASSICAL = {
    **{f"composite {n}": f'ccd({n}, alpha="faces", oneblock=TRUE)' for n in range(2, 6)},
    **{f"composite {n} in blocks": f'ccd({n}, alpha="faces")' for n in range(2, 6)},
    "composite 5, half fraction": 'ccd(4, x5 ~ x1*x2*x3*x4, alpha="faces", oneblock=TRUE)',
    "composite 6, half fraction": 'ccd(5, x6 ~ x1*x2*x3*x4*x5, alpha="faces", oneblock=TRUE)',
    **{f"Box-Behnken {n}": f"bbd({n})" for n in range(3, 8)},
}


def ours(request):
    started = time.process_time()
    plan = bf.experiment(**request.arguments, time_limit=None)
    return {"seconds": time.process_time() - started, "variance": request.variance_of(plan.run_sheet(seed=1))}


def with_pyoptex(requests, python):
    command = [python, Path(__file__).with_name("surfaces_peer.py")]
    given = json.dumps([request._asdict() for request in requests])
    done = subprocess.run(command, input=given, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return [
        request._replace(pyoptex=request.variance_of(pd.DataFrame(table)), pyoptex_s=seconds)
        for request, (seconds, table) in zip(requests, json.loads(done.stdout), strict=True)
    ]


def beside_pyoptex(requests):
    table = pd.DataFrame([request._asdict() | ours(request) for request in requests]).set_index("id")
    table["above_best_%"] = 100 * (table.variance / table.best_known - 1)
    table["above_pyoptex_%"] = 100 * (table.variance / table.pyoptex - 1)
    table["times_as_fast"] = table.pyoptex_s / table.seconds
    figures = table[["variance", "above_best_%", "above_pyoptex_%", "seconds", "pyoptex_s", "times_as_fast"]]
    print(figures.round(3).to_string(), figures.agg(["mean", "median", "max", "sum"]).round(3).to_string(), sep="\n\n")


def beside_rsm():
    lines = {}
    for name, call in CLASSICAL.items():
        script = f"suppressMessages(library(rsm)); write.csv(as.data.frame({call}))"
        sheet = pd.read_csv(io.StringIO(subprocess.check_output(["Rscript", "-e", script], text=True)))
        sheet["block"] = sheet.get("Block", 1)
        numeric, sizes = list(sheet.filter(regex=r"^x\d$")), sheet.groupby("block").size().tolist()
        request = SurfaceRequest(name, "classical", numeric, {}, sizes, [], 0, 0, 0)
        lines[name] = {"runs": len(sheet), "blocks": len(sizes), "rsm": request.variance_of(sheet), **ours(request)}
    table = pd.DataFrame.from_dict(lines, orient="index")
    print(table.assign(**{"above_rsm_%": 100 * (table.variance / table.rsm - 1)}).round(3).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--python", help="a Python that has pyoptex")
    parser.add_argument("--rsm", action="store_true", help="compare with rsm's designs")
    options = parser.parse_args()
    requests = surface_requests()
    ours(requests[0])  # loads the kernel
    if options.rsm:
        beside_rsm()
    else:
        beside_pyoptex(with_pyoptex(requests, options.python) if options.python else requests)


if __name__ == "__main__":
    main()
