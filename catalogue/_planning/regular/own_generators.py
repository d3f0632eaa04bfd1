"""Designs of which the user has fixed the fraction and its blocks, and the checks of those block generators."""

from collections.abc import Sequence

from ..._model import ranking
from ..._model.blocked_fraction import product_of
from ..._model.factors import word_name
from ..._model.request import BlockGenerator, Fraction, Request, Rules
from ..._model.sizes import counted, listing
from ...search.regular import algebra
from ...search.regular.algebra import Layout, Pair
from ...search.runtime.bits import members
from .problems import RegularRequest

GIVEN_FRACTION = "the given fraction"  # in the source of every design on one


def unmoved(fraction: Fraction, layout: Layout, required: Sequence[Pair], rules: Rules) -> Layout | None:
    """The same runs and blocks with every factor on its own column, unless that loses something."""
    own = layout.permuted([layout.points.index(point) for point in fraction.points])
    if ranking.flaw(own, required, rules) or ranking.bias(own.points, required) > ranking.bias(layout.points, required):
        return None
    return own


def own_layout(request: RegularRequest) -> Layout:
    """The design that the request's block generators make."""
    assert request.fraction is not None and request.k is not None
    points = request.fraction.points
    effects = [product_of(points, generator.factors) for generator in request.block_generators]
    # The principal block holds the runs in which every generator has an even number of high factors.
    rows = algebra.dependencies(algebra.transpose(effects, request.k))
    return algebra.layout_from_rows(points, rows)


def blocks_of_replicates(request: Request, fraction: Fraction) -> tuple[tuple[BlockGenerator, ...], ...]:
    """The independent generators of each replicate, where the blocks vary."""
    names, held, k = request.factors.names, request.rules.hard_to_change, max(fraction.points).bit_length()
    own = []
    for number, typed in enumerate(request.block_generators, 1):
        try:
            own.append(independent_blocks(typed, fraction.points, names, None))
            may_be_constant = held
            if len(own[-1]) == k - 1:  # blocks of 2 may confound a main effect that another replicate frees
                may_be_constant += _constant_factors(own[-1], fraction)
            check_main_effects(own[-1], fraction.points, names, may_be_constant)
        except ValueError as error:
            raise ValueError(f"Replicate {number}: {error}") from None
    sizes = sorted({1 << k - len(generators) for generators in own})
    if len(sizes) > 1:
        raise ValueError(f"The block generators make blocks of {listing(sizes)}. Give each replicate equally many.")
    for factor in range(len(names)):
        if factor not in held and all(factor in _constant_factors(generators, fraction) for generators in own):
            raise ValueError(
                f"The block generators confound the main effect of {names[factor]} with blocks in all "
                f"{counted(len(own), 'replicate')}. Change those of one, or leave them out to get the best."
            )
    return tuple(own)


def _constant_factors(generators: Sequence[BlockGenerator], fraction: Fraction) -> tuple[int, ...]:
    """Those that independent generators confound with blocks."""
    effects = [product_of(fraction.points, word) for word, _ in generators]
    return tuple(
        factor for factor, point in enumerate(fraction.points) if algebra.rank([*effects, point]) == len(effects)
    )


def independent_blocks(
    generators: Sequence[BlockGenerator], points: Sequence[int], names: Sequence[str], n_blocks: int | None
) -> tuple[BlockGenerator, ...]:
    """The generators, less those that add no blocks. That may be a slip, so `n_blocks` must then confirm it."""
    effects = [product_of(points, generator.factors) for generator in generators]
    _, independent = algebra.coordinates(effects)
    if len(independent) < len(generators) and n_blocks != 1 << len(independent):
        *others, last = (generators[position] for position in members(algebra.dependencies(effects)[0]))
        written = _product([last], names)
        if others:
            fault = f"makes no new blocks: in this design it is the same as {_product(others, names)}"
        else:
            fault = "is a defining word, so it is the same in every run and makes no blocks"
        raise ValueError(f"The block generator {written} {fault}. Leave it out, or choose another.")
    return tuple(generators[position] for position in independent)


def check_main_effects(
    generators: Sequence[BlockGenerator], points: Sequence[int], names: Sequence[str], held: Sequence[int]
) -> None:
    """Exactly the `held` factors must be constant within the blocks that independent `generators` make."""
    effects = [product_of(points, generator.factors) for generator in generators]
    for factor, name in enumerate(names):
        relations = algebra.dependencies([*effects, points[factor]])
        if relations and factor not in held:
            used = [generators[position] for position in members(relations[0]) if position < len(generators)]
            raise ValueError(
                f"The block generators confound the main effect of {name} with blocks: "
                f"{_derivation(used, factor, names)}. Choose others, or leave them out to get the best. "
                f"If {name} is meant to be constant within blocks, name it in hard_to_change."
            )
        if factor in held and not relations:
            raise ValueError(
                f"{name} is hard to change, but the block generators let it vary within whole plots. "
                f"Add {name} to them."
            )


def _derivation(used: Sequence[BlockGenerator], factor: int, names: Sequence[str]) -> str:
    """Such as "ABC x BC = A", or "ABCD x CD = AB, which is aliased with E"."""
    product = 0
    for generator in used:
        product ^= generator.factors
    steps = _product(used, names)
    if len(used) > 1:
        steps += f" = {_written(product, names)}"
    if product != 1 << factor:
        subject = f"{steps}, which" if len(used) > 1 else steps
        return f"{subject} is aliased with {names[factor]}"
    return steps if len(used) > 1 else f"{steps} is itself one of them"


def _product(generators: Sequence[BlockGenerator], names: Sequence[str]) -> str:
    return " x ".join(_written(generator.factors, names) for generator in generators)


def _written(word: int, names: Sequence[str]) -> str:
    return word_name((names[factor] for factor in members(word)), names)
