"""The paper's bound and conditions."""

from typing import Any

from .._arguments.request_arguments import read_request
from .._model.sizes import exponent, whole_number
from .._planning import planner
from .._planning.regular import conditions
from ..search.regular.algebra import graph_of, most_pairs_between
from .design import FactorsLike


def phi_max(n_factors: int, block_size: int) -> int:
    r"""The most interactions that any design can estimate in blocks of this size (Godolphin's Theorem 2).

    With :math:`n = (2^q - 1) v + w`, it is :math:`\binom{n}{2} - vw - (2^q - 1)\binom{v}{2}`.

    Parameters
    ----------
    n_factors : int
        The number of factors, n.
    block_size : int
        Runs per block, :math:`2^q`.

    Examples
    --------
    >>> phi_max(6, 4)
    12
    """
    return most_pairs_between(whole_number("n_factors", n_factors), (1 << exponent("block_size", block_size)) - 1)


def sufficient_conditions(factors: FactorsLike, *, block_size: int, require: Any = ()) -> dict[str, bool]:
    """Which conditions of Godolphin's Theorems 3, 5 and 6 a request meets.

    Any one guarantees that the blocked full factorial serves the request, and those of Theorem 6
    that it reaches `phi_max`. Meeting none proves nothing. Theorems 5 and 6 are for blocks of 4.

    Parameters
    ----------
    factors, block_size, require
        As for `design`.

    Examples
    --------
    >>> sufficient_conditions(9, block_size=8, require="A:*")
    {'3(i)': False, '3(ii)': True}
    """
    request = read_request(factors, block_size=block_size, require=require)
    planner.one_copy(request)  # for its refusals
    return conditions.conditions_met(
        graph_of(request.required_pairs, len(request.factors.names)), exponent("block_size", block_size)
    )
