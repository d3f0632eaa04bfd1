"""Read interactions, or the terms of a model, from text, lists of names, or a graph."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._model.names import Names
from ..search.regular.algebra import Pair
from ..search.tables.terms import Term
from .expansion import TermReader

_POLYNOMIAL = re.compile(r"\b(?:poly|SO|PQ|FO|TWI)\([^()]{0,200}\)")  # as in R, and in its package rsm


def read_interactions(given: Any, names: Names) -> tuple[Pair, ...]:
    """Distinct pairs of factors, in the order given."""
    terms = read_second_order(given, names)
    if square := next((term for term in terms if term.is_square), None):
        raise ValueError(
            f"{square.name(names.names)} is a square, and only interactions can stand here. "
            "Ask for it with quadratic or require."
        )
    return tuple((a, b) for a, b in terms)


def read_second_order(given: Any, names: Names) -> tuple[Term, ...]:
    """Squares and two-factor interactions."""
    return _interactions(given, names, longest=2)


def read_required(given: Any, names: Names) -> tuple[Term, ...]:
    """Squares, and interactions of two or three factors. Text that can be read as pairs alone is read so."""
    try:
        return read_second_order(given, names)
    except ValueError:
        return _interactions(given, names, longest=3)


def _interactions(given: Any, names: Names, longest: int) -> tuple[Term, ...]:
    items = [] if given is None else _items(given)
    if not items:
        return ()
    reader = TermReader(names, longest=longest)
    if len(items) == 2 and all(isinstance(item, str) and item in names.exact for item in items):
        items = [items]  # one pair of names, not two texts
    terms = _plain_pairs(items, names) or [
        term for item in items for term in _terms_of(item, reader) if not term.is_main
    ]
    if isinstance(given, set | frozenset):
        terms.sort()
    return tuple(dict.fromkeys(terms))


def _plain_pairs(items: list[Any], names: Names) -> list[Term]:
    """A shortcut for what programs pass: tuples of two exact names. Empty if any item is something else."""
    pairs: list[Term] = []
    for item in items:
        if type(item) is not tuple or len(item) != 2:
            return []
        a, b = names.exact.get(str(item[0])), names.exact.get(str(item[1]))
        if a is None or b is None or a == b:
            return []
        pairs.append(Term.of(a, b))
    return pairs


def read_terms(terms: Any, names: Names, block_names: Sequence[str] = ()) -> tuple[Term, ...]:
    """The terms of a model as sorted tuples of factors: shorter first, and otherwise in the order given.

    A main effect is among them only if the text names it, as R reads it: `A*B` and `(A+B)^2` do,
    and `A:B` and `AB` do not. The response, the intercept and terms for blocks are passed over.
    A formula may call blocks `block`, `blocks`, or any of `block_names`.
    """
    reader = TermReader(names, longest=None, block_names=block_names)
    found: list[Term] = []
    for item in _items(terms):
        is_name = isinstance(item, str) and not isinstance(terms, str) and item in names.exact
        found += [Term.of(names.exact[item])] if is_name else _model_terms_of(item, reader)
    if isinstance(terms, set | frozenset):
        found.sort()
    return tuple(sorted(dict.fromkeys(found), key=lambda term: term.order))


def _model_terms_of(item: Any, reader: TermReader) -> list[Term]:
    try:
        return _terms_of(item, reader)
    except ValueError:
        if isinstance(item, str) and (short := _POLYNOMIAL.search(item)):
            raise ValueError(f"Write the terms of {short[0]} out, as in (A + B)^2 + A^2 + B^2.") from None
        raise


def _items(given: Any) -> list[Any]:
    """The argument as a list of texts and of sequences of names."""
    if isinstance(given, str):
        return [given]
    if type(given) in (list, tuple):
        return list(given)
    if hasattr(given, "edges"):
        edges = given.edges() if callable(given.edges) else given.edges
        return [edge[:2] for edge in edges]
    if isinstance(given, Mapping):
        return [(name, partner) for name, partners in given.items() for partner in _partners(partners)]
    if hasattr(given, "itertuples"):  # a DataFrame, which would otherwise give its headers
        return [row[0] if len(row) == 1 else row for row in given.itertuples(index=False, name=None)]
    if not isinstance(given, Iterable) or isinstance(given, bytes):
        raise ValueError(f"Give interactions as text, pairs of names or a graph, not {given!r}.")
    return list(given)


def _partners(partners: Any) -> Iterable[Any]:
    return partners if isinstance(partners, Iterable) and not isinstance(partners, str) else [partners]


def _terms_of(item: Any, reader: TermReader) -> list[Term]:
    if isinstance(item, str):
        return reader.read(item)
    factors = list(map(reader.names.index, item)) if isinstance(item, Iterable) else []
    if len(factors) < (2 if reader.interactions_only else 1):
        example = tuple(reader.names.names[:2])
        raise ValueError(f"{item!r} is not an interaction. Give a pair of names, such as {example}.")
    reader.check_length(reader.term_of(factors))
    return [Term.of(*factors)]
