"""Import a library that belongs to an optional extra."""

import importlib
from typing import Any


def optional_module(name: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Install it with `pip install {package}`, "
            f"or install blockfactorial with its [{extra}] extra."
        ) from error
