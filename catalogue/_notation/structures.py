"""Block structures as text: `*` for crossed, `/` for nested, and brackets.

    structure = item {(* | /) item}      from left to right, as in R
    item      = name [= count] | (structure)

So "Rep=2 / (Row=3 * Col=4)" is two replicates, each a grid of its own.
"""

import re
from collections.abc import Callable

from .._model.factors import MAX_NAME_LENGTH
from .._model.names import QUOTED, unquoted
from .._model.request import Grouping

MAX_GROUPINGS = 6
_MAX_LENGTH = 2_000
_MAX_BRACKETS = 20
_SPECIAL = re.compile(r"[*×/()=]|$")
_COUNT = re.compile(r"=\s*([0-9]{1,9})(?![0-9.])")
_SEVERAL_COUNTS = re.compile(r"=\s*([0-9]+(?:\s*(?:[,;|-]|to|or)\s*[0-9]+)+)")


def read_structure(text: str, is_name: Callable[[str], bool] = lambda _: False) -> tuple[Grouping, ...]:
    """The groupings in the order written; one without a count has 0.

    `is_name` knows the names that may themselves hold an operator, such as a sheet's column "Day/Night".
    """
    if len(text) > _MAX_LENGTH or text.count("(") > _MAX_BRACKETS:
        raise ValueError(f"The block structure {text[:40]!r}... is too long. Name at most {MAX_GROUPINGS} groupings.")
    parser = _StructureParser(text, is_name)
    parser.structure(())
    if parser.rest:
        raise parser.unexpected()
    return tuple(parser.groupings)


class _StructureParser:
    def __init__(self, text: str, is_name: Callable[[str], bool]) -> None:
        self.text, self.rest, self.is_name = text, text.strip(), is_name
        self.groupings: list[Grouping] = []

    def structure(self, within: tuple[int, ...]) -> None:
        first = len(self.groupings)
        self._item(within)
        while self.rest[:1] in ("*", "×", "/"):
            is_nested = self._take(1) == "/"
            self._item((*within, *range(first, len(self.groupings))) if is_nested else within)

    def _item(self, within: tuple[int, ...]) -> None:
        if self.rest.startswith("(") and not self._known_name():
            self._take(1)
            self.structure(within)
            if not self.rest:
                raise self.error("a bracket is opened but never closed")
            if not self.rest.startswith(")"):
                raise self.unexpected()
            self._take(1)
            return
        name = self._name()
        if any(name.casefold() == other.name.casefold() for other in self.groupings):
            raise self.error(f"{name} is named twice")
        if len(self.groupings) == MAX_GROUPINGS:
            raise self.error(f"there are more than {MAX_GROUPINGS} groupings")
        self.groupings.append(Grouping(name, self._count(name), within))

    def _name(self) -> str:
        if quoted := QUOTED.match(self.rest):
            return unquoted(self._take(quoted.end()))
        name = self._take(self._known_name() or next(_SPECIAL.finditer(self.rest)).start()).strip()
        if not name:
            raise self.error("a name is missing")
        return name

    def _known_name(self) -> int:
        """The length of the longest known name that stands next, or 0."""
        ends = (match.start() for match in _SPECIAL.finditer(self.rest) if 0 < match.start() <= MAX_NAME_LENGTH)
        return max((end for end in ends if self.is_name(self.rest[:end].strip())), default=0)

    def _count(self, name: str) -> int:
        if not self.rest.startswith("="):
            return 0
        count = _COUNT.match(self.rest)
        if count is None or int(count[1]) == 0:
            raise self.error(f"{name} needs a whole number of 1 or more after =")
        if several := _SEVERAL_COUNTS.match(self.rest):
            raise ValueError(
                f"In {self.text[:80]!r}, {name} has several counts, {several[1][:40]}. Give it one, as in "
                f'"{name}={count[1]}": a grouping has equally many units in each unit above it. '
                "Blocks may differ in size, as in block_size=[3, 4]."
            )
        self._take(count.end())
        return int(count[1])

    def _take(self, length: int) -> str:
        taken, self.rest = self.rest[:length], self.rest[length:].lstrip()
        return taken

    def unexpected(self) -> ValueError:
        """For text where only an operator or the end may stand."""
        if self.rest.startswith(")"):
            return self.error("a bracket is closed but never opened")
        return self.error(f"* or / is missing before {self.rest[:20]!r}")

    def error(self, problem: str) -> ValueError:
        return ValueError(
            f"In {self.text[:80]!r}, {problem}. Write * between groupings that are crossed and / before one that "
            'is nested, as in "Day * Machine" or "Week / Day"; for a plan, with counts, as in "Week=2 / Day=4".'
        )
