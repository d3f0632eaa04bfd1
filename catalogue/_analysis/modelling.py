"""Choose the model: the default, the user's own or the saturated one. A `reduction` starts from the default."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._model.linear import MAX_COLUMNS
from .._model.plan import Plan
from .._model.runs import Floats, Runs
from ..search.tables.block_removal import Blocks
from ..search.tables.terms import Term, interactions, model_terms
from .fittable_terms import Model, assessed, choose_terms, n_columns, with_some_error
from .fitting import Data, Fitted
from .judging import Judged
from .matrix import NEGLIGIBLE, term_blocks

_MOST_ROUNDS = 3  # of letting interactions join the model


class NamedModel(Enum):
    """The models that have a name in `terms`."""

    AUTO = "auto"
    SATURATED = "saturated"


class Chosen(NamedTuple):
    judged: Judged  # an active alias chain goes by its likeliest member
    tabled: Fitted  # for the tables, whose names and terms are those that the design gives
    active: tuple[Term, ...]
    joined: tuple[Term, ...] = ()  # interactions that the results added to the default model
    wanting: tuple[Term, ...] = ()  # real ones that the user's own model lacks
    reduced_from: Judged | None = None
    rivals: tuple[tuple[Term, ...], ...] = ()  # other reduced models that fit as well


def choose_model(
    data: Data, terms: Sequence[Term] | NamedModel | None, plan: Plan, as_planned: bool, alpha: float
) -> Chosen:
    """What was asked of the plan shapes the default model. If all went as planned, that is the plan's own model."""
    if terms is None or terms is NamedModel.AUTO:
        return _default(data, plan, as_planned, alpha)
    if terms is NamedModel.SATURATED:
        model = _with_least_left_out(data, _every_contrast(data.runs, plan.all_terms), plan.asked)
    else:
        model = choose_terms(data.runs, stated_terms(len(data.factors.names), terms))
    stated = Judged(Fitted(data, model), alpha)
    judged = _with_headlines(stated)
    wanting = tuple(_likeliest(chain, judged) for chain in judged.real_omitted)
    return Chosen(judged, stated.fitted, judged.active, wanting=wanting)


def stated_terms(n_factors: int, terms: Sequence[Term]) -> list[Term]:
    """Interactions or squares alone get all the main effects too."""
    return model_terms(n_factors, terms, clear=False) if not any(term.is_main for term in terms) else list(terms)


def _default(data: Data, plan: Plan, as_planned: bool, alpha: float) -> Chosen:
    whole = choose_terms(data.runs, plan.terms, plan.asked, as_planned=as_planned)
    model = with_some_error(whole if as_planned else _with_least_left_out(data, whole, plan.asked), plan.asked)
    first = stated = Judged(Fitted(data, model), alpha)
    for _ in range(_MOST_ROUNDS):
        if model.left_out or not stated.real_omitted:
            break
        model = choose_terms(data.runs, [*model.offered, *(term for chain in stated.real_omitted for term in chain)])
        stated = Judged(Fitted(data, model), alpha)
    judged = _with_headlines(stated)
    joined = tuple(term for term in judged.active if term not in first.fitted.model.offered)
    tabled = Fitted(data, whole) if as_planned and first.fitted.model is not whole else stated.fitted
    return Chosen(judged, tabled, judged.active, joined)


def _every_contrast(runs: Runs, terms: list[Term]) -> Model:
    """Interactions are added, lowest order first, until they tell every two different runs apart."""
    corners, count = runs.corners.grouped_by(runs.corners.fixed), len(runs.n_levels)
    most_df = len(np.unique(corners.intended(), axis=0)) - 1
    for order in range(3, count + 1):
        alone = assessed(corners.grouped_by([]), terms)
        if sum(alone.df.values()) >= most_df:
            break
        offered = list(dict.fromkeys([*terms, *interactions(count, order)]))
        if n_columns(offered, runs) > MAX_COLUMNS:
            raise ValueError(
                f"To fit every contrast takes interactions of {order} factors, and there are too many of those. "
                "Name the terms, or leave out --terms (terms=)."
            )
        found = assessed(corners.grouped_by([]), offered)
        new = set(found.terms).difference(alone.terms)
        chains = (chain for chain in found.chains if chain[0] in new)
        wanted = new.union(terms, *chains)
        terms = [term for term in offered if term in wanted]
    return choose_terms(runs, terms)


