"""Columns that say again what others say: coded levels beside real ones, products such as AB, labels such as ab."""

import re
from collections.abc import Iterable

import numpy as np

from ..._model.numerals import plain_signs
from ..._model.sizes import MAX_FACTORS, listing
from ..vocabulary import plain, words
from .partitions import Split, is_constant_within, pattern_of, two_levels
from .sheet_state import GROUPINGS, NAME_FACTORS, Headed, Reading, SheetColumn, sheet_column

ALL_FACTORS = "the factors"

# A spreadsheet reads (1) as the accountant's -1.
_ALL_LOW = ("(1)", "1", "-1", "(i)", "(l)", "[1]", "0", "(0)", "(-)", "-", "control", "nil", "none")
_SIGN_CELLS = {"-": "-1", "+": "1", "0": "0"}
_MOST_CODED = 7  # levels of a factor that has columns of contrasts
_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
_BETWEEN_NAMES = re.compile(r"^(\s*[:*×·._]\s*|\s+(x\s+)?|x(?=[A-Z]))")


def expand_treatments(reading: Reading) -> None:
    """Add a coded column for each factor that only Yates's labels (1), a, b, ab or patterns such as +-+ hold."""
    by_heading = {column.heading: column for column in reading.columns}
    patterns = {pattern_of(column.codes) for column in reading.columns if len(column.labels) <= 3}
    for column in reading.open_columns():
        factors = {} if column.hint in (Headed.BLOCK, Headed.NOTE, *GROUPINGS) else _spelt_factors(column)
        if not factors:
            continue
        if 2 * sum(pattern_of(np.array(cells, np.intp)) in patterns for cells in factors.values()) >= len(factors):
            reading.set_restated(column, ALL_FACTORS)
            _check_labels(reading, column, factors)
        elif not by_heading.keys() & factors.keys():
            reading.set_restated(column, ALL_FACTORS)
            reading.warn(f"The factors {listing(factors)} are read from the labels in {column.heading}.")
            for letter, cells in factors.items():
                by_heading[letter] = sheet_column(letter, cells)
                by_heading[letter].hint = Headed.FACTOR
                patterns.add(pattern_of(by_heading[letter].codes))
            reading.insert(column.position + 1, [by_heading[letter] for letter in factors])


def _spelt_factors(column: SheetColumn) -> dict[str, list[str]]:
    """The coded cells of each factor that the column spells out, by its capital letter; empty for other columns."""
    if len(column.labels) < 4 or column.is_numeric:
        return {}
    labels = [plain_signs(label).replace(" ", "").lower() for label in column.labels]
    by_label = _from_patterns(labels) or _from_letters(labels)
    factors = {letter: [cells[code] for code in column.codes.tolist()] for letter, cells in by_label.items()}
    counts = [sorted((cells.count("-1"), cells.count("1"))) for cells in factors.values()]
    return factors if len(factors) > 1 and all(2 * fewer >= more for fewer, more in counts) else {}


def _from_patterns(labels: list[str]) -> dict[str, list[str]]:
    if not all(re.fullmatch("[-+0]{2,25}", label) and len(label) == len(labels[0]) for label in labels):
        return {}
    return {_LETTERS[place]: [_SIGN_CELLS[label[place]] for label in labels] for place in range(len(labels[0]))}


def _from_letters(labels: list[str]) -> dict[str, list[str]]:
    spelt = ["" if label in _ALL_LOW else label for label in labels]
    if not all(re.fullmatch("[a-z]*", word) and len(set(word)) == len(word) for word in spelt):
        return {}
    letters, longest = sorted(set("".join(spelt))), max(spelt, key=len)
    in_order = list(longest) if len(longest) == len(letters) else letters  # npk keeps its order
    return {letter.upper(): ["1" if letter in word else "-1" for word in spelt] for letter in in_order}


def _check_labels(reading: Reading, labels: SheetColumn, factors: dict[str, list[str]]) -> None:
    disputed = []
    for letter, cells in factors.items():
        column = reading.find(letter)
        is_two_numbers = column is not None and column.is_numeric and len(column.labels) == 2
        if column and is_two_numbers and (np.array(cells, float) * (column.numbers - column.amounts.mean()) < 0).any():
            disputed.append(column.heading)
    if disputed:
        reading.warn(
            f"The labels in {labels.heading} disagree with the levels of {listing(disputed)}. The levels are used."
        )


