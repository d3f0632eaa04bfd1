"""A regular design as the keys of a JSON object.

Format 2 adds the rules, the user's block generators, centre levels and units, and the mark of a part. A
design with none of those is written in format 1, which every release can read.
"""

import math
import re
from typing import Any

from .._model.blocked_fraction import IMPOSSIBLE, KEPT, MOVED, NOT_SETTLED, BlockedFraction, InvalidDesign
from .._model.factors import (
    CATEGORICAL,
    MAX_LEVELS,
    Centre,
    Factors,
    Levels,
    ReadLevels,
    measures,
    midpoint,
    quantity,
    stated_centres,
)
from .._model.numerals import Numeral
from .._model.request import CRITERIA, DEFAULT_RULES, DETERMINANT, BlockGenerator, Rules
from .._model.sizes import MAX_FACTORS
from ..search.regular.algebra import Layout, Pair
from ..search.runtime.bits import members, word_of

FORMAT = "blockfactorial-design"
_CATEGORICAL = {"categorical": True}  # an object, so that no level can be mistaken for it
# A file that states no centre has one only between levels of this form. Stored sheets depend on it, so it must never
# change, whatever else comes to count as a number.
_PLAIN_LEVEL = re.compile(r"([$€£¥]\s?)?([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)(\s*(?:[^\W\d_]|[%‰°℃℉$€£¥\"'″′]).*)?")


def design_body(design: BlockedFraction) -> dict[str, Any]:
    points, columns = design.layout
    factors, additions = design.factors, _additions(design)
    return {
        "format": FORMAT,
        "format_version": 2 if additions else 1,
        "runs": design.runs,
        "block_size": design.block_size,
        "factors": [
            {
                "name": name,
                "levels": levels,
                "point": points[i],
                "x_column": columns[i],
                "starts_high": bool(design.first_run >> i & 1),
            }
            for i, (name, levels) in enumerate(zip(factors.names, factors.levels, strict=True))
        ],
        "required": factors.named(design.required),
        "preferences": [[*factors.names_in(pair), outcome] for pair, outcome in design.preferences],
        "proven": design.proven,
        "source": design.source,
        **additions,
        **_derived(design),
    }


def _additions(design: BlockedFraction) -> dict[str, Any]:
    """The keys of format 2, or none if format 1 holds the whole design."""
    factors = design.factors
    if design.rules == DEFAULT_RULES and not (
        design.is_part or design.own_blocks or _centres_to_save(factors) or factors.units
    ):
        return {}
    return {
        "rules": rules_body(design.rules, factors),
        "is_part": design.is_part,
        "given_block_generators": [
            {"factors": factors.names_in(members(generator.factors)), "negative": generator.negative}
            for generator in design.own_blocks
        ],
        **centres_and_units(factors),
    }


def rules_body(rules: Rules, factors: Factors) -> dict[str, Any]:
    body = vars(rules) | {"hard_to_change": factors.names_in(rules.hard_to_change)}
    return {key: value for key, value in body.items() if key != "between_units" or value}


def centres_and_units(factors: Factors) -> dict[str, Any]:
    centres = [_CATEGORICAL if centre is CATEGORICAL else centre for centre in _centres_to_save(factors)]
    return {"centres": centres} | ({"units": factors.units} if factors.units else {})


def _plain_measures(levels: Levels) -> list[Numeral]:
    matches = filter(None, (_PLAIN_LEVEL.fullmatch(str(level).strip()) for level in levels))
    found = [Numeral(match[1] or "", match[2], match[3] or "") for match in matches if quantity(match[2]) is not None]
    return found if len(found) == len(levels) else []


def _centres_to_save(factors: Factors) -> tuple[Centre, ...]:
    return _translated_centres(factors, source=measures, target=_plain_measures)


def _translated_centres(factors: Factors, source: ReadLevels, target: ReadLevels) -> tuple[Centre, ...]:
    """The same centres for another way to read levels. One is stated only if that way would not find it midway."""
    centres = list(factors.centres or [None] * len(factors.levels))
    for factor, levels in enumerate(factors.levels):
        if len(levels) > 2 or not any(isinstance(level, str) for level in levels):
            continue
        meant, found = midpoint(levels, source), midpoint(levels, target)
        if centres[factor] is None and meant != found:
            centres[factor] = CATEGORICAL if meant is None else meant
        elif meant != found and centres[factor] == (CATEGORICAL if found is None else found):
            centres[factor] = None
    return stated_centres(centres)


