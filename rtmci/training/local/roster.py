"""The visits from which something was made, and what has since become of them."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from rtmci.clinic.details import read_people, session_details
from rtmci.clinic.records import Clinic
from rtmci.clinic.store import read_facts
from rtmci.core.card import MadeFrom
from rtmci.core.errors import RtmciError
from rtmci.recording.codes import hashed
from rtmci.recording.dataset import SessionFolder
from rtmci.training.labels import same_label


class Roster:
    """The folder's visits now. Each is known by a hash of its random id, so no code is told."""

    def __init__(self, clinic: Clinic, lines: Sequence[Mapping[str, Any]]) -> None:
        self._folder = hashed(clinic.records.id or "")
        self._visits: dict[str, tuple[str, str]] = {}
        people = {}
        with suppress(RtmciError, OSError):  # the page says that the diagnoses cannot be read
            people = read_people(clinic.root)
        for line in (each for each in lines if each["session"] and each["state"] != "recording"):
            folder = SessionFolder(clinic.root / line["person"] / line["session"])
            details, decisions = dict[str, str](), ""
            with suppress(RtmciError, OSError):
                details = session_details(folder, people)
                decisions = folder.decisions.read_bytes().hex()
            counts: list[object] = [details.get(name, "") for name in ("diagnosis", "age")]
            counts += [line["person"], decisions, read_facts(folder).get("corrections")]
            state = hashed(json.dumps([line["id"], *counts]))
            self._visits[hashed(line["id"])] = details.get("diagnosis", ""), state

    def of(self, diagnoses: Sequence[str]) -> MadeFrom:
        """Return the visits of the people with these diagnoses."""
        chosen = {k: s for k, (label, s) in self._visits.items() if same_label(label, diagnoses)}
        return {"folder": self._folder, "diagnoses": list(diagnoses), "visits": chosen}

    def changes_since(self, made: MadeFrom) -> dict[str, int]:
        """Return how many visits were ``removed``, ``changed`` and ``added``, where any were."""
        if made["folder"] != self._folder:
            return {}
        then = made["visits"]
        kept = then.keys() & self._visits.keys()
        counts = {
            "removed": len(then) - len(kept),
            "changed": sum(then[key] != self._visits[key][1] for key in kept),
            "added": len(self.of(made["diagnoses"])["visits"].keys() - then.keys()),
        }
        return {what: count for what, count in counts.items() if count}


def joined(earlier: MadeFrom | None, made: MadeFrom) -> MadeFrom:
    """Return the visits of a calibration, with those from which its model was made here."""
    if not earlier or earlier["folder"] != made["folder"]:
        return made
    diagnoses = [*dict.fromkeys([*earlier["diagnoses"], *made["diagnoses"]])]
    return made | {"diagnoses": diagnoses, "visits": made["visits"] | earlier["visits"]}