def find_contrasts(reading: Reading) -> None:
    """A numeric function of a column of more levels, such as its linear or quadratic contrast, says nothing new."""
    few = [column for column in reading.columns if 1 < len(column.labels) <= min(_MOST_CODED, reading.n_runs // 2)]
    unheaded = [column for column in few if column.hint in (Headed.NONE, Headed.FACTOR)][: 4 * MAX_FACTORS]
    for finer in (column for column in unheaded if len(column.labels) > 2):
        functions = [
            column
            for column in unheaded
            if column is not finer and column.is_numeric and is_constant_within(column.codes, finer.codes)
        ]
        copies = [column for column in functions if len(column.labels) == len(finer.labels)]
        # Without a coded copy, even groups may be a factor that whole plots hold, and others a mark of centre points.
        contrasts = [
            column
            for column in functions
            if column not in copies and column.position > finer.position and column.amounts.min() <= 0
            if copies or np.ptp(column.counts) > 1
        ]
        could_be_centred = len(finer.labels) == 3 and np.ptp(finer.counts) > 1 and not copies
        if contrasts and finer.heading not in reading.restated and not could_be_centred:
            for column in (*contrasts, *(copy for copy in copies if copy.amounts.min() < 0)):
                if column.heading not in reading.roles:
                    reading.set_restated(column, finer.heading)


def without_restatements(reading: Reading, factors: list[Split]) -> list[Split]:
    """Equal columns of two levels that are both real, or both coded, stay as aliased factors."""
    _find_products(reading, factors, factors)
    by_pattern: dict[bytes, list[Split]] = {}
    for found in factors:
        if found.heading not in reading.restated:
            by_pattern.setdefault(pattern_of(found.places), []).append(found)
    sets = [same for same in by_pattern.values() if len(same) > 1]
    n_mixed = sum(len({found.coding for found in same}) > 1 for same in sets)
    for same in sets:
        # The real levels say most. Of two codings, signs are the more likely to have been added.
        kept = min(same, key=lambda found: (_is_coded(found), "cod" in found.heading.lower(), found.coding == "±"))
        for found in same:
            if found is kept:
                continue
            is_one_of_several = found.coding != kept.coding and n_mixed > 1
            if is_one_of_several or not found.is_two_level or _stem(found.heading) == _stem(kept.heading):
                reading.set_restated(found.column, kept.heading)
            elif found.coding == "±" and kept.coding != "±":
                raise ValueError(
                    f"{found.heading} changes in step with {kept.heading}. It could be the same factor in coded form, "
                    f"or another that cannot be told from it. To settle it, {NAME_FACTORS}."
                )
            else:
                reading.warn(
                    f"{found.heading} changes in step with {kept.heading}, and is taken as another factor. "
                    f"If both are one factor, {NAME_FACTORS}."
                )
    return [found for found in factors if found.heading not in reading.restated]


def find_restatements_of_named(reading: Reading, factors: list[Split]) -> None:
    by_pattern = {pattern_of(factor.places): factor for factor in reversed(factors) if factor.is_two_level}
    splits = (two_levels(column, reading.centre) for column in reading.open_columns(Headed.NONE, Headed.FACTOR))
    others = [found for found in splits if found and not len(found.off_level)]
    _find_products(reading, others, factors)
    for found in others:
        same = by_pattern.get(pattern_of(found.places))
        if same and "±" in (found.coding, same.coding) and found.coding != same.coding:
            reading.set_restated(found.column, same.heading)


def _is_coded(found: Split) -> bool:
    is_numbered = found.column.counts_up or {-1, 0, 1} <= set(found.amounts.tolist())
    return bool(found.coding) or (is_numbered and not found.is_two_level)


def _find_products(reading: Reading, columns: Iterable[Split], factors: list[Split]) -> None:
    """The columns that are products of factors, both by their headings and by their values."""
    by_name = {factor.heading.lower(): factor for factor in factors if factor.is_two_level}
    for found in columns:
        parts = _named_in(found.heading, by_name) if found.coding else []
        if len(set(parts)) == len(parts) > 1:
            product = np.prod([part.sides for part in parts], axis=0)
            if abs(product @ found.sides) == len(found.places):
                reading.set_restated(found.column, ":".join(part.heading for part in parts))


def _named_in(heading: str, by_name: dict[str, Split]) -> list[Split]:
    """The factors that a heading spells, as AB and A*B do, or numbers, as X13 does unless there is an X10."""
    numbered = re.fullmatch(r"(\D*)([1-9]{2,})", heading.lower())
    if numbered and f"{numbered[1]}10" not in by_name and all(numbered[1] + digit in by_name for digit in numbered[2]):
        return [by_name[numbered[1] + digit] for digit in numbered[2]]
    parts, rest = [], heading[:200]
    while rest:
        longest = min(len(rest), len(heading) - 1)
        length = next((length for length in range(longest, 0, -1) if rest[:length].lower() in by_name), 0)
        if not length:
            return []
        parts.append(by_name[rest[:length].lower()])
        rest = _BETWEEN_NAMES.sub("", rest[length:])
    return parts


def _stem(heading: str) -> str:
    """The same for Temp, Temp_coded, xTemp, Temp (F) and Temp.1."""
    spaced = re.sub(r"[(\[].*[)\]]|\.[0-9]$", " ", heading[:200])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", spaced).lower()
    kept = (word for word in re.split(r"[\W_]+", spaced) if word not in words("sheet words", "form"))
    return plain("".join(kept)) or plain(heading)
