"""Expand text into terms, by the rules of R's formulas.

    sum     = cross {[+ - ,] cross}      terms side by side are added too
    cross   = product {(* | /) product}  A*B is A + B + A:B, and A/B is A + A:B
    product = power {: power}
    power   = atom [^n]                  (A+B+C)^2 is (A+B+C)*(A+B+C), but A^2 is the square of A
    atom    = names | I(A^2) | all | block | 0 | 1 | (sum)

While text is expanded, a term is an integer in which bit i is set if factor i is in it, so the product
of two terms is their bitwise or. One more bit, above those of the factors, stands for blocks, and the next one
makes a factor its square.
"""

import re
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations
from operator import or_

from .._model.factors import effect_list, effect_name, quoted
from .._model.linear import MAX_COLUMNS
from .._model.names import Names, normalised
from ..search.runtime.bits import members, word_of
from ..search.tables.terms import Term
from .tokens import MAX_TEXT_LENGTH, Phrase, Token, phrases

_END = Token("end")
_MAX_PRODUCTS = 1_000_000
_BLOCKS = Names(("block", "blocks"))
_OPERATOR_AT_LINE_BREAK = re.compile(r"(?<=[-+~])[^\S\n]*\n|\n(?=[^\S\n]*[-+])")


class TermReader:
    """Reads any number of texts about one set of factors.

    With `longest`, the texts ask for interactions of up to that many factors: longer terms are refused, and so
    is a name on its own outside a formula. `block_names` may stand in a formula, and add no term.
    """

    def __init__(self, names: Names, longest: int | None, block_names: Sequence[str] = ()) -> None:
        self.names = names
        self.longest, self.interactions_only = longest, longest is not None
        self.blocks = Names((*block_names, *_BLOCKS.names)) if block_names else _BLOCKS
        self.products_left = _MAX_PRODUCTS
        self.squared = 2 << len(names.names)

    def read(self, text: str) -> list[Term]:
        """The distinct terms of the text, in the order written, each with its factors sorted."""
        if len(text) > MAX_TEXT_LENGTH:
            raise ValueError(f"The terms run to more than {MAX_TEXT_LENGTH:,} characters. Use sets, as in A:(B+C).")
        text = normalised(text).replace("\r\n", "\n").replace("\r", "\n")
        if "~" in text:
            text = _OPERATOR_AT_LINE_BREAK.sub(" ", text)
        terms: dict[int, None] = {}
        seen = set()
        for phrase in phrases(text, self.names, self.blocks):
            if phrase.text not in seen:
                seen.add(phrase.text)
                terms |= dict.fromkeys(self._only_reading(phrase))
                self.check_count(len(terms))
        return list(map(self.as_term, terms))

    def as_term(self, term: int) -> Term:
        factors = list(members(term & ~self.squared))
        return Term([*factors, *factors] if term & self.squared else factors)

    def term_of(self, factors: Sequence[int]) -> int:
        """The term of factors that were written out one by one."""
        if len(set(factors)) < len(factors):
            written = effect_name(self.names.names[factor] for factor in factors[:8])
            raise ValueError(f"{written} pairs a factor with itself. An interaction needs two different factors.")
        return word_of(factors)

    def check_length(self, term: int) -> None:
        """Refuse a term of more factors than are wanted."""
        if self.longest is None or term.bit_count() <= self.longest:
            return
        factors = [self.names.names[factor] for factor in members(term)]
        size = "three" if len(factors) == 3 else len(factors)
        allowed = "two-factor" if self.longest == 2 else "two- and three-factor"
        raise ValueError(
            f"{effect_name(factors[:8])} is a {size}-factor interaction. Only "
            f"{allowed} interactions can be asked for here, such as {effect_list(list(combinations(factors, 2)), 3)}."
        )

    def check_count(self, n_terms: int) -> None:
        if n_terms > MAX_COLUMNS:
            raise ValueError(
                f"The text expands to too many terms: the limit is {MAX_COLUMNS:,}. Use smaller sets or powers."
            )

    def _only_reading(self, phrase: Phrase) -> list[int]:
        """The terms of a phrase, if all the splits that make sense agree on them."""
        readings: dict[frozenset[int], list[int]] = {}
        errors = []
        fewest_tokens = min(map(len, phrase.splits))
        for tokens in sorted(phrase.splits, key=len):
            try:
                terms = _TermParser(tokens, phrase, self).parse()
            except ValueError as error:
                errors.append(error)
                continue
            stray = _stray_factor(terms, tokens) if self.interactions_only and not phrase.has_response else None
            if stray is not None:
                errors.append(self._not_an_interaction(stray))
            # A lone name is no interaction, but it is a rival reading if the same letters also spell one.
            if stray is None or len(tokens) == fewest_tokens:
                readings.setdefault(frozenset(terms), terms)
        if len(errors) == len(phrase.splits):
            raise errors[0]
        if len(readings) > 1:
            first, second = list(readings)[:2]
            raise ValueError(
                f"{phrase.text[:80]!r} can be read as {self.described(first - second or first)} or as "
                f"{self.described(second - first or second)}. Put : between factors, and quotes around names."
            )
        return next(iter(readings.values()))

    def described(self, terms: Iterable[int]) -> str:
        """The first few terms, for a message."""
        names, shown = self.names.names, []
        for term in sorted(map(self.as_term, terms))[:4]:
            shown.append(f"the factor {term.name(names)}" if term.is_main else effect_name(term.parts(names)))
        return ", ".join(shown) or "nothing"

    def _not_an_interaction(self, factor: int) -> ValueError:
        name = quoted(self.names.names[factor])
        other = quoted(self.names.names[1 if factor == 0 else 0])
        return ValueError(
            f"{name} alone is not an interaction; main effects are always estimated. "
            f"Write {name}:{other} for one interaction, or {name}:* for all of its interactions."
        )


