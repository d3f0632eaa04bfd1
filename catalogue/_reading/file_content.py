"""Read a user's file within the limits of size, and decode it, whichever way it was encoded."""

import codecs
import os
import re
import warnings
from pathlib import Path
from typing import IO

from .._model.files import FilePath
from .cells import printable

# Each message about a limit follows the name of the file.
MAX_BYTES = 50_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 25_000_000  # rows times columns, empty cells included
HEADING_ROWS = 200  # titles, comments and headers, which do not count towards a limit on rows

TOO_MANY_COLUMNS = f" has more columns than the limit of {MAX_COLUMNS:,}. Save only those that are needed."
TOO_MANY_CELLS = f" has more cells than the limit of {MAX_CELLS:,}. Save only the rows and columns that are needed."

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What other code pages look like when read as Windows-1252: runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[a-z][ŽŠŒŸ‚ƒ„†‡ˆ‰‹›˜¡¢£¤¥¦§¨¹³¼½¾¿][a-z]|\ufffd")
Source = FilePath | IO[str] | IO[bytes]


def too_many_rows(most: int) -> str:
    return f" has more rows than the limit of {most:,} runs. Save only the runs of one experiment."


def source_name(source: Source) -> str:
    """What messages call the file."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return printable(str(name)) if isinstance(name, str | os.PathLike) else "the open file"


def read_bytes(source: Source, limit: int, packed_limit: int = 0) -> bytes:
    """The content of a path, or the rest of an open file, which is left open.

    A workbook may have up to `packed_limit` bytes, since it holds more than the table.
    """
    name, most = source_name(source), max(limit, packed_limit)
    if isinstance(source, str | os.PathLike):
        file = Path(source)
        if file.is_dir():
            raise IsADirectoryError(f"{name} is a folder. Give the name of a file.")
        if not file.exists():
            raise FileNotFoundError(f"There is no file {name}. Check its name and folder.")
        with file.open("rb") as stream:
            content = stream.read(most + 1)
    else:
        content = _rest_of(source, name, most + 1)
    limit = most if content.startswith(b"PK\x03\x04") else limit
    if len(content) > limit:
        raise ValueError(f"{name} is larger than the limit of {limit // 1_000_000} MB. Save only the table itself.")
    return content


def _rest_of(stream: IO[str] | IO[bytes], name: str, most: int) -> bytes:
    try:
        content = stream.read(most)
    except UnicodeError:
        raise ValueError(f"{name} is not text in the encoding it was opened with. Open it with mode 'rb'.") from None
    except ValueError:
        raise ValueError(f"{name} is closed or not open for reading. Open it again, or give its path.") from None
    if isinstance(content, str) and content.startswith("ï»¿"):  # UTF-8, opened with the default encoding of Windows
        return content.encode(getattr(stream, "encoding", None) or "cp1252", "replace")
    # The mark tells `decode` that this text is decoded already, whatever encoding was named.
    return content.encode("utf-8-sig", "replace") if isinstance(content, str) else bytes(content)


def decode(content: bytes, path: FilePath, encoding: str | None = None) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and content[:2000].count(0) > len(content[:2000]) // 5:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is not an encoding. Try utf-8, cp1252, cp1250 or cp1251.") from None
    except UnicodeError as error:
        if encoding:
            line = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise ValueError(f"{path}, line {line}: this is not {encoding} text. Save the file as UTF-8.") from None
        text = _as_western(content, path)
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file. Save it as CSV or xlsx.")
    return text


def _as_western(content: bytes, path: FilePath) -> str:
    text = content.decode("cp1252", "replace")
    if "\0" in text:
        return text
    mixed = re.search(r"[ÃÂ][^\x00-\x7f]", text)
    doubtful = mixed or _NOT_WESTERN.search(text)
    position = (doubtful or re.search(r"[^\x00-\x7f]", text)).start()  # type: ignore[union-attr]
    line = len(re.findall(r"\r\n?|\n", text[:position])) + 1
    word = re.split(r"[\s,;]", text[:position])[-1] + re.split(r"[\s,;]", text[position : position + 40])[0]
    cure = "save it as UTF-8 or name its encoding, as in --encoding cp1250"
    if doubtful:
        cure += " (Central European), cp1251 (Cyrillic), cp932 (Japanese), cp949 (Korean) or gbk (Chinese)"
        raise ValueError(f"{path}, line {line}: the encoding is unclear, since Windows-1252 gives {word!r}; {cure}.")
    warnings.warn(
        f"{path} is not UTF-8 and was read as Windows-1252. If {word!r} (line {line}) is wrong, {cure}.", stacklevel=2
    )
    return text
