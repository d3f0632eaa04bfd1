"""Try the shortlists on every requirements graph of 14 interactions, up to renaming the factors.

python benchmarks/every_request.py

Needs `geng` from nauty to list the graphs. A graph of fewer interactions that the blocks can
colour is part of one of 14 that they can colour, so it needs no trial of its own.
"""

import shutil
import subprocess
import sys
from math import comb

import numba
import numpy as np

from blockfactorial._planning.regular.stored import first_to_serve
from blockfactorial._tables.store import open_catalogue
from blockfactorial._tables.supplements import Shortlist, limits_of, plan_shortlists
from blockfactorial.search.regular.assignment.full_factorials import is_colourable
from blockfactorial.search.regular.shortlist_growth import lost_graphs
from blockfactorial.search.runtime.jit import Clock

REQUIRED = 14
GREEDY_TRIES = 60


def every_graph(geng, size, width):
    """The graphs on `size` factors that all have a partner: for each factor, the word of its partners."""
    command = [geng, "-q", "-d1", str(size), f"{REQUIRED}:{REQUIRED}"]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.split()
    # In graph6, each character after the first holds six pairs, in the order 0:1, 0:2, 1:2, 0:3, ...
    characters = np.frombuffer(b"".join(lines), np.uint8).reshape(len(lines), -1)[:, 1:] - 63
    bits = np.unpackbits(characters[:, :, None], axis=2)[:, :, 2:].reshape(len(lines), -1)
    graphs = np.zeros((len(lines), width), np.int64)
    for position, (a, b) in enumerate(zip(*np.tril_indices(size, -1), strict=True)):
        joined = bits[:, position].astype(np.int64)
        graphs[:, a] |= joined << b
        graphs[:, b] |= joined << a
    return graphs


@numba.njit
def placed_greedily(graph, host):
    """One random try to put each factor where all its interactions with those before it are estimable."""
    n = len(host)
    image = np.empty(n, np.int64)
    free = (1 << n) - 1
    for factor in range(n - 1, -1, -1):  # geng numbers the busiest factors last
        if graph[factor] == 0:
            continue
        choices = free
        for other in range(factor + 1, n):
            if graph[factor] >> other & 1:
                choices &= host[image[other]]
        if choices == 0:
            return False
        vertex = np.random.randint(n)
        while not choices >> vertex & 1:
            vertex = (vertex + 1) % n
        image[factor] = vertex
        free ^= 1 << vertex
    return True


@numba.njit
def hard_ones(graphs, host):
    """Marks the graphs that random tries fail to place, which spares the exact search nearly all the others."""
    np.random.seed(1)
    hard = np.ones(len(graphs), np.bool_)
    for line in range(len(graphs)):
        for _ in range(GREEDY_TRIES):
            if placed_greedily(graphs[line], host):
                hard[line] = False
                break
    return hard


def count_unserved(graphs, designs, k, q):
    """How many graphs have no design because of their colours, and how many others no shortlisted design serves."""
    n = designs.points.shape[1]
    if designs.n_designs:
        others = (1 << n) - 1 - (1 << np.arange(n))
        graphs = graphs[hard_ones(graphs, others & ~lost_graphs(designs.take(slice(1)), k)[0])]
    colourable = [graph for graph in graphs[:, :n].tolist() if is_colourable(graph, (1 << q) - 1, Clock(60))]
    unserved = sum(first_to_serve(graph, designs, k, Clock(60)) is None for graph in colourable)
    return len(graphs) - len(colourable), unserved


def main():
    geng = shutil.which("geng") or shutil.which("nauty-geng") or sys.exit("Install nauty, which has geng.")
    catalogue, supplements = open_catalogue(), plan_shortlists(8, 2 * REQUIRED)
    width = supplements[-1].n
    by_size = {size: every_graph(geng, size, width) for size in range(width + 1) if comb(size, 2) >= REQUIRED}
    print("factors  block size   graphs  impossible  without a proof")
    for supplement in supplements:
        graphs = np.concatenate([graphs for size, graphs in by_size.items() if size <= supplement.n])
        for q in limits_of(supplement):
            designs = catalogue.supplement_table(supplement, Shortlist).designs(q)
            impossible, unserved = count_unserved(graphs, designs, supplement.k, q)
            print(f"{supplement.n:7} {1 << q:11} {len(graphs):8} {impossible:11} {unserved:16}", flush=True)


if __name__ == "__main__":
    main()
