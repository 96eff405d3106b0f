"""The models that a clinic has made and the packs that others sent it, kept in its folder."""

import re
from collections.abc import Callable, Set
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from rtmci.clinic.records import Missing
from rtmci.clinic.station import file_id, models_folder
from rtmci.core.errors import RtmciError, listed
from rtmci.core.files import is_litter
from rtmci.core.remedies import worded
from rtmci.models import file as model_file
from rtmci.models.catalogue import DEFAULT, choose
from rtmci.models.model import Model
from rtmci.recording.identity import HIDDEN, RecordsFolder
from rtmci.recording.transaction import Transaction, changing, read_record
from rtmci.training import pack_file
from rtmci.training.clinics import agreed_pack, refuse_twice
from rtmci.training.local.figures import is_at_chance
from rtmci.training.local.roster import Roster
from rtmci.training.pack import Pack
from rtmci.training.pack_signature import EXTENSION
from rtmci.training.pack_wording import pack_summary

Record = dict[str, Any]
#: The names of removed models, which no other gets: results and stations know a model by its name.
_REMOVED = f"{HIDDEN}/removed-models.json"
_FORMAT = 1


def _model_line(model: Model) -> Record:
    card, site = model.card, model.card.get("site")
    figures, groups = card["validation"], card["cohort"]
    return {
        "simulated": model.simulated,
        "threshold": model.threshold,
        "electrodes": len(model.extraction.electrodes),
        "patients": {key: groups["patients"][key] for key in ("n", "labels")},
        "controls": {key: groups["controls"][key] for key in ("n", "labels")},
        "clinics": [each["name"] for each in card.get("clinics", ())],
        "auc": figures["auc"],
        "intervals": {"auc": figures["intervals"]["auc"]},
        "at_chance": is_at_chance(figures),
        "made_from": card.get("made_from"),
        "calibrated": site and {key: site[key] for key in ("calibrated_from", "n", "specificity")},
    }


def _read_model(path: Path) -> Record:
    try:
        return _model_line(model_file.load_model(path))
    except (LookupError, TypeError, AttributeError):
        raise RtmciError(f"The card of {path.name} is damaged.") from None


def _read_pack(path: Path) -> Record:
    return pack_summary(pack_file.load_pack(path, path.stem))


@lru_cache(256)
def _line(read: Callable[[Path], Record], path: Path, *_changed: int) -> Record:
    known = {"name": path.stem, "id": file_id(path)}
    try:
        return read(path) | known
    except RtmciError as error:
        return known | {"problem": worded(error, "page")}


class FileStore:
    """The files of one kind in one folder, by name."""

    def __init__(self, folder: Path, extension: str, read: Callable[[Path], Record]) -> None:
        self.folder, self._extension, self._read = folder, extension, read

    def paths(self) -> dict[str, Path]:
        found = sorted(self.folder.glob(f"*{self._extension}"))
        return {path.stem: path for path in found if path.is_file() and not is_litter(path.name)}

    def path(self, name: str, known_id: str | None = None) -> Path:
        """A caller picks among the files that exist, and so cannot name a path."""
        if (found := self.paths().get(name)) and (not known_id or known_id == file_id(found)):
            return found
        raise Missing(f"{name} is not here. It may have been removed at another station.")

    def lines(self) -> list[Record]:
        """Return what a list shows of each file, or the ``problem`` with it."""
        states = ((path, path.stat()) for path in self.paths().values())
        return [_line(self._read, path, state.st_mtime_ns, state.st_size) for path, state in states]

    def remove(self, change: Transaction, name: str, known_id: str | None = None) -> None:
        change.delete(self.path(name, known_id))
        if self._extension == model_file.EXTENSION:
            change.record(change.root / _REMOVED, _FORMAT).setdefault("names", []).append(name)

    def new_path(self, change: Transaction, stem: str) -> Path:
        """Return a path that no file has had, named as nearly so as every system allows."""
        stem = re.sub(r"[^\w-]+", "-", stem).strip("-")[:60] or "clinic"
        stem += "-1" * bool(re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem))  # Windows' own
        removed = read_record(change.root / _REMOVED, _FORMAT).get("names", [])
        taken = {name.casefold() for name in (*self.paths(), *removed)}
        names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        return self.folder / (next(n for n in names if n.casefold() not in taken) + self._extension)


class ModelStore:
    def __init__(self, records: RecordsFolder) -> None:
        self._records, root = records, records.root
        self.models = FileStore(models_folder(root), model_file.EXTENSION, _read_model)
        self.packs = FileStore(models_folder(root).with_name("packs"), EXTENSION, _read_pack)

    def model_lines(self, roster: Roster) -> list[Record]:
        """Return the shipped model, whose ``name`` is empty, and then the clinic's own.

        ``since`` is what has become of a model's visits, and None where its file does not say.
        """
        lines = [_model_line(choose(DEFAULT)) | {"name": ""}, *map(dict, self.models.lines())]
        for line in lines:
            made = line.pop("made_from", None)
            line["since"] = roster.changes_since(made) if made else None
        return lines

    def still_holding(self, visits: Set[str]) -> list[str]:
        """Name the models that were made from erased visits, or that may have been."""
        made = {line["name"]: line.get("made_from") for line in self.models.lines()}
        sure = [
            name for name, each in made.items() if each and not visits.isdisjoint(each["visits"])
        ]
        unsure = [name for name, each in made.items() if not each]
        return [
            f"What was erased {verb} into the model{'s' * bool(names[1:])} {listed(names, 99)}. A "
            "model holds no code or EEG, but cannot unlearn. If nothing of the person may remain, "
            "remove it under Accuracy here and make it again; sessions that it scored keep a copy."
            for verb, names in (("went", sure), ("may have gone", unsure))
            if names
        ]

    def model_spec(self, name: str) -> str | Path:
        return self.models.path(name) if name else DEFAULT

    def add_model(self, model: Model, kind: str) -> str:
        """Keep a new model, and return the name that it was given."""
        with changing(self._records) as change:
            path = self.models.new_path(change, f"{kind}-{datetime.now(UTC).astimezone():%Y-%m-%d}")
            model_file.save_model(replace(model, name=path.stem), draft := change.scratch())
            change.move(draft, path)
        return path.stem

    def remove(self, files: FileStore, name: str, known_id: str | None = None) -> None:
        with changing(self._records) as change:
            files.remove(change, name, known_id)

    def load_packs(self) -> list[Pack]:
        return [pack_file.load_pack(path, name) for name, path in self.packs.paths().items()]

    def add_pack(self, file: Path, name: str) -> str:
        """Keep a copy of a pack that is whole, new, and like the others; return its name."""
        new, others = pack_file.load_pack(file, name), self.load_packs()
        agreed_pack([*others, new])
        for other in others:
            refuse_twice(other.name, other.cases, new.name, new.cases)
        with changing(self._records) as change:
            change.write(path := self.packs.new_path(change, Path(name).stem), file.read_bytes())
        return path.stem
