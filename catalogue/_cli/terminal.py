"""Print safely: whatever the console's encoding, whatever a file held, and whether or not anyone still reads."""

import errno
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

# Control characters can recolour or rewrite the screen, and these Unicode ones reorder a line.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def escaped(text: str) -> str:
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


class _SafeStream:
    """Shows control characters as escapes, and lets the command finish after its reader has gone."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        with self._unless_closed():
            self.stream.write(escaped(text))
        return len(text)

    def flush(self) -> None:
        with self._unless_closed():
            self.stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as EINVAL
                raise
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.stream.fileno())


@contextmanager
def safe_output() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may not have every letter of a name
    with redirect_stdout(_SafeStream(sys.stdout or io.StringIO())):
        yield


def note(message: str) -> None:
    print(message, file=_SafeStream(sys.stderr or io.StringIO()), flush=True)


def print_data(text: str) -> None:
    """Print CSV or other text for programs, which is UTF-8 whatever the console is."""
    sys.stdout.flush()
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8")
    print(text, end="", flush=True)
