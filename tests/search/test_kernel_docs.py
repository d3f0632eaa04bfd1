"""The examples that open the kernel modules are right."""

import doctest
import importlib
from importlib import resources
from pathlib import Path

import pytest

SEARCH = Path(str(resources.files("blockfactorial.search")))
WITH_EXAMPLES = sorted(path for path in SEARCH.rglob("*.py") if ">>>" in path.read_text(encoding="utf-8"))


def module_of(path):
    return ".".join(path.relative_to(SEARCH.parent).with_suffix("").parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", [module_of(path) for path in WITH_EXAMPLES])
def test_example(name):
    result = doctest.testmod(importlib.import_module(f"blockfactorial.{name}"))
    assert (result.failed, result.attempted > 0) == (0, True)


def test_the_catalogue_s_example():
    result = doctest.testmod(importlib.import_module("blockfactorial._tables"))
    assert (result.failed, result.attempted > 0) == (0, True)
