"""LaTeX for the catalogue's tables, and for plans. Fragments need the packages longtable and array."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import combinations, groupby, product

from .._model.catalogue_rows import ArrayRow, FractionRow, Row, Sets
from .._model.plan import Plan
from .plan_summary import plan_facts, plan_headline

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,margin=18mm]{geometry}
\usepackage{array,longtable}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\setlength{\LTcapwidth}{\textwidth}
\begin{document}
"""
_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "-": "-{}",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    **{character: character for character in "–—‘’“”…€‰™ŒœŠšŽžŁłŐőŰűČčĆćŚśŹźŻżŃńŘřĚěĘęĄąŞşĞğİı"},
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
}
_GREEK_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
# A table row cannot break across pages, so longer lists continue in rows of their own.
_TERMS_PER_ROW, _CHARACTERS_PER_ROW = 12, 600
_PAIRS_IN_FULL = 12
_BREAKABLE_COMMA = r",\allowbreak "


def escaped(text: str) -> str:
    return "".join(map(_escaped_character, unicodedata.normalize("NFC", text)))


def _escaped_character(character: str) -> str:
    if character in _SPECIAL or ord(character) < 0x100:
        return _SPECIAL.get(character, character)
    *kind, letter = unicodedata.name(character, "?").replace("LAMDA", "LAMBDA").split()
    if kind == ["GREEK", "SMALL", "LETTER"]:
        return "$o$" if letter == "OMICRON" else f"$\\{letter.lower()}$"
    if kind == ["GREEK", "CAPITAL", "LETTER"] and letter.title() in _GREEK_CAPITALS:
        return f"$\\{letter.title()}$"
    return f"{{[U+{ord(character):04X}]}}"  # pdflatex has no glyph for it


def _column(width: float) -> str:
    return rf">{{\raggedright\arraybackslash}}p{{{width}\linewidth}}"


def _longtable(columns: str, caption: str, header: Sequence[str], lines: Iterable[str], footer: str = "") -> str:
    head = "\\hline\n" + (" & ".join(header) + " \\\\\n\\hline\n" if header else "")
    return (
        f"\\begin{{longtable}}{{{columns}}}\n\\caption{{{caption}}}\\\\\n{head}\\endfirsthead\n{head}\\endhead\n"
        f"\\hline\n\\endfoot\n\\hline\n{footer}\\endlastfoot\n" + "".join(f"{line} \\\\\n" for line in lines)
    ) + "\\end{longtable}\n"


def _finished(body: str, document: bool) -> str:
    if document:
        return f"{_PREAMBLE}{body}\\end{{document}}\n"
    return "% Needs \\usepackage{array,longtable} and \\usepackage[T1]{fontenc}\n" + body


def _factors(numbers: Iterable[int], joint: str = "") -> str:
    return joint.join(f"F_{number}" if number < 10 else f"F_{{{number}}}" for number in numbers)


def _grouping(groups: Sets) -> str:
    return r"$\{" + _BREAKABLE_COMMA.join(f"({_factors(group, _BREAKABLE_COMMA)})" for group in groups) + r"\}$"


def _in_rows(terms: list[str], per_row: int) -> list[str]:
    rows = [", ".join(terms[start : start + per_row]) for start in range(0, len(terms), per_row)]
    return [row + "," for row in rows[:-1]] + rows[-1:]


def _products(sets: Sets) -> list[str]:
    return [f"${_factors(factors)}$" for factors in sets]


def _aliased_rows(row: Row) -> list[str]:
    """A long list is given by its complement if that is shorter, and with common factors taken out."""
    if len(row.aliased) <= _PAIRS_IN_FULL:
        return [", ".join(_products(row.aliased)) or "none"]
    if row.n_estimable == 0:
        return ["all"]
    pairs, lead = set(row.aliased), ""
    if row.n_estimable < len(pairs):
        between = (product(*groups) for groups in combinations(row.grouping, 2))
        pairs, lead = {tuple(sorted(pair)) for both in between for pair in both} - pairs, "all but "
    terms = []
    for first, same in groupby(sorted(pairs), key=lambda pair: pair[0]):
        others = [second for _, second in same]
        listed = _factors(others, _BREAKABLE_COMMA)
        terms.append(f"${_factors([first])}({listed})$" if others[1:] else f"${_factors([first])}{listed}$")
    start, *rest = _in_rows(terms, _TERMS_PER_ROW)
    return [lead + start, *rest]


def _template_lines(row: Row, with_aliased: bool) -> list[str]:
    profile = r"$\langle " + _BREAKABLE_COMMA.join(map(str, row.profile)) + r"\rangle$"
    cells = [row.n_factors, len(row.defining_words), row.runs, profile, row.n_estimable, escaped(row.fraction)]
    first = " & ".join(map(str, [*cells, _grouping(row.grouping)]))
    if not with_aliased:
        return [first]
    start, *rest = _aliased_rows(row)
    return [f"{first} & {start}", *(" &" * 7 + f" {more}" for more in rest)]


