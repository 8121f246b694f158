"""Writing results, whole or not at all."""

import errno
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from suimon.core.errors import InputError
from suimon.core.spelling import readable

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

if TYPE_CHECKING:
    import pandas as pd

Content: TypeAlias = "pd.DataFrame | str | bytes"
_STAGING = ".writing-"


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, before any long work."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(
            f"{nearest} is a file, so results cannot go into {folder}. Choose another --out."
        )
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not writable. Choose another --out.")


def digest(path: str | os.PathLike[str]) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_files(folder: Path, files: Mapping[str, Content]) -> None:
    """Write all the files beside their places, then move them in. A failure leaves the folder as it was."""
    with staged(folder, files) as stage:
        stage.move_in()


@dataclass
class Stage:
    """Files that wait in `new` to move into `folder`. `old` keeps what they replace until all have moved."""

    folder: Path
    new: Path
    old: Path
    names: list[str]

    def add_first(self, name: str, content: Content) -> None:
        _write(self.new / name, content)
        self.names.insert(0, name)

    def move_in(self, remove: Sequence[str] = ()) -> None:
        """Move the files in and remove others, all or none."""
        for name in (*self.names, *remove):
            if (self.folder / name).exists():
                try:
                    (self.old / name).hardlink_to(self.folder / name)
                except OSError:
                    shutil.copy2(self.folder / name, self.old / name)
        try:
            for name in remove:
                (self.folder / name).unlink(missing_ok=True)
            for name in self.names:
                (self.new / name).replace(self.folder / name)
        except BaseException:
            moved = [name for name in self.names if not (self.new / name).exists()]
            removed = [name for name in remove if not (self.folder / name).exists()]
            for name in (*moved, *removed):
                if (self.old / name).exists():
                    (self.old / name).replace(self.folder / name)
                else:
                    (self.folder / name).unlink(missing_ok=True)
            raise


@contextmanager
def staged(folder: Path, files: Mapping[str, Content]) -> Iterator[Stage]:
    """The files, written in a hidden folder inside `folder`. A fault of the disk becomes an InputError."""
    check_folder(folder)
    for name in files:
        if (folder / name).is_dir():
            raise InputError(
                f"{folder / name} is a folder, where a file has to go. Choose another --out."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_leftovers(folder)
        with (
            tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as hidden,
            _claimed(Path(hidden)),
        ):
            stage = Stage(
                folder, new=Path(hidden, "new"), old=Path(hidden, "old"), names=list(files)
            )
            stage.new.mkdir()
            stage.old.mkdir()
            for name, content in files.items():
                _write(stage.new / name, content)
            yield stage
    except OSError as error:
        raise InputError(
            f"The results could not be written to {folder}: {error.strerror}. Earlier results are as they were. "
            "Free some space, close any program that has them open, or choose another --out."
        ) from None


@contextmanager
def _claimed(hidden: Path) -> Iterator[None]:
    """Hold a lock in a staging folder, or raise BlockingIOError. The system frees the lock of a killed process."""
    with (hidden / "lock").open("ab") as file:
        try:
            if sys.platform == "win32":
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise BlockingIOError(errno.EAGAIN, "another run is writing there") from None
        except OSError:
            pass  # some network drives have no locks
        yield


def _clear_leftovers(folder: Path) -> None:
    """Remove the staging folders of writes that were killed."""
    for hidden in folder.glob(f"{_STAGING}*"):
        with suppress(OSError):
            if not hidden.is_symlink() and {path.name for path in hidden.iterdir()} <= {
                "new",
                "old",
                "lock",
            }:
                with _claimed(hidden):
                    pass
                shutil.rmtree(hidden)


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, marked as text."""
    if not isinstance(cell, str):
        return cell
    cell = readable(cell)
    formula = cell.lstrip().startswith(("=", "+", "-", "@"))
    return (
        f"'{cell}"
        if formula and not re.fullmatch(r"-[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?", cell)
        else cell
    )


def _write(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        if isinstance(content, str | bytes):
            file.write(readable(content).encode() if isinstance(content, str) else content)
        else:
            table = content.reset_index().rename(columns=_inert)
            for name in table.select_dtypes(exclude=["number", "datetime", "datetimetz", "bool"]):
                table[name] = table[name].map(_inert)
            # pandas would choose a form for each chunk, and drop the hour from one that holds only midnight.
            times = table.select_dtypes("datetime")
            daily = all((times[name] == times[name].dt.normalize()).all() for name in times)
            table.to_csv(
                file, index=False, date_format="%Y-%m-%d" if daily else "%Y-%m-%d %H:%M:%S"
            )
        file.flush()
        os.fsync(file.fileno())
