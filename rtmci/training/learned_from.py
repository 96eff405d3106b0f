"""The hashes on a model's card, by which its people and their recordings are known again.

A model travels, and codes such as P001 are quickly counted through. So a person's hash is keyed
with a secret that stays with whoever trained the model. Only a public data set's is left plain.
"""

import hmac
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rtmci.core.files import write_json
from rtmci.core.installation import state_folder
from rtmci.models.model import Model
from rtmci.recording.transaction import file_lock, read_record
from rtmci.training import cache
from rtmci.training.clinics import own_code
from rtmci.training.cohort import Cohort
from rtmci.training.pack import NUMBERED
from rtmci.validation.dataset import Case

#: The card's entries for those on whom a model was trained, and calibrated.
ENTRIES = ("trained_on", "calibrated_on")
ACCESSION = re.compile(r"ds\d{6}")
#: The lengths tell the two kinds apart. Releases before 0.4 wrote plain hashes for everybody.
_PLAIN_DIGITS, _KEYED_DIGITS = 12, 24
_FORMAT = 1


def user_secret() -> str:
    """Return this user's secret, made on first use. If it cannot be kept, it serves only once."""
    path, secret = state_folder() / "secret.json", secrets.token_hex(16)
    with suppress(OSError):
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        with file_lock(path.with_suffix(".lock")):
            if isinstance(kept := read_record(path, _FORMAT).get("secret"), str):
                return kept
            write_json(path, {"format": _FORMAT, "secret": secret})
    return secret


def plain_hash(cohort: str, participant: str) -> str:
    return cache.key(cohort, participant)[:_PLAIN_DIGITS]


def keyed_hash(secret: str, text: str = "") -> str:
    return hmac.new(secret.encode(), text.encode(), "sha256").hexdigest()[:_KEYED_DIGITS]


def description(cohort: Cohort) -> str:
    """Return the text of a BIDS cohort's ``dataset_description.json``, or nothing."""
    with suppress(OSError):
        if cohort.table:
            return cohort.table.with_name("dataset_description.json").read_text("utf-8", "replace")
    return ""


def person_hashes(case: Case, cohorts: Iterable[str], secret: str) -> set[str]:
    """Return every hash that a card may have of this person, in a cohort of one of these names."""
    plain = {plain_hash(name, case.visit.participant) for name in cohorts}
    return plain | {keyed_hash(secret, each) for each in plain}


def learned_from(cohort: Cohort, cases: Sequence[Case]) -> dict[str, list[str]]:
    """Return a card's entry: the ``signals``, any ``copies`` of them, and the ``people``."""
    coded = (case for case in cases if not own_code(case).startswith(NUMBERED))
    people = {plain_hash(case.clinic or cohort.name, own_code(case)) for case in coded}
    if people and not ACCESSION.search(description(cohort)):
        secret = user_secret()
        people = {keyed_hash(secret, each) for each in people}
    copies = sorted({each for case in cases for each in case.copies})
    entry = {"signals": sorted(case.fingerprint for case in cases), "people": sorted(people)}
    return entry | ({"copies": copies} if copies else {})


def signals_of(entry: Mapping[str, Any]) -> set[str]:
    """Return the hashes of an entry's recordings, in every form."""
    return {*entry.get("signals", ()), *entry.get("copies", ())}


def without_plain_hashes(model: Model) -> Model:
    """Return the model with the plain hashes of an earlier release keyed, fit to be handed on."""
    card: Any = dict(model.card)
    trained_on_public = ACCESSION.search(str(card.get("credit", "")))
    for key in ("calibrated_on",) if trained_on_public else ENTRIES:
        people = set(card.get(key, {}).get("people", ()))
        if plain := {each for each in people if len(each) == _PLAIN_DIGITS}:
            secret = user_secret()
            keyed = {keyed_hash(secret, each) for each in plain}
            card[key] = {**card[key], "people": sorted(people - plain | keyed)}
    return replace(model, card=card)
