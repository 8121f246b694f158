"""Writing results, whole or not at all."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from suimon.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, before any long work."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so results cannot go into {folder}. Choose another --out.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not writable. Choose another --out.")


def check_sources(folder: Path, names: Iterable[str], sources: Iterable[str]) -> None:
    """Refuse to replace an input, unless it is a TOML file of an earlier result there, as when a run is resumed."""
    read = {os.path.realpath(each) for each in sources}
    for path in (folder / name for name in names if os.path.realpath(folder / name) in read):
        ours = path.suffix == ".toml" and (folder / "result.json").exists()
        if path.is_file() and not (ours and path.read_bytes().startswith(b"format = ")):
            raise InputError(f"{path} is an input, and a result of that name would replace it. Choose another --out.")


def write_files(folder: Path, files: Mapping[str, "pd.DataFrame | str | bytes"]) -> None:
    """Write all the files beside their places, then move them in. A failure leaves the folder as it was."""
    check_folder(folder)
    for name in files:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, where a file has to go. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
            new, old = Path(staging, "new"), Path(staging, "old")
            new.mkdir()
            old.mkdir()
            for name, content in files.items():
                _write(new / name, content)
            _move_in(list(files), new, old, folder)
    except OSError as error:
        raise InputError(
            f"The results could not be written to {folder}: {error.strerror}. Earlier results are as they were. "
            "Free some space, close any program that has them open, or choose another --out."
        ) from None


def _move_in(names: list[str], new: Path, old: Path, folder: Path) -> None:
    for name in names:
        if (folder / name).exists():
            try:
                (old / name).hardlink_to(folder / name)
            except OSError:
                shutil.copy2(folder / name, old / name)
    try:
        for name in names:
            (new / name).replace(folder / name)
    except BaseException:
        for name in (name for name in names if not (new / name).exists()):
            if (old / name).exists():
                (old / name).replace(folder / name)
            else:
                (folder / name).unlink()
        raise


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, marked as text."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula and not re.fullmatch(r"-[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?", cell) else cell


def _write(path: Path, content: "pd.DataFrame | str | bytes") -> None:
    with path.open("wb") as file:
        if isinstance(content, str | bytes):
            file.write(content.encode() if isinstance(content, str) else content)
        else:
            table = content.reset_index().rename(columns=_inert)
            for name in table.select_dtypes(exclude=["number", "datetime", "datetimetz", "bool"]):
                table[name] = table[name].map(_inert)
            # pandas would choose a form for each chunk, and drop the hour from one that holds only midnight.
            times = table.select_dtypes("datetime")
            daily = all((times[name] == times[name].dt.normalize()).all() for name in times)
            table.to_csv(file, index=False, date_format="%Y-%m-%d" if daily else "%Y-%m-%d %H:%M:%S")
        file.flush()
        os.fsync(file.fileno())
