"""One folder, one run: what becomes of the files that a folder of results already holds.

A hidden ledger lists what suimon wrote there, with a hash of each file. A file is suimon's to
replace or remove only while it still has that hash.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from suimon.core.errors import InputError
from suimon.core.files import OUT, Content, digest, staged
from suimon.core.messages import Message, listing

LEDGER = ".suimon.json"
EARLIER = "earlier"
INCOMPLETE = "incomplete"

_AQUIFER = "heads.csv budget.csv fields.nc fields.vtk contours.geojson"
_BEFORE_LEDGERS = {
    "aquifer.fit": f"{_AQUIFER} readings.csv case.toml",
    "aquifer.fit_heads": "series.csv well.toml",
    "aquifer.observe": "sensitivity.csv ranking.csv",
    "aquifer.plan": "front.csv wells.csv candidates.csv planned.toml",
    "aquifer.run": f"{_AQUIFER} scenarios.csv scenario_heads.csv",
    "baseflow.low_flows": "years.csv",
    "baseflow.recession": "series.csv sensitivity.csv forecast.csv",
    "batch.run": "summary.csv",
    "coast.run": "series.csv fields.csv scenarios.csv",
    "hillslope.lump": "series.csv model.toml model_paper.toml",
    "hillslope.run": "series.csv fields.csv",
    "hillslope.run_column": "series.csv fields.csv",
    "pond.route": "series.csv pond.inp",
    "pond.size": "lines.csv pond.inp",
    "pond.theory": "line.csv",
    "records.show": "record.csv",
    "runoff.fit": "series.csv state.toml model.toml",
    "runoff.simulate": "series.csv state.toml",
    "soil.fit": "hydrus.csv curves.csv fits.csv soil.toml",
    "sorption.fit": "points.csv isotherm.toml",
    "weather.water_balance": "months.csv years.csv",
}
"""What each job of release 0.1, which kept no ledger, wrote if not just series.csv."""


@dataclass(frozen=True)
class Handover:
    """How a folder passes from its earlier run to a new one. Make it with `Handover.plan`.

    Of the earlier files, those in `removed` go, those in `moved` go into the subfolder `earlier`,
    and those in `saved` and `edited` stay.
    """

    folder: Path
    ledger: Mapping[str, list[str]]
    removed: tuple[str, ...]
    moved: tuple[str, ...]
    saved: tuple[str, ...]
    edited: tuple[str, ...]

    @classmethod
    def plan(cls, folder: Path, names: Collection[str], sources: Iterable[str] = ()) -> "Handover":
        """For a run that writes the files `names` and has read `sources`. It changes nothing."""
        ledger = read_ledger(folder)
        unverified = set() if ledger else _of_release_without_ledger(folder, names)
        earlier = {*ledger, *unverified}
        inputs = _inputs_among({*names, *earlier}, folder, sources)
        for name in sorted(inputs.intersection(names)):
            is_resumed = _is_saved(name) and name in earlier
            if (folder / name).is_file() and not is_resumed:
                raise _replaces_input(folder / name)

        cases = _texts_of_cases(folder, but=names)
        left = sorted(earlier.difference(names))
        saved = []
        edited = []
        removed = []
        for name in left:
            if _is_saved(name) or name in inputs or name.encode() in cases:
                saved.append(name)
            elif name in unverified:
                continue  # it is moved aside
            elif is_untouched(folder, name, ledger):
                removed.append(name)
            else:
                edited.append(name)
        if "summary.csv" in left and (folder / "jobs").is_dir():
            saved.append("jobs")
        # A saved file of release 0.1 stays with no hash, until a run writes its name.
        in_the_way = {name for name in names if ledger.get(name) == []}
        return cls(
            folder=folder,
            ledger=ledger | {name: [] for name in unverified.intersection(saved)},
            removed=tuple(removed),
            moved=tuple(sorted(unverified.difference(saved) | in_the_way)),
            saved=tuple(saved),
            edited=tuple(edited),
        )

    @property
    def notes(self) -> list[str]:
        notes: list[str] = []
        if self.saved:
            notes.append(
                Message(
                    "These files in the folder are an earlier run's, not this one's: {names}.",
                    names=listing(self.saved),
                )
            )
        if self.edited:
            notes.append(
                Message(
                    "These files are an earlier run's, and stay since they were edited: {names}.",
                    names=listing(self.edited),
                )
            )
        if self.moved:
            notes.append(
                Message(
                    "Earlier results with no list of files, as of release 0.1, are now in the "
                    "subfolder 'earlier'."
                )
            )
        return notes

    def write(
        self, files: Mapping[str, Content], clear: Sequence[str] = (INCOMPLETE, EARLIER)
    ) -> None:
        """Put the new run's files in, all or none, unless one would replace a user's file.

        The results in the subfolders `clear` go as well.
        """
        with staged(self.folder, files) as stage:
            ledger = dict(self.ledger)
            for name in files:
                new = digest(stage.new / name)
                old = digest(self.folder / name) if (self.folder / name).is_file() else new
                if old != new and old not in self.ledger.get(name, ()) and name not in self.moved:
                    raise self._refusal(name)
                # The ledger moves in first and knows both, so it stays true if the run is killed.
                ledger[name] = [new] if name in self.moved else list(dict.fromkeys([new, old]))
            for name in self.moved:
                _set_aside(self.folder / name)
            stage.add_first(LEDGER, _ledger_text(ledger, last_run=files))
            stage.move_in(
                remove=[*self.removed, *(name for name in self.moved if name not in files)]
            )
        for subfolder in clear:
            _clear(self.folder / subfolder)

    def _refusal(self, name: str) -> InputError:
        if name in self.ledger:
            return InputError(
                "{path} has been edited since suimon wrote it, and a result of that name would "
                "replace it. Rename or delete it, or choose another {out}. "
                "The folder is as it was.",
                path=self.folder / name,
                out=OUT,
            )
        return InputError(
            "{path} was not written by suimon, and a result of that name would replace it. "
            "Rename or delete it, or choose another {out}. The folder is as it was.",
            path=self.folder / name,
            out=OUT,
        )


def _inputs_among(names: Iterable[str], folder: Path, sources: Iterable[str]) -> set[str]:
    read = {os.path.realpath(source) for source in sources}
    return {name for name in names if os.path.realpath(folder / name) in read}


def _replaces_input(path: Path) -> InputError:
    return InputError(
        "{path} is an input, and a result of that name would replace it. Choose another {out}.",
        path=path,
        out=OUT,
    )


def check_sources(folder: Path, names: Iterable[str], sources: Iterable[str]) -> None:
    """Refuse to write files of these names where one would replace an input."""
    Handover.plan(folder, list(names), sources)


def read_ledger(folder: Path) -> dict[str, list[str]]:
    """The hashes that each of suimon's files may have, for those that are still there."""
    try:
        listed = json.loads((folder / LEDGER).read_bytes())["sha256"].items()
        return {
            name: list(hashes)
            for name, hashes in listed
            if Path(name).name == name and (folder / name).is_file()
        }
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def is_untouched(folder: Path, name: str, ledger: Mapping[str, list[str]]) -> bool:
    try:
        return digest(folder / name) in ledger.get(name, ())
    except OSError:
        return False