def _derived(design: BlockedFraction) -> dict[str, Any]:
    names = ("n_estimable", "estimable", "confounded", "aliased", "grouping", "generators", "block_generators")
    return {name: getattr(design, name) for name in names}


def design_of(body: dict[str, Any]) -> BlockedFraction:
    """The design that `design_body` described, checked afresh. Raises ValueError, TypeError or KeyError."""
    is_first_format = int(body["format_version"]) < 2
    if not is_first_format and "rules" not in body:
        raise InvalidDesign("it is marked as the newer format 2, but lacks that format's rules")
    entries, factors = body["factors"], factors_of(body)
    layout = Layout(tuple(entry["point"] for entry in entries), tuple(entry["x_column"] for entry in entries))
    if not (
        factors.are_two_level
        and all(type(vector) is int and vector >= 0 for vector in (*layout.points, *layout.columns))
        and all(outcome in (KEPT, IMPOSSIBLE, NOT_SETTLED) for _, _, outcome in body["preferences"])
        and isinstance(body["proven"], bool)
        and isinstance(body["source"], str)
    ):
        raise TypeError

    def pair(a: str, b: str) -> Pair:
        return factors.names.index(a), factors.names.index(b)

    design = BlockedFraction(
        factors,
        layout,
        sum(bool(entry["starts_high"]) << i for i, entry in enumerate(entries)),
        tuple(pair(*both) for both in body["required"]),
        tuple((pair(a, b), outcome) for a, b, outcome in body["preferences"]),
        body["proven"],
        body["source"],
        relabelled=body["source"].endswith(MOVED),
        **({} if is_first_format else _added_fields(body, factors.names)),
    )
    stated = body["runs"], body["block_size"], tuple(map(tuple, body["estimable"]))
    if stated != (design.runs, design.block_size, design.estimable):
        raise InvalidDesign("its size or estimable interactions do not follow from its factors")
    return design


def factors_of(body: dict[str, Any]) -> Factors:
    names = tuple(entry["name"] for entry in body["factors"])
    levels = tuple(tuple(entry["levels"]) for entry in body["factors"])
    saved_centres = body["centres"] if int(body["format_version"]) >= 2 else ()
    centres = tuple(CATEGORICAL if centre == _CATEGORICAL else centre for centre in saved_centres)
    units = tuple(body.get("units", ()))
    if not (
        1 <= len(set(names)) == len(names) <= MAX_FACTORS
        and all(isinstance(text, str) for text in (*names, *units))
        and all(2 <= len(set(own)) == len(own) <= MAX_LEVELS and all(map(_is_level, own)) for own in levels)
        and all(centre in (None, CATEGORICAL) or _is_level(centre) for centre in centres)
        and {len(centres), len(units)} <= {0, len(names)}
    ):
        raise TypeError
    saved = Factors(names, levels, centres, units)
    return saved._replace(centres=_translated_centres(saved, source=_plain_measures, target=measures))


def _is_level(level: Any) -> bool:
    return isinstance(level, str) or (isinstance(level, int | float) and math.isfinite(level))


def rules_of(saved: dict[str, Any], names: tuple[str, ...]) -> Rules:
    held = tuple(sorted({names.index(name) for name in saved["hard_to_change"]}))
    rules = Rules(saved["resolution"], saved["clear"], saved["criterion"], held, saved.get("between_units", False))
    if type(rules.resolution) is not int or rules.resolution < 3 or rules.criterion not in (*CRITERIA, DETERMINANT):
        raise TypeError
    if not isinstance(rules.clear, bool) or not isinstance(rules.between_units, bool):
        raise TypeError
    return rules


def _added_fields(body: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    generators = tuple(
        BlockGenerator(word_of({names.index(name) for name in entry["factors"]}), entry["negative"])
        for entry in body["given_block_generators"]
    )
    if not all(isinstance(flag, bool) for flag in (body["is_part"], *(generator.negative for generator in generators))):
        raise TypeError
    return {"rules": rules_of(body["rules"], names), "is_part": body["is_part"], "own_blocks": generators}
