"""What every summary is made of: labelled statements and lists that are cut where they grow long, as text or a page."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._model.factors import Factors
from ..search.tables.terms import Term

if TYPE_CHECKING:
    import jinja2


Fact = tuple[str, str]  # a label and its statement

CURES = "Sounder plan"  # the label of the row that follows the warning on a plan that is not sound

MOST_LISTED = 24
WIDTH = 100
_LONGEST_ITEM = 60
_GLUE = "\0"  # no name holds a control character


def labelled(title: str, rows: Sequence[Fact]) -> str:
    """Statements are wrapped, but what follows a line break in one is a drawing, and stays as it is."""
    indent = " " * (max(len(label) for label, _ in rows) + 4)
    wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    lines = [title]
    for label, text in rows:
        statement, *drawing = text.split("\n")
        lines.append(wrapper.fill(f"  {label}".ljust(len(indent)) + _glued(statement)))
        lines += [indent + line for line in drawing]
    return "\n".join(lines).replace(_GLUE, " ")


def _glued(text: str) -> str:
    """Lines should break between the items of a list, not inside a name."""
    items = re.split("(?<=[,;]) ", text)
    return " ".join(item.replace(" ", _GLUE) if len(item) <= _LONGEST_ITEM else item for item in items)


def stated(rows: Iterable[Fact]) -> list[Fact]:
    """Without the rows that have nothing to say."""
    return [(label, text) for label, text in rows if text]


def with_advice(facts: Sequence[Fact], advice: Sequence[Fact]) -> list[Fact]:
    """Advice comes last, but for the cures, which follow the warning in the first row."""
    cures = [row for row in advice if row[0] == CURES]
    return [*facts[:1], *cures, *facts[1:], *(row for row in advice if row not in cures)]


def percent(share: float) -> str:
    """Only what is whole is called 100%, and only what is nothing 0%."""
    if 0 < share < 0.01:
        return "under 1%"
    return f"{share:.0%}" if share <= 0.99 or share >= 0.9995 else f"{share:.1%}"


def cut(items: Sequence[str], most: int | None, joint: str = ", ") -> str:
    if most is None or len(items) <= most:
        return joint.join(items)
    return f"{joint.join(items[:most])}{joint.strip(', ')} and {len(items) - most:,} more"


def term_list(factors: Factors, terms: Iterable[Term], most: int | None) -> str:
    return cut([factors.term_name(term) for term in terms], most)


def tallied(factors: Factors, terms: Sequence[Term], most: int | None) -> str:
    return f"{len(terms)}: {term_list(factors, terms, most)}" if terms else "none"


def with_unit(factors: Factors, factor: int) -> str:
    name, unit = factors.names[factor], factors.unit(factor)
    return f"{name} ({unit})" if unit and not name.endswith((f"({unit})", f"[{unit}]")) else name


def render(page: str, **values: Any) -> str:
    """Fill a template of pages/. Every value is escaped unless the template marks it as safe."""
    return _environment().get_template(page).render(values)


@cache
def _environment() -> jinja2.Environment:
    import jinja2  # takes longer to import than most requests take to answer

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
