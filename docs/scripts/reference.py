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
PLAIN_TYPE = r"(int|float|bool|str|path|text|names|None)( or (int|float|bool|str|path|text|names|None))?"

Entry = tuple[str, str]  # of an argument, flag or attribute: its names, and its meaning
Told = dict[Entry, str]  # the function or command under which each entry stands in full


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    parts = {"reference.md": python_page(), "commands.md": commands_page()}
    return {name: "\n\n".join(filter(None, [NOTICE, *paragraphs])) + "\n" for name, paragraphs in parts.items()}


def python_page() -> Iterator[str]:
    topics = {topic: names.split() for topic, names in TOPICS.items()}
    if unplaced := set(bf.__all__).difference(*topics.values()):
        raise ValueError(f"Add {sorted(unplaced)} to TOPICS.")
    yield "# Python reference"
    yield (
        "After `import blockfactorial as bf`, these names are the public interface. Submodules are internal.\n"
        "`help` adds plain types, and an example for every method. The index explains [our words](index.md#words)."
    )
    yield table(["topic", "names"], ([topic, ", ".join(map(link, names))] for topic, names in topics.items()))
    told: Told = {}
    for name in (name for names in topics.values() for name in names):
        member = getattr(bf, name)
        yield f"## {title(name)}"
        if inspect.isclass(member):
            yield from class_parts(member, name, told)
        else:
            yield fenced("python", textwrap.fill(call(f"bf.{name}", member), 84, subsequent_indent="    "))
            yield from docstring_parts(member, name, told)
            yield fenced("pycon", sections_of(member)["Examples"].strip())
        if member is bf.Experiment:
            yield f"## {SHARED}"
            yield from class_parts(PlanView, "plan", told)


def title(name: str) -> str:
    """Anchors ignore case, so `design` and `Design` need more to tell them apart."""
    return f"class {name}" if inspect.isclass(getattr(bf, name)) else name


def link(name: str) -> str:
    return f"[`{name}`](#{anchor(title(name))})"


def anchor(heading: str) -> str:
    return heading.lower().replace(" ", "-")


def class_parts(cls: type, shown_as: str, told: Told) -> Iterator[str]:
    """What a class inherits from `PlanView` stands once, in the section of that."""
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("blockfactorial")]
    is_a_view = PlanView in cls.__bases__
    if is_a_view:
        ours.remove(PlanView)
    members = {name: member for base in ours for name, member in vars(base).items() if not name.startswith("_")}
    yield from docstring_parts(cls, shown_as, told)
    attributes = list(entries(sections_of(cls).get("Attributes", "")))
    listed = {name for names, _ in attributes for name in names.split(", ")}
    for name, member in members.items():
        if isinstance(member, property | cached_property) and f"`{name}`" not in listed:
            attributes.append((f"`{name}`", prose(sections_of(member)[""])))
    yield bullets(attributes)
    if is_a_view:
        yield f"It also has the [{SHARED.lower()}](#{anchor(SHARED)})."
    for name, member in members.items():
        if inspect.isfunction(member) or isinstance(member, classmethod):
            yield f"### {shown_as}.{name}"
            yield f"`{call(name, getattr(cls, name))}`"
            yield from docstring_parts(getattr(cls, name), f"{shown_as}.{name}", told)


def call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    parameters = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    return f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}"


def sections_of(member: Any) -> dict[str, str]:
    """Of a docstring in NumPy's style, by heading. Its opening has the heading ""."""
    opening, *rest = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(member) or "", flags=re.MULTILINE)
    return {"": opening} | dict(zip(rest[::2], rest[1::2], strict=True))


def docstring_parts(member: Any, name: str, told: Told) -> Iterator[str]:
    """All but the attributes and the examples."""
    for section, text in sections_of(member).items():
        if section == "Parameters":
            new, earlier = without_repeats(entries(text), name, told)
            yield bullets(new + [(names, f"As for `{owner}`.") for owner, names in earlier.items()])
        elif section in ("Returns", "Raises", "Warns"):
            yield from (f"{section} {names}: {meaning}" for names, meaning in entries(text))
        elif section not in ("Attributes", "Examples"):
            yield from map(prose, text.strip().split("\n\n"))


