"""Times pyoptex for surfaces.py, in a Python of its own. Reads requests as JSON, and prints seconds and tables."""

import contextlib
import json
import sys
import time

import numpy as np
from pyoptex._seed import set_seed
from pyoptex.doe import fixed_structure as general
from pyoptex.doe.fixed_structure.metric import Iopt
from pyoptex.utils.model import model2Y2X, partial_rsm_names

STARTS = 30


def table_for(request):
    """pyoptex has no fixed blocks, so it gets them as random ones."""
    sizes = request["block_sizes"]
    labels = np.repeat(range(len(sizes)), sizes)
    units = general.RandomEffect(labels, ratio=1)
    factors = [
        general.Factor(name, units if name in request["hard_to_change"] else None, "continuous", levels=[-1, 0, 1])
        for name in request["numeric"]
    ]
    factors += [general.Factor(name, type="categorical", levels=own) for name, own in request["categories"].items()]
    model = partial_rsm_names(dict.fromkeys(request["numeric"], "quad") | dict.fromkeys(request["categories"], "tfi"))
    functions = general.default_fn(factors, Iopt(), model2Y2X(model, factors))
    blocks = [units] if sizes[1:] and not request["hard_to_change"] else []
    parameters = general.create_parameters(factors, functions, len(labels), block_effects=blocks)
    return general.create_fixed_structure_design(parameters, n_tries=STARTS)[0].assign(block=labels)


def answer(request):
    set_seed(1)
    started = time.process_time()
    table = table_for(request)
    return time.process_time() - started, table.to_dict("list")


if __name__ == "__main__":
    requests = json.load(sys.stdin)
    with contextlib.redirect_stdout(sys.stderr):
        answer(requests[0])  # loads and compiles
        answers = list(map(answer, requests))
    json.dump(answers, sys.stdout)
