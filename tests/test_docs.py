"""Runs the examples in the README, the docs and the docstrings.

A `console` block holds commands and their output; `$ cat FILE` makes that file. A `pycon` block is a doctest.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import blockfactorial as bf

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
NOTICE = re.compile("blockfactorial: compiling.*\n")


def blocks(page):
    return re.findall(r"^```(console|pycon)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def run_doctest(text, names):
    test = doctest.DocTestParser().get_doctest(text, names, "example", None, 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
    return test.globs


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_page(page, run):
    names = {}
    for kind, text in blocks(page):
        if kind == "pycon":
            names = run_doctest(text, names)
            continue
        for example in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            command, _, expected = example.partition("\n")
            program, *arguments = shlex.split(command)
            if program == "cat":
                Path(arguments[0]).write_text(expected, encoding="utf-8")
            else:
                printed = NOTICE.sub("", "".join(run(*arguments)[1:]))
                assert doctest.OutputChecker().check_output(expected, printed, FLAGS), printed


def test_first_command_of_the_readme(run, tmp_path):
    command = re.search(r"\.venv/bin/blockfactorial (.*)", PAGES[0].read_text(encoding="utf-8")).group(1)
    assert run(*shlex.split(command))[0] == 0
    assert bf.check(tmp_path / "runs.csv").proven_best


@pytest.mark.parametrize("name", [name for name in bf.__all__ if ">>>" in getattr(bf, name).__doc__])
def test_docstring(name):
    run_doctest(getattr(bf, name).__doc__, dict(vars(bf)))


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text("utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