def is_whole(folder: Path) -> bool:
    """Whether all the files of the folder's last run are there, with result.json as written."""
    ledger = read_ledger(folder)
    if not is_untouched(folder, "result.json", ledger):
        return False
    return set(json.loads((folder / LEDGER).read_bytes())["last_run"]) <= ledger.keys()


def retire(folder: Path, name: str, why: str) -> None:
    """Move a folder's results into `earlier`, and say why in a text file of that name.

    Saved models, states and cases stay where they are. The next run into the folder clears up.
    """
    plan = Handover.plan(folder, [name])
    outputs = {each: (folder / each).read_bytes() for each in plan.removed}
    if outputs:
        Handover.plan(folder / EARLIER, outputs).write(outputs)
    plan.write({name: why + "\n"}, clear=())


def _is_saved(name: str) -> bool:
    """Whether a file is a model, a state or a case, on which later runs may rest."""
    return name.endswith(".toml") or "state" in name


def _texts_of_cases(folder: Path, but: Collection[str]) -> bytes:
    """The TOML files that stay. A file that one of them names is an input, if not of this run."""
    texts = []
    for path in folder.glob("*.toml"):
        with suppress(OSError):
            if path.name not in but and path.is_file():
                texts.append(path.read_bytes())
    return b"\n".join(texts)


def _ledger_text(ledger: Mapping[str, list[str]], last_run: Iterable[str]) -> str:
    content = {
        "about": "The files that suimon wrote into this folder.",
        "last_run": list(last_run),
        "sha256": ledger,
    }
    return json.dumps(content, indent=1) + "\n"


def _of_release_without_ledger(folder: Path, names: Collection[str]) -> set[str]:
    """The files of a result that has no ledger, and those in the new run's way.

    Any of them may have been edited.
    """
    try:
        made = json.loads((folder / "result.json").read_bytes())["provenance"]
        written = _BEFORE_LEDGERS.get(made.get("job"), "series.csv").split()
        inputs = {os.path.realpath(path) for path in made.get("inputs_sha256", ())}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return set()
    outputs = [name for name in written if os.path.realpath(folder / name) not in inputs]
    return {
        name
        for name in ("report.html", "result.json", *outputs, *names)
        if (folder / name).is_file()
    }


def _set_aside(path: Path) -> None:
    """Copy a file into the subfolder `earlier`, under a name that is free."""
    place = path.parent / EARLIER / path.name
    place.parent.mkdir(exist_ok=True)
    while place.exists():
        place = place.with_stem(f"{place.stem}_")
    shutil.copy2(path, place)


def _clear(folder: Path) -> None:
    """Remove suimon's own untouched results from a subfolder, and then the subfolder if empty."""
    ledger = read_ledger(folder)
    if not ledger or folder.is_symlink():
        return
    with suppress(OSError):
        for name in ledger:
            if not _is_saved(name) and is_untouched(folder, name, ledger):
                (folder / name).unlink()
        if not read_ledger(folder):
            (folder / LEDGER).unlink()
            folder.rmdir()
