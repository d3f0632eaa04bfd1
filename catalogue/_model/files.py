"""Write files whole or not at all, and several together or not at all."""

import errno
import os
import shutil
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

FilePath = str | os.PathLike[str]
PARTIAL_SUFFIX = ".blockfactorial-partial"
_BUSY = (errno.EBUSY, errno.ETXTBSY)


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


def write_together(contents: Mapping[Path, bytes], copies: Mapping[Path, Path] | None = None) -> None:
    """After a failure or an interrupt, every file is as it was. A link stays one, and a file keeps its mode.

    `copies` gives, for some of the files, the name under which to keep what they hold now.
    """
    staged: dict[Path, Path] = {}  # the finished content of each file, beside it under a hidden name
    earlier: dict[Path, Path] = {}  # what each file held, until all are in place
    placed: list[Path] = []
    files = []
    for path, copy in (copies or {}).items():
        with _named(path):
            files.append((copy, path.read_bytes(), path))
    files += [(path, content, path) for path, content in contents.items()]
    try:
        for path, content, original in files:
            with _named(path):
                if path.exists() and not path.is_file():
                    path.write_bytes(content)  # a device or a pipe must not be replaced
                    continue
                real = Path(os.path.realpath(path))
                if real in staged:
                    raise ValueError(f"{path} is the same file as another that is to be written. Choose another name.")
                staged[real] = _beside(real, "new")
                _write_like(staged[real], content, original)
        for real, partial in staged.items():
            with _named(real):
                if real.exists() and len(staged) > 1:
                    earlier[real] = _beside(real, "old")
                    _second_name(real, earlier[real])
                partial.replace(real)
                placed.append(real)
    except BaseException:
        for real in reversed(placed if len(staged) > 1 else []):
            if real in earlier:
                earlier.pop(real).replace(real)
            else:
                real.unlink()
        raise
    finally:
        for leftover in (*staged.values(), *earlier.values()):
            with suppress(OSError):
                leftover.unlink()


@contextmanager
def _named(path: Path) -> Iterator[None]:
    """An error names the user's file, and not the hidden one."""
    try:
        yield
    except OSError as error:
        problem = error.strerror or str(error)
        # Windows refuses to replace a file that a spreadsheet has open, and says only that access is denied.
        if (isinstance(error, PermissionError) or error.errno in _BUSY) and path.exists():
            problem = f"{problem.rstrip('.')}. If it is open in another program, such as Excel, close it and try again"
        raise OSError(error.errno, problem, str(path)) from None


def _beside(path: Path, purpose: str) -> Path:
    return path.with_name(f".{path.name[:40]}.{os.urandom(6).hex()}.{purpose}{PARTIAL_SUFFIX}")


def _write_like(path: Path, content: bytes, original: Path) -> None:
    """The permissions come first, so that a private file's content is never open to others."""
    with path.open("xb") as file:
        if original.exists():
            state = original.stat()
            for owner in (-1, state.st_uid):
                with suppress(OSError, AttributeError):  # not everyone may, and Windows cannot
                    os.chown(path, owner, state.st_gid)
            with suppress(OSError):  # some file systems have no modes
                path.chmod(stat.S_IMODE(state.st_mode))
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _second_name(path: Path, name: Path) -> None:
    try:
        os.link(path, name)
    except OSError:
        shutil.copy2(path, name)
