"""Writes docs/reference.md from the docstrings, and docs/commands.md from the command line's own flags.

Install the checkout, then run: python docs/scripts/reference.py
"""

import argparse
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import blockfactorial as bf
from blockfactorial._cli.main import _parser
from blockfactorial._public.plan_view import PlanView

DOCS = Path(__file__).parent.parent
NOTICE = "<!-- Written by docs/scripts/reference.py. Edit the source, and run that again. -->"
TOPICS = {
    "Planning": "experiment Experiment options design Design from_grouping read_factors",
    "Sheets and results": "check Audit analyze Analysis augment",
    "Refusals": "NoDesignExists WaysOut SearchIncomplete CatalogueError",
    "The catalogue": "fractions arrays templates export_templates read_templates scan build verify",
    "The paper": "phi_max sufficient_conditions",
}
SHARED = "Members of every plan"
FIRST_COLUMN = {"Parameters": "argument", "Attributes": "attribute", "Returns": "returns", "Raises": "raises"}


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    parts = {"reference.md": python_page(), "commands.md": commands_page()}
    return {name: "\n\n".join(filter(None, [NOTICE, *paragraphs])) + "\n" for name, paragraphs in parts.items()}


def python_page() -> Iterator[str]:
    topics = {topic: names.split() for topic, names in TOPICS.items()}
    if unplaced := set(bf.__all__).difference(*topics.values()):
        raise ValueError(f"Add {sorted(unplaced)} to TOPICS.")
    yield "# Python reference"
    yield "After `import blockfactorial as bf`, these names are the public interface. Submodules are internal."
    yield table(["topic", "names"], ([topic, ", ".join(map(link, names))] for topic, names in topics.items()))
    for name in (name for names in topics.values() for name in names):
        member = getattr(bf, name)
        yield f"## {title(name)}"
        yield from class_parts(member, name) if inspect.isclass(member) else function_parts(f"bf.{name}", member)
        if member is bf.Experiment:
            yield from shared_parts()


def title(name: str) -> str:
    """Anchors ignore case, so `design` and `Design` need more to tell them apart."""
    return f"class {name}" if inspect.isclass(getattr(bf, name)) else name


def link(name: str) -> str:
    return f"[`{name}`](#{anchor(title(name))})"


def anchor(heading: str) -> str:
    return heading.lower().replace(" ", "-")


def shared_parts() -> Iterator[str]:
    yield f"## {SHARED}"
    yield from class_parts(PlanView, "plan")


def class_parts(cls: type, shown_as: str) -> Iterator[str]:
    """What a class inherits from `PlanView` stands once, in the section of that."""
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("blockfactorial")]
    is_a_view = PlanView in cls.__bases__
    if is_a_view:
        ours.remove(PlanView)
    members = {name: member for base in ours for name, member in vars(base).items() if not name.startswith("_")}
    properties = {name: member for name, member in members.items() if isinstance(member, property | cached_property)}
    rows = [[f"`{name}`", prose(member.__doc__ or "")] for name, member in properties.items()]
    yield from docstring_parts(inspect.getdoc(cls) or "", rows)
    if is_a_view:
        yield f"It also has the [{SHARED.lower()}](#{anchor(SHARED)})."
    for name, member in members.items():
        if inspect.isfunction(member) or isinstance(member, classmethod):
            yield f"### {shown_as}.{name}"
            yield from function_parts(name, getattr(cls, name))


def function_parts(name: str, function: Any) -> Iterator[str]:
    signature = inspect.signature(function)
    parameters = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    call = f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}"
    yield fenced("python", textwrap.fill(call, 100, subsequent_indent="    "))
    yield from docstring_parts(inspect.getdoc(function) or "", [])


def docstring_parts(docstring: str, properties: list[list[str]]) -> Iterator[str]:
    """Of a docstring in NumPy's style. The rows of `properties` join its attributes."""
    opening, *rest = re.split(r"^(\w+)\n-{3,}\n", docstring, flags=re.MULTILINE)
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    yield from map(prose, opening.strip().split("\n\n"))
    for section, heading in FIRST_COLUMN.items():
        rows = list(entries(sections.pop(section, "")))
        if section == "Attributes":
            listed = {name for row in rows for name in row[0].split(", ")}
            rows += [row for row in properties if row[0] not in listed]
        yield table([heading, "meaning"], rows)
    for section, text in sections.items():
        yield fenced("pycon", text.strip()) if section == "Examples" else prose(text)


def entries(section: str) -> Iterator[list[str]]:
    """Each is a line "names : type", and its meaning indented below."""
    for head, meaning in re.findall(r"^(\S.*)\n?((?: .*\n?)*)", section, re.MULTILINE):
        names, _, kind = head.partition(" : ")
        yield [", ".join(f"`{name}`" for name in names.split(", ")), prose(f"*{kind}.* {meaning}" if kind else meaning)]


def commands_page() -> Iterator[str]:
    parser = _parser()
    commands = next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction)).choices
    names_of: dict[argparse.ArgumentParser, list[str]] = {}
    for name, command in commands.items():
        names_of.setdefault(command, []).append(name)
    yield "# Commands"
    yield "`blockfactorial COMMAND --help` prints the same. See also the [exit codes](choosing.md#answers)."
    yield " · ".join(f"[`{names[0]}`](#{names[0]})" for names in names_of.values())
    for command, (name, *aliases) in names_of.items():
        purpose, _, examples = (command.description or "").partition("\n\nexamples:\n")
        yield f"## {name}"
        yield " ".join([prose(purpose), *(f"It may also be spelt `{alias}`." for alias in aliases)])
        yield fenced("sh", textwrap.dedent(examples))
        for group in command._action_groups:
            actions = [action for action in group._group_actions if action.dest != "help"]
            is_own = group not in (command._positionals, command._optionals)  # argparse's titles vary by version
            yield table([str(group.title) if is_own else "argument", "meaning"], map(flag_row, actions))


def flag_row(action: argparse.Action) -> list[str]:
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
    forms = [f"{flag} {value}".strip() for flag in action.option_strings] or [value]
    meaning = (action.help or "") % vars(action)
    in_code = re.sub(r'"([^"`]*)"', r'`"\1"`', meaning)  # or Markdown would take their stars for emphasis
    return [", ".join(f"`{form}`" for form in forms), in_code]


def prose(text: str) -> str:
    return " ".join(text.replace("``", "`").split())


def fenced(language: str, code: str) -> str:
    return f"```{language}\n{code}\n```"


def table(headings: list[str], rows: Iterable[list[str]]) -> str:
    """Empty without rows."""
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in [headings, *rows]]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) if lines[1:] else ""


if __name__ == "__main__":
    for file_name, page in pages().items():
        (DOCS / file_name).write_text(page, encoding="utf-8", newline="\n")
