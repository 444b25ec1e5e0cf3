"""Writes output so that it is either whole or absent, and never replaces an input."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from rrlp_pcap.inputs.pipes import is_pipe

UNFINISHED = ".unfinished-"  # begins the name of whatever is still being written
_AnyPath = str | os.PathLike[str]


@contextmanager
def whole_file(path: _AnyPath, inputs: Iterable[_AnyPath] = ()) -> Iterator[BinaryIO]:
    """Give a file that replaces `path` only if the block ends well. Every fault is an OSError.

    Until then only its owner can read it.
    """
    refuse_inputs([path], inputs)
    if is_pipe(os.fspath(path)) or (
        Path(path).exists() and not Path(path).is_file()
    ):  # a pipe or a device cannot be replaced
        with Path(path).open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.with_name(UNFINISHED + os.urandom(6).hex())
    try:
        with draft.open("xb") as file:
            usual_mode = stat.S_IMODE(os.fstat(file.fileno()).st_mode)
        draft.unlink()  # it was made only to learn what the umask and the folder give a new file
        with open(draft, "xb", opener=partial(os.open, mode=0o600)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # some file systems report a full disk only now
        with suppress(OSError):  # some file systems have no modes
            draft.chmod(stat.S_IMODE(target.stat().st_mode) if target.exists() else usual_mode)
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.chmod(0o600)  # Windows does not remove a file that is read-only
        with suppress(OSError):
            draft.unlink()


def refuse_inputs(outputs: Iterable[_AnyPath], inputs: Iterable[_AnyPath]) -> None:
    """Raise FileExistsError if an output is one of the inputs, by whatever name or link."""
    taken = {identity for path in inputs if (identity := _identity(path))}
    for path in outputs:
        if _identity(path) in taken:
            raise FileExistsError(errno.EEXIST, "the output would overwrite its own input", os.fspath(path))


def _identity(path: _AnyPath) -> tuple[int, int] | str | None:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    # Some network drives of Windows give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))
