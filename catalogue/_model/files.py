"""Write files whole or not at all."""

import os
from pathlib import Path

FilePath = str | os.PathLike[str]
PARTIAL_SUFFIX = ".blockfactorial-partial"


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def check_target(path: FilePath, force: bool) -> Path:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it, or choose another.")
    if target.exists() and not force:
        raise FileExistsError(
            f"{target} exists and may hold results. Choose another name, or replace it with --force (force=True)."
        )
    return target


def write_file(path: FilePath, content: str | bytes, force: bool) -> None:
    target = check_target(path, force)
    data = content.encode() if isinstance(content, str) else content
    if target.exists() and not target.is_file():
        target.write_bytes(data)  # a device or a pipe must not be replaced
    else:
        write_atomically(target.resolve(), data)
