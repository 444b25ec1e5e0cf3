"""Several files that enter a folder together, or not at all."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple, NoReturn

from rrlp_pcap.export.safely import UNFINISHED
from rrlp_pcap.inputs.pipes import were_interrupted

MANIFEST = "rrlp-pcap.json"
PARTITIONS = "part-*.parquet"


class Staging(NamedTuple):
    """Two private folders. The contents of `files` enter the target folder, and those of `scratch` are thrown away."""

    files: Path
    scratch: Path


@contextmanager
def whole_folder(folder: Path) -> Iterator[Staging]:
    """Give folders to write in, whose files enter `folder` only if the block ends well. Every fault is an OSError.

    Until then only their owner can read the files. If Ctrl-C ended a piped input, they never replace earlier files:
    they go to a new folder beside this one, and InterruptedError says so.
    """
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "is a file, but the export needs a folder", str(folder))
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    unfinished = folder.absolute() / (UNFINISHED + os.urandom(6).hex())
    draft = Staging(unfinished / "files", unfinished / "scratch")
    try:
        unfinished.mkdir(0o700, parents=True)
        for each in draft:
            each.mkdir()
        yield draft
        if were_interrupted() and any(os.path.lexists(folder / each.name) for each in draft.files.iterdir()):
            _move_aside(draft.files, folder)
        _move_in(draft.files, folder, unfinished / "earlier")
    except OSError as error:
        if str(error.filename or unfinished).startswith(str(unfinished)):
            cause = os.strerror(error.errno) if error.errno else str(error)  # Arrow's own text is long
            raise OSError(error.errno, cause, str(folder)) from None
        raise
    finally:
        for each in draft:
            shutil.rmtree(each, ignore_errors=True)
        for each in (unfinished / "earlier", unfinished, *made):
            with suppress(OSError):  # it holds something, which this export did not write
                each.rmdir()


def refuse_foreign_folders(targets: Iterable[Path]) -> None:
    """Raise if a target is a folder, unless it holds only a partitioned table, which may be replaced."""
    for target in filter(Path.is_dir, targets):
        if not all(each.match(PARTITIONS) for each in target.iterdir()):
            raise IsADirectoryError(errno.EISDIR, "is a folder with other things than a table in it", str(target))


def _move_aside(files: Path, folder: Path) -> NoReturn:
    names = (f"{folder.resolve()}.interrupted{f'-{number}' * (number > 1)}" for number in count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    shutil.move(files, aside)
    text = f"the earlier export is left as it was; what arrived before Ctrl-C is in {aside}"
    raise InterruptedError(errno.EINTR, text, str(folder))


def _move_in(files: Path, folder: Path, earlier: Path) -> None:
    """Move the files in. The manifest leaves first and comes last, so that no crash leaves one beside a mixture."""
    names = sorted((each.name for each in files.iterdir()), key=MANIFEST.__eq__)
    refuse_foreign_folders(folder / name for name in names)
    earlier.mkdir()
    try:
        for name in reversed(names):
            if (folder / name).is_file() and (files / name).is_file():
                shutil.copymode(folder / name, files / name)
            with suppress(FileNotFoundError):
                (folder / name).rename(earlier / name)
        for name in names:
            (files / name).rename(folder / name)
    except BaseException:
        for name in reversed(names):
            if not (files / name).exists():
                (folder / name).rename(files / name)
        for name in names:
            if os.path.lexists(earlier / name):
                (earlier / name).rename(folder / name)
        raise
    earlier.rename(files / earlier.name)  # to be removed with the staging folder