def _stray_factor(terms: list[int], tokens: list[Token]) -> int | None:
    """A factor that stands alone, unless it does so in a formula such as A + B + A:B."""
    alone = [term.bit_length() - 1 for term in terms if term.bit_count() == 1]
    if not alone:
        return None
    is_formula = any(token.kind in ("plus", "power", "minus") for token in tokens)
    if is_formula and len(alone) < len(terms):
        return _beside_a_gap(tokens)
    return alone[0]


def _beside_a_gap(tokens: list[Token]) -> int | None:
    """A lone name that is joined to its neighbour by nothing but space, outside brackets."""
    depth = 0
    kinds = ["plus", *(token.kind for token in tokens), "end"]
    for before, token, after in zip(kinds, tokens, kinds[2:], strict=False):
        depth += (token.kind == "open") - (token.kind == "close")
        if depth or token.kind != "names" or len(token.value) > 1:
            continue
        neighbours = {before, after}
        if not neighbours & {"times", "star", "slash"} and neighbours - {"plus", "minus", "end"}:
            return int(token.value[0])
    return None


class _TermParser:
    """Expands one split of a phrase. Each rule of the grammar is a method that returns terms."""

    def __init__(self, tokens: list[Token], phrase: Phrase, reader: TermReader) -> None:
        self.tokens = [*tokens, _END]
        self.position = 0
        self.phrase = phrase
        self.reader = reader
        self.n = len(reader.names.names)
        self.kinds = {token.kind for token in tokens}
        # Outside a formula, products give their interactions alone, so that a stray name stands out.
        self.keeps_main_effects = phrase.has_response or not reader.interactions_only or "minus" in self.kinds

    def parse(self) -> list[int]:
        """The terms of the whole phrase, without those for blocks."""
        if len(self.tokens) == 2 and self.kinds == {"all"} and self._means_all_pairs():
            factors = [1 << factor for factor in range(self.n)]
            return self._without_operands(self._cross(factors, factors) if self.n > 1 else factors)
        terms = self._sum()
        if self.tokens[self.position] is not _END:
            raise self._misplaced("a bracket is closed but never opened")
        if any(term >> self.n & 1 and term != 1 << self.n for term in terms):
            raise self._misplaced("blocks interact with a factor, which the model does not allow")
        terms = [term for term in terms if term != 1 << self.n]
        if not terms and self.kinds & {"block", "intercept"} and not self.keeps_main_effects:
            raise self._misplaced("no factor is named")
        for term in terms:
            self.reader.check_length(term)
        return terms

    def _means_all_pairs(self) -> bool:
        """On its own, `all` is every interaction; but the dot of a model is every factor, as in R."""
        return not (self.keeps_main_effects and self.phrase.text.endswith("."))

    def _take(self, *kinds: str) -> Token | None:
        token = self.tokens[self.position]
        if token.kind not in kinds:
            return None
        self.position += 1
        return token

    def _sum(self) -> list[int]:
        terms: dict[int, None] = {}
        while self.tokens[self.position].kind not in ("close", "end"):
            if self._take("plus", "comma", "intercept"):
                continue
            if not self._take("minus"):
                terms |= dict.fromkeys(self._crossing())
                if self.phrase.has_response and self.tokens[self.position].kind == "open":
                    raise self._misplaced("a bracket follows a term without an operator")
            elif not self._take("intercept"):
                self._remove(terms, self._crossing())
        return list(terms)

    def _remove(self, terms: dict[int, None], removed: list[int]) -> None:
        # People also write A-B for an interaction, so outside a formula a minus must remove something.
        if not self.phrase.has_response:
            has_main_effect = any(term.bit_count() == 1 for term in removed)
            if terms.keys().isdisjoint(removed) or (
                self.reader.interactions_only and len(removed) == 1 and has_main_effect
            ):
                cure = self.phrase.text[:80].replace("-", ":") if has_main_effect else "A:B"
                raise ValueError(
                    f"In {self.phrase.text[:80]!r}, the minus removes no interaction that stands before it. "
                    f"For an interaction, write {cure if cure.isprintable() else 'A:B'}."
                )
        for term in removed:
            terms.pop(term, None)

    def _crossing(self) -> list[int]:
        terms = first = self._product()
        while operator := self._take("star", "slash"):
            right = self._product()
            if operator.kind == "star":
                terms = self._cross(terms, right)
            elif self.phrase.has_response or not self.reader.interactions_only:
                terms = list(dict.fromkeys([*terms, *self._times([reduce(or_, terms, 0)], right)]))
            else:
                raise self._misplaced("a slash stands outside a formula")
        return terms if terms is first else self._without_operands(terms)

    def _cross(self, left: list[int], right: list[int]) -> list[int]:
        products = self._times(left, right)
        keeps_operands = self.keeps_main_effects or self.reader.longest == 3  # A*B*C needs A and B again for C
        return list(dict.fromkeys([*left, *right, *products])) if keeps_operands else products

    def _without_operands(self, terms: list[int]) -> list[int]:
        return terms if self.keeps_main_effects else [term for term in terms if term.bit_count() > 1]

    def _product(self) -> list[int]:
        terms = self._power()
        while self._take("times"):
            terms = self._times(terms, self._power())
        return terms

    def _times(self, left: list[int], right: list[int]) -> list[int]:
        self._spend(len(left) * len(right))
        if any(term & self.reader.squared for term in (*left, *right)):
            raise self._misplaced("a square is multiplied, but only a factor's slope has interactions")
        if len(left) == len(right) == 1 and not self.phrase.has_response and not (left[0] | right[0]) >> self.n:
            return [self.reader.term_of([*members(left[0]), *members(right[0])])]
        # Sets may overlap, as in A:(A+B); a factor met with itself is that factor.
        products = dict.fromkeys(a | b for a in left for b in right)
        self.reader.check_count(len(products))
        if self.keeps_main_effects:
            return list(products)
        for term in products:
            self.reader.check_length(term & ~(1 << self.n))
        return [term for term in products if term.bit_count() > 1]

    def _spend(self, products: int) -> None:
        self.reader.products_left -= products
        if self.reader.products_left < 0:
            raise ValueError(f"{self.phrase.text[:80]!r} expands to too many terms. Use smaller sets or powers.")

    def _power(self) -> list[int]:
        terms = base = self._atom()
        power = self._take("power")
        if power is None:
            return terms
        if power.value < 1 or (power.value == 1 and not self.keeps_main_effects):
            raise self._misplaced("only a power of 2 or more makes interactions")
        if len(base) == 1 and base[0].bit_count() == 1:
            if power.value != 2 or base[0] >> self.n:
                raise self._misplaced("the only power of a single factor is its square")
            return [base[0] | self.reader.squared]
        for _ in range(min(power.value, len(base)) - 1):
            terms = self._cross(terms, base)
        return self._without_operands(terms)

    def _atom(self) -> list[int]:
        if token := self._take("names"):
            return [self.reader.term_of(token.value)]
        if token := self._take("square"):
            return [1 << token.value | self.reader.squared]
        if self._take("all", "star"):
            return [1 << factor for factor in range(self.n)]
        if self._take("block"):
            return [1 << self.n]
        if not self._take("open"):
            raise self._misplaced("a factor is missing beside an operator")
        terms = self._sum()
        if not self._take("close"):
            raise self._misplaced("a bracket is opened but never closed")
        if not terms:
            raise self._misplaced("the brackets are empty")
        return terms

    def _misplaced(self, problem: str) -> ValueError:
        return ValueError(
            f"In {self.phrase.text[:80]!r}, {problem}. Write interactions as in A:B, A:(B+C) or (A+B+C)^2."
        )