def _with_least_left_out(data: Data, model: Model, essential: list[Term]) -> Model:
    """Where lost runs force some terms out, take as 0 those that the results show to be smallest.

    Any term that is left out and real would bias all the others. Leaving out the last would also make the
    answer depend on the order of the columns.
    """
    tangled = {other for others in model.linear.partial_aliases.values() for other in others}
    if not tangled or not data.runs.are_two_level:
        return model
    linear, corners = model.linear, data.runs.corners
    head_of = {term: chain[0] for chain in linear.chains for term in chain}
    heads = list(dict.fromkeys(head_of.get(term, term) for term in [*linear.terms, *sorted(tangled)]))
    blocks = Blocks(corners.fixed, len(corners))
    columns = blocks.take_out(np.hstack(list(term_blocks(corners, heads, as_intended=True).values())))
    coefficients = _sparsest(columns, blocks.take_out(data.response[~data.runs.centre]))
    size = dict(zip(heads, (np.abs(coefficients) / (np.abs(coefficients).max() or 1)).round(7).tolist(), strict=True))

    def priority(term: Term) -> tuple[bool, int, float, list[str]]:
        head = head_of.get(term, term)
        return head not in essential, head.order, -size.get(head, 0), sorted(head.parts(data.factors.names))

    candidates = {*linear.terms, *linear.confounded, *head_of, *tangled}
    chosen = choose_terms(data.runs, sorted((term for term in model.offered if term in candidates), key=priority))
    return Model(data.runs, model.offered, chosen.linear)


def _sparsest(columns: Floats, response: Floats) -> Floats:
    """Of all the least-squares solutions, nearly the one whose sizes have the least sum."""
    roots, vectors = np.linalg.eigh(columns.T @ columns)
    spanned = roots > NEGLIGIBLE * len(columns)
    free = vectors[:, ~spanned]
    solution = vectors[:, spanned] @ (response @ columns @ vectors[:, spanned] / roots[spanned])
    smoothing = 1e-3 * np.abs(solution).max()
    for _ in range(100 if smoothing else 0):
        weighted = free.T / np.hypot(solution, smoothing)
        solution = solution - free @ np.linalg.solve(weighted @ free, weighted @ solution)
    return solution


def _with_headlines(judged: Judged) -> Judged:
    """The same fit, with each active chain under the member whose factors are active."""
    fitted, model = judged.fitted, judged.fitted.model
    chains = (chain for chain in model.linear.chains if chain[0] in judged.active and not chain[0].is_main)
    renamed = {chain[0]: name for chain in chains if (name := _likeliest(chain, judged)) != chain[0]}
    if not renamed:
        return judged
    first = [renamed.get(term, term) for term in model.linear.terms]
    left_out = set(model.left_out)
    terms = dict.fromkeys([*first, *(term for term in model.offered if term not in left_out)])
    linear = choose_terms(fitted.runs, list(terms)).linear
    return Judged(Fitted(fitted.data, Model(fitted.runs, model.offered, linear)), judged.alpha)


def _likeliest(chain: Sequence[Term], judged: Judged) -> Term:
    """Of equals, the first."""
    return min(chain, key=lambda term: unlikeliness(term, judged.active))


def unlikeliness(term: Term, active: Sequence[Term]) -> tuple[int, int]:
    """Ranks the members of a chain: the lowest order first, and then most factors that are active on their own."""
    return term.order, -sum(Term.of(factor) in active for factor in term.factors)
