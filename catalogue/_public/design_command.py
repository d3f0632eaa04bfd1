"""What the command `design` does: plan an experiment, write its files, and say what was done."""

from typing import Any

from .._arguments.argument_files import factors_argument
from .._arguments.factor_arguments import read_grouping
from .._model.plan import Plan
from .._model.sizes import whole_number
from .._planning.regular.powers_of_two import read_sizes
from .delivery import Outputs, Printed, deliver
from .design import from_grouping
from .experiment_class import Experiment
from .planned import Origin, planned, read_signal
from .query_commands import with_files_read

_FIXED_BY_GROUPS = (
    "require",
    "prefer",
    "generators",
    "block_generators",
    "vary_blocks",
    "exclude",
    "power",
    "max_block_size",
)
_FREE_CHOICE = {"resolution": 4, "clear": True, "criterion": "interactions", "hard_to_change": ()}


def run_design(
    outputs: Outputs, grouping: str | None, encoding: str | None, worksheet: str | None, **wishes: Any
) -> Printed:
    """`wishes` are the arguments of `experiment`, with text and files as on the command line."""
    outputs.check()
    if grouping is not None:
        plan = _from_grouping(grouping, encoding, worksheet, **wishes)
        origin = Origin(signal=read_signal(wishes["effect"], wishes["sigma"], wishes["whole_plot_sigma"]))
    elif wishes["factors"] is None:
        raise ValueError("Say which factors there are, as in --factors 7 or --factors factors.csv.")
    else:
        plan, origin = planned(**with_files_read(wishes, encoding, worksheet))
    return deliver(Experiment(plan, origin), outputs)


def _from_grouping(grouping: str, encoding: str | None, worksheet: str | None, **wishes: Any) -> Plan:
    chosen = [name for name in _FIXED_BY_GROUPS if wishes.get(name)]
    chosen += ["non_regular"] * (wishes["regular"] is False)
    chosen += [name for name, default in _FREE_CHOICE.items() if wishes[name] != default]
    if chosen:
        flag = "no-clear" if chosen[0] == "clear" else chosen[0].replace("_", "-")
        raise ValueError(f"--grouping fixes the design, so leave out --{flag}, or it.")
    factors = wishes["factors"] and factors_argument(wishes["factors"], encoding, worksheet)
    n = len(read_grouping(grouping, factors)[0].names)
    k, q, _ = read_sizes(n, wishes["runs"], wishes["block_size"], wishes["blocks"])
    if q is None or not (wishes["block_size"] or wishes["blocks"]):
        raise ValueError("--grouping needs --block-size, or --blocks with --runs.")
    design = from_grouping(
        grouping, block_size=1 << q, runs=k and 1 << k, factors=factors, catalogue=wishes["catalogue"]
    )
    replicates = 1 if wishes["replicates"] is None else whole_number("replicates", wishes["replicates"])
    return Plan.of_copies(design, replicates, whole_number("center_points", wishes["center_points"], 0))
