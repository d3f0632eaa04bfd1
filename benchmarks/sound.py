"""Plan the plain requests of tests/reference/sound.csv, judge each from its run sheet, and time it.

python benchmarks/sound.py
"""

import sys
import time
from pathlib import Path

import numpy as np

import blockfactorial as bf

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from reference_problems import reference_rows
from sound_requests import arguments_of, verdict


def main():
    bf.experiment(7, runs=21, blocks=3)  # loads the kernels
    print("id   runs  reference  least  precision  met    seconds  CPU seconds")
    times, n_met = [], 0
    for row in reference_rows("sound.csv"):
        started = np.array([time.perf_counter(), time.process_time()])
        plan = bf.experiment(**arguments_of(row))
        times.append([time.perf_counter(), time.process_time()] - started)
        least, precision, _, is_met = verdict(row, plan)
        n_met += is_met
        figures = f"{plan.runs:4}  {row['sound_runs'] or row['mean_efficiency']:>9}  {least:5.3f}  {precision:9.4f}"
        print(f"{row['id']}  {figures}  {is_met!s:5}  {times[-1][0]:7.2f}  {times[-1][1]:11.2f}")
    print(f"{n_met} of {len(times)} meet the reference")
    for name, seconds in zip(("elapsed", "CPU"), np.transpose(times), strict=True):
        print(f"{name}: median {np.median(seconds):.2f} s, worst {seconds.max():.2f} s")


if __name__ == "__main__":
    main()
