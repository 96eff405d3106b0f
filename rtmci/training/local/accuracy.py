"""All that staff can ask and do under "Accuracy here". One piece of work runs at a time."""

import asyncio
import threading
import uuid
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from rtmci.clinic import station
from rtmci.clinic.erasure import Erased
from rtmci.clinic.records import Clinic, Missing
from rtmci.core.card import MadeFrom
from rtmci.core.errors import RtmciError
from rtmci.core.scratch import Scratch
from rtmci.models.file import load_model, save_model
from rtmci.training.labels import HEALTHY, same_label
from rtmci.training.learned_from import without_plain_hashes
from rtmci.training.local.model_store import ModelStore
from rtmci.training.local.roster import Roster
from rtmci.training.local.worker import Worker
from rtmci.training.pack_file import MAX_PACK_BYTES
from rtmci.training.pack_signature import EXTENSION

Record = dict[str, Any]
_OWN_PACK = f"own{EXTENSION}"


class Accuracy:
    """Outcomes, features and a saved pack last until ``close``, or until somebody is erased."""

    def __init__(self, clinic: Clinic) -> None:
        self._clinic, self._root, self.store = clinic, clinic.root, ModelStore(clinic.records)
        self._scratch = Scratch("accuracy")
        self._made_from: dict[str, MadeFrom] = {}
        self._workers: dict[str, Worker] = {}
        self._lock = threading.Lock()
        clinic.copies.holders.append(self._forget)

    def close(self) -> None:
        self.cancel()
        self._scratch.close()

    def _forget(self, erased: Erased) -> list[str]:
        """Any outcome may name the erased, if only among those whom it left out."""
        self.close()
        for kind, worker in self._workers.copy().items():
            worker.state = {"kind": kind, "status": "withdrawn"}
        with suppress(RtmciError, OSError):  # a diagnosis may have been theirs alone
            typed = [row["label"] for row in self.overview()["diagnoses"]]
            chosen = station.recall(self._root)
            for side in chosen.keys() & {"patients", "controls"}:
                kept = [label for label in chosen[side] if same_label(label, typed)]
                station.remember(self._root, **{side: kept})
        return self.store.still_holding(erased.visits)

    def _roster(self, found: Record | None = None) -> Roster:
        """Return the visits as they now are, and mark each outcome that was made from others."""
        roster = Roster(self._clinic, (found or self._clinic.sessions())["sessions"])
        with self._lock:
            for kind, worker in self._workers.items():
                if worker.state["status"] == "done":
                    since = roster.changes_since(self._made_from[kind])
                    worker.state = worker.state | {"since": since}
        return roster

    def overview(self) -> Record:
        """Return the diagnoses, the models, the packs and the state of the work."""
        in_use, in_use_file = station.chosen_model(self._root)
        found, packs = self._clinic.sessions(), self.store.packs.lines()
        people = {line["person"] for line in found["sessions"] if line["session"]}
        typed = Counter(found["diagnoses"].get(person) or "" for person in sorted(people))
        return {
            "problem": found["problem"],
            "undiagnosed": typed.pop("", 0),
            "diagnoses": self._diagnoses(typed, packs),
            "models": self.store.model_lines(self._roster(found)),
            "in_use": in_use,
            "in_use_missing": bool(in_use and not in_use_file),
            "given_models": list(self._clinic.given_models),
            "packs": packs,
            "work": self.work(),
        }

    def _diagnoses(self, typed: Counter[str], packs: Sequence[Record]) -> list[Record]:
        """Each diagnosis once, as most often spelled, with the side that it was last given."""
        chosen, rows = station.recall(self._root), list[Record]()
        sides = {
            "patients": chosen.get("patients", ()),
            "controls": chosen.get("controls", HEALTHY),
        }
        counts = [("here", *each) for each in typed.most_common()]
        counts += [("packs", k, n) for pack in packs for k, n in pack.get("labels", {}).items()]
        for place, label, count in counts:
            if not (row := next((row for row in rows if same_label(label, [row["label"]])), None)):
                side = next((side for side in sides if same_label(label, sides[side])), "")
                rows.append(row := {"label": label, "side": side, "here": 0, "packs": 0})
            row[place] += count
        return rows

    def work(self) -> Record:
        """Return the state of the latest work of each kind."""
        return {kind: worker.state for kind, worker in self._workers.copy().items()}

    def start(
        self, kind: str, patients: Sequence[str], controls: Sequence[str], **more: Any
    ) -> None:
        """Begin to measure, calibrate, train or pack. ``more`` are the other fields of an order."""
        if both := [label for label in patients if same_label(label, controls)]:
            raise RtmciError(f"{both[0]} cannot count as patients and as controls.")
        needs_patients, needs_controls = (
            kind in ("measure", "train"),
            kind != "pack" or not patients,
        )
        if needs_patients and not patients:
            raise RtmciError("Choose at least one diagnosis that counts as patients.")
        if needs_controls and not controls:
            raise RtmciError("Choose at least one diagnosis that counts as controls.")
        order: Record = {
            "kind": kind,
            "root": str(self._root),
            "patients": patients,
            "controls": controls,
        }
        more["folder_id"] = self._clinic.records.id
        made_from = self._roster().of(controls if kind == "calibrate" else [*patients, *controls])
        with self._lock:
            if any(worker.running for worker in self._workers.values()):
                raise RtmciError("Other work is under way. Wait for it, or cancel it.")
            station.remember(self._root, patients=patients, controls=controls)
            scratch, self._made_from[kind] = self._scratch.make(), made_from
            order |= more | {"pack_file": str(scratch / _OWN_PACK), "made_from": made_from}
            self._workers[kind] = Worker(order, scratch)

    def cancel(self) -> None:
        with self._lock:
            for worker in self._workers.values():
                if worker.running:
                    worker.cancel()

    def own_pack(self) -> bytes:
        """Return the pack that was last made, unless some of its visits have gone or changed."""
        self._roster()
        if (state := self.work().get("pack", {})).get("status") != "done":
            raise Missing("There is no pack to save. Make it again.")
        if state.get("since", {}).keys() - {"added"}:
            raise Missing("Some visits in the pack have been removed or changed. Make it again.")
        return (self._scratch.path / _OWN_PACK).read_bytes()

    def model_copy(self, name: str) -> bytes:
        """Return a model's file, fit to leave the clinic."""
        model = load_model(path := self.store.models.path(name))
        if (safe := without_plain_hashes(model)).card == model.card:
            return path.read_bytes()
        with closing(Scratch("accuracy")) as scratch:
            save_model(safe, copy := scratch.make() / path.name)
            return copy.read_bytes()

    async def receive_pack(self, name: str, claimed: int, pieces: AsyncIterator[bytes]) -> str:
        """Add another clinic's pack, and return the name that it has here."""
        too_large = RtmciError(f"{name} is over {MAX_PACK_BYTES >> 20} MB, so it is not a pack.")
        if claimed > MAX_PACK_BYTES:
            raise too_large
        draft = self._scratch.make() / uuid.uuid4().hex
        try:
            with draft.open("wb") as file:
                async for piece in pieces:
                    if file.tell() + len(piece) > MAX_PACK_BYTES:
                        raise too_large
                    await asyncio.to_thread(file.write, piece)
            return await asyncio.to_thread(self._add_pack, draft, name)
        finally:
            draft.unlink(missing_ok=True)

    def _add_pack(self, file: Path, name: str) -> str:
        with self._lock:
            return self.store.add_pack(file, name)

    def remove_pack(self, name: str, known_id: str | None = None) -> None:
        self.store.remove(self.store.packs, name, known_id)

    def use_model(self, name: str, known_id: str | None = None) -> None:
        """Have new sessions and uploads scored by this model; an empty name is the shipped one."""
        self._clinic.records.verify()
        if path := self.store.models.path(name, known_id) if name else None:
            load_model(path)
        station.remember(self._root, model=name, model_id=path and station.file_id(path))

    def remove_model(self, name: str, known_id: str | None = None) -> None:
        """Remove a model. The sessions that it scored keep copies of their own."""
        if self.store.models.path(name, known_id) == station.chosen_model(self._root)[1]:
            raise RtmciError(f"This station uses {name}. Choose another model first.")
        self.store.remove(self.store.models, name, known_id)