def _templates_table(rows: Sequence[Row], caption: str) -> str:
    with_aliased = any(row.aliased for row in rows)
    header = ["$n$", "$p$", "runs", "profile set", "int$^a$", "fraction", "factor grouping"]
    # Fixed widths keep pages aligned after a single pass of LaTeX.
    widths = [0.025, 0.025, 0.04, 0.1, 0.04, 0.105, *([0.31, 0.25] if with_aliased else [0.57])]
    columns = "".join(map(_column, widths))
    notes = "$^a$number of estimable interactions"
    if with_aliased:
        header.append("aliased$^b$")
        notes += r"\quad $^b$interactions between groups that are lost to aliasing"
    lines = (line for row in rows for line in _template_lines(row, with_aliased))
    return _longtable(columns, caption, header, lines, f"\\multicolumn{{{len(header)}}}{{l}}{{{notes}}}\\\\\n")


def _fractions_table(rows: Sequence[Row]) -> str:
    fractions = {(row.runs, row.n_factors, row.fraction, row.defining_words) for row in rows if row.defining_words}
    lines = []
    for _, _, label, words in sorted(fractions, key=lambda key: (*key[:2], len(key[2]), key[2:])):
        start, *rest = _in_rows(_products(words), _TERMS_PER_ROW)
        lines += [f"{escaped(label)} & {start}", *(f" & {more}" for more in rest)]
    return _longtable("l" + _column(0.8), "Fractions", ["fraction", "defining words"], lines) if lines else ""


def templates_latex(rows: Sequence[Row], document: bool, caption: str = "") -> str:
    """A table per block size, as in the paper, then the fractions' defining words."""
    by_size = groupby(sorted(rows, key=lambda row: row.block_size), key=lambda row: row.block_size)
    tables = [
        _templates_table(list(same), caption or f"Templates for $2^{{n-p}}$ factorials in blocks of size {size}")
        for size, same in by_size
    ]
    body = "".join(tables) + _fractions_table(rows) or "No templates.\n"
    return _finished(_compact(body), document)


def fractions_latex(rows: Sequence[FractionRow], lengths: range, document: bool) -> str:
    """One table, with the numbers of words of these lengths."""
    header = ["runs", "fraction", "res.", *(f"$A_{length}$" for length in lengths), "clear", "generators"]
    widths = [0.045, 0.125, 0.035, 0.035, 0.055, 0.065, 0.075, 0.085, 0.045, 0.305]
    lines = []
    for row in rows:
        label = escaped(row.label) + ("" if row.complete else "$^a$")
        figures = [row.runs, label, row.resolution, *row.words_of_lengths(lengths), row.n_clear]
        start, *rest = _in_rows(list(map(_equation, row.generators)), _TERMS_PER_ROW)
        lines.append(" & ".join(map(str, [*figures, start])))
        lines += [" &" * len(figures) + f" {more}" for more in rest]
    note = "$^a$the list of this size is not complete"
    footer = "" if all(row.complete for row in rows) else f"\\multicolumn{{{len(header)}}}{{l}}{{{note}}}\\\\\n"
    table = _longtable("".join(map(_column, widths)), "Fractions in order of aberration", header, lines, footer)
    return _finished(_compact(table if rows else "No fractions.\n"), document)


def arrays_latex(rows: Sequence[ArrayRow], document: bool, with_runs: bool) -> str:
    """One table that lists the arrays, and `with_runs` one more for each."""
    names = ["$" + row.powers(r"{}^{{{}}}").replace(" ", r"\cdot ") + "$" for row in rows]
    lines = [f"{row.runs} & {row.n_factors} & {name} & {row.words_text}" for row, name in zip(rows, names, strict=True)]
    tables = [_longtable("rrlr", "Arrays of strength 3", ["runs", "factors", "levels", "$A_4$"], lines)]
    if with_runs:
        for row, name in zip(rows, names, strict=True):
            runs = (f"{number} & {' '.join(map(str, run))}" for number, run in enumerate(row.table, 1))
            tables.append(_longtable("r" + _column(0.9), f"{name} in {row.runs} runs", ["run", "levels"], runs))
    return _finished(_compact("".join(tables) if rows else "No arrays.\n"), document)


def _equation(generator: str) -> str:
    """A generator in default names, whose numbers become subscripts."""
    subscripted = re.sub(r"(?<=F)([0-9]+)", r"_{\1}", escaped(generator))
    return "$" + subscripted.replace(":", r"\allowbreak ") + "$"


def _compact(tables: str) -> str:
    return "\\begingroup\\small\\setlength{\\tabcolsep}{3pt}\n" + tables + "\\endgroup\n"


def plan_latex(plan: Plan, document: bool) -> str:
    lines = []
    for label, text in plan_facts(plan, most=None):
        while len(text) > _CHARACTERS_PER_ROW and (cut := text.rfind(", ", 1, _CHARACTERS_PER_ROW)) > 0:
            lines.append(f"{label} & {escaped(text[: cut + 1])}")
            label, text = "", text[cut + 2 :]
        lines.append(f"{label} & {escaped(text)}")
    return _finished(_longtable("l" + _column(0.72), escaped(plan_headline(plan)), [], lines), document)