def entries(section: str) -> Iterator[Entry]:
    """Each is a line "names : type", and its meaning indented below. A type is shown where it lists the choices."""
    for head, meaning in re.findall(r"^(\S.*)\n?((?: .*\n?)*)", section, re.MULTILINE):
        names, _, kind = head.partition(" : ")
        kind = kind.removesuffix("optional").rstrip(", ")
        says_more = kind and (not meaning or not re.fullmatch(PLAIN_TYPE, kind))
        yield (
            ", ".join(f"`{name}`" for name in names.split(", ")),
            prose(f"*{kind}.* {meaning}" if says_more else meaning),
        )


def without_repeats(found: Iterable[Entry], owner: str, told: Told) -> tuple[list[Entry], dict[str, str]]:
    """The entries that are new, and the names of the others by who had them first."""
    new: list[Entry] = []
    earlier: dict[str, list[str]] = {}
    for entry in found:
        names, meaning = entry
        if meaning.startswith("As for") or told.setdefault(entry, owner) == owner:
            new.append(entry)
        else:
            earlier.setdefault(told[entry], []).append(names)
    return new, {first: ", ".join(names) for first, names in earlier.items()}


def commands_page() -> Iterator[str]:
    parser = _parser()
    commands = next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction)).choices
    names_of: dict[argparse.ArgumentParser, list[str]] = {}
    for name, command in commands.items():
        names_of.setdefault(command, []).append(name)
    yield "# Commands"
    yield "`blockfactorial COMMAND --help` prints the same. See also the [exit codes](choosing.md#answers)."
    yield " · ".join(f"[`{names[0]}`](#{names[0]})" for names in names_of.values())
    told: Told = {}
    for command, (name, *aliases) in names_of.items():
        purpose, _, examples = (command.description or "").partition("\n\nexamples:\n")
        yield f"## {name}"
        yield " ".join([prose(purpose), *(f"It may also be spelt `{alias}`." for alias in aliases)])
        yield fenced("sh", textwrap.dedent(examples))
        yield from flag_parts(command, name, told)


def flag_parts(command: argparse.ArgumentParser, name: str, told: Told) -> Iterator[str]:
    """A table for each group of flags. A flag that an earlier command has explained is only named."""
    tables: dict[str, list[Entry]] = {}
    shared: dict[str, list[str]] = {}
    for group in command._action_groups:
        found = [flag_entry(action) for action in group._group_actions if action.dest != "help"]
        is_positional = group is command._positionals
        new, earlier = (found, {}) if is_positional else without_repeats(found, name, told)
        is_titled = not is_positional and group is not command._optionals  # argparse's titles vary by version
        tables.setdefault(str(group.title) if is_titled and not earlier else "argument", []).extend(new)
        for first, forms in earlier.items():
            shared.setdefault(first, []).extend(re.findall(r"`(--[\w-]+)", forms))
    yield from (table([heading, "meaning"], map(list, rows)) for heading, rows in tables.items())
    yield "\n".join(f"As for [`{first}`](#{first}): `{'`, `'.join(flags)}`." for first, flags in shared.items())


def flag_entry(action: argparse.Action) -> Entry:
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
    forms = [f"{flag} {value}".strip() for flag in action.option_strings] or [value]
    meaning = (action.help or "") % vars(action)
    in_code = re.sub(r'"([^"`]*)"', r'`"\1"`', meaning)  # or Markdown would take their stars for emphasis
    return ", ".join(f"`{form}`" for form in forms), in_code


def prose(text: str) -> str:
    return " ".join(text.replace("``", "`").replace(":math:", "").split())


def bullets(found: Iterable[Entry]) -> str:
    return "\n".join(f"- {names}: {meaning}" for names, meaning in found)


def fenced(language: str, code: str) -> str:
    return f"```{language}\n{code}\n```"


def table(headings: list[str], rows: Iterable[list[str]]) -> str:
    """Empty without rows."""
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in [headings, *rows]]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) if lines[1:] else ""


if __name__ == "__main__":
    for file_name, page in pages().items():
        (DOCS / file_name).write_text(page, encoding="utf-8", newline="\n")
