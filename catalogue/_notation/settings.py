"""Factors with their levels as text: "Supplier=North|South|West, Heat=150|180" and "Heat=180 & Time=30"."""

import re

from .._model.factors import Level, as_typed
from .._model.names import QUOTED, Names, masked, partition_outside_quotes, split_names, split_outside_quotes, unquoted


def read_factor_list(text: str) -> dict[str, tuple[Level, ...] | None] | None:
    """Each factor's levels, or None for one that is only named. None if the text gives no levels at all."""
    if not re.search(r"=[^=]*\|", text):
        return None
    entries = split_names(text) if len(re.findall("=", text)) > 1 or re.search("[,;\n]", text) else [text]
    factors: dict[str, tuple[Level, ...] | None] = {}
    for entry in entries:
        name, has_levels, listed = partition_outside_quotes(entry, "=")
        is_garbled = "|" in masked(name) or "=" in masked(listed)
        name = unquoted(name)
        if is_garbled or name in factors:
            problem = f"{name} is listed twice" if name in factors else f"{entry[:60]!r} is no factor with its levels"
            raise ValueError(
                f'In the factors, {problem}. Write them as in "Supplier=North|South|West, Heat=1.5|2.5", with '
                "commas between factors and a point in decimals."
            )
        levels = (as_typed(unquoted(level)) for level in split_outside_quotes(listed, r"\|"))
        factors[name] = tuple(levels) if has_levels else None
    return factors


def read_combinations(text: str, names: Names) -> list[dict[str, str]]:
    """Combinations are separated by semicolons or lines, and the settings within one by &."""
    if "=" not in masked(text):  # the quotes enclose whole settings, as some shells pass them on
        text = QUOTED.sub(lambda quoted: unquoted(quoted[0]), text)
    return [_combination(part, names) for part in split_outside_quotes(text, r"[;\n]") if part]


def read_settings_text(text: str, names: Names) -> dict[str, str]:
    """One setting each for some factors, as in "Stir=200, Gas=Ar". Here any separator can only mean "and"."""
    pieces, start = [], 0
    for separator in re.finditer(r"[,;\n]\s*(?=[^,;=\n]+=)", masked(text)):
        pieces.append(text[start : separator.start()])
        start = separator.end()
    return _combination(" & ".join([*pieces, text[start:]]), names) if text.strip() else {}


def _combination(text: str, names: Names) -> dict[str, str]:
    settings, start, outside_quotes = [], 0, masked(text)
    for separator in re.finditer(r"(&+|,)\s*", outside_quotes):
        # An & or a comma may be part of a name or a level, so it separates only where a setting follows.
        name, is_setting, _ = outside_quotes[separator.end() :].partition("=")
        if not is_setting or "=" not in outside_quotes[start : separator.start()]:
            continue
        if names.find(name) is None and re.search("[&,]", name):
            continue
        if separator[1] == ",":
            raise ValueError(
                f"In {text[:80]!r}, a comma could mean either: write & between the settings of one "
                "combination, and ; between combinations."
            )
        settings.append(text[start : separator.start()])
        start = separator.end()
    settings.append(text[start:])
    combination = {}
    for setting in settings:
        name, _, level = partition_outside_quotes(setting, "=")
        level = unquoted(level.removeprefix("="))  # as in Heat==180
        if not level or names.names[names.index(name)] in combination:
            raise ValueError(
                f'{text[:80]!r} does not give each of its factors one level. Write as in "Heat=180 & Time=30".'
            )
        combination[names.names[names.index(name)]] = level
    return combination
