"""Participant codes, and the BIDS labels under which they are filed.

A label has only letters and digits, so ``MC-2027_014`` is filed as ``sub-MC2027014``. Where the
two differ, the participant's folder keeps the code: a spreadsheet could change it in a table.
"""

import hashlib
import itertools
import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.files import retry_if_locked
from rtmci.formats.tables import participant_key
from rtmci.recording.transaction import HIDDEN, Transaction, read_record

#: The folder in a session, or in a participant's folder, for what BIDS has no place for.
OWN = "rtmci"
#: The column of ``participants.tsv`` that repeats the code, for people who read the table.
CODE_COLUMN = "participant_code"
CODE_FILE = f"{OWN}/participant.json"
#: Lists the hashes of the ids of the visits that were erased for good.
ERASED = f"{HIDDEN}/erased.json"
_NUMBERS = f"{HIDDEN}/numbers.json"
_FORMAT = 1
#: So many digits of an erased code's hash are kept. One code in 256 shares them.
_BLURRED = 2
_RESERVED = "emptyroom"  # BIDS's name for a MEG recording of nobody


def pseudonym(text: str) -> str:
    """Return the participant's code as it was typed, or refuse it."""
    code = text.strip().removeprefix("sub-")
    if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,30}[A-Za-z0-9])?", code):
        raise RtmciError(
            "A participant's code must be a pseudonym of 1 to 32 letters (A to Z) and digits, "
            "with only - _ or . between them, such as P001 or MC-2027_014. Never use a name."
        )
    return code


def code_of(person: Path, *, sure: bool = False) -> str:
    """Return the code of the participant whose folder this is.

    To be ``sure`` is to fail where the code's file is open elsewhere, and not to guess.
    """
    read = (person / CODE_FILE).read_bytes
    try:
        return pseudonym(json.loads(retry_if_locked(read) if sure else read())["code"])
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RtmciError) as error:
        if sure and isinstance(error, PermissionError):
            raise
        for facts in sorted(person.glob(f"ses-*/{OWN}/session.json")):
            with suppress(OSError, ValueError, LookupError, TypeError):
                return str(json.loads(facts.read_bytes())["participant"])
    return person.name.removeprefix("sub-")


def keep_code(change: Transaction, person: Path, code: str) -> None:
    """Make the participant's folder, with the code in it if the folder's name is not enough."""
    change.mkdir(person)
    if code_of(person, sure=True) != code:
        change.write_json(person / CODE_FILE, {"format": _FORMAT, "code": code})


def hashed(code: str) -> str:
    """Return what stands for a code, or a label, in the hidden folder. It can be guessed."""
    return hashlib.sha256(code.encode()).hexdigest()[:24]


def was_erased(root: Path, visit_id: str) -> bool:
    erasures = read_record(root / ERASED, _FORMAT).get("erasures", [])
    return any(hashed(visit_id) in erasure["visits"] for erasure in erasures)


def session_number(name: str) -> int:
    return int(name[4:]) if name[4:].isdecimal() else 0


def retire_number(change: Transaction, session: Path, code: str) -> None:
    """Keep a session's number from being given out again under its code or its label."""
    retired = change.record(change.root / _NUMBERS, _FORMAT).setdefault("retired", {})
    for key in map(hashed, (code, session.parent.name[4:])):
        retired[key] = max(retired.get(key, 0), session_number(session.name))


def highest_retired(person: Path, code: str) -> int:
    retired = read_record(person.parent / _NUMBERS, _FORMAT).get("retired", {})
    keys = [hashed(name) for name in (code, person.name[4:])]
    return int(max(retired.get(key, 0) for key in (*keys, *(key[:_BLURRED] for key in keys))))


def blur_retired(change: Transaction, present: Collection[str]) -> None:
    """Keep the retired numbers of all codes but the ``present`` ones so that none can be told."""
    retired = change.record(change.root / _NUMBERS, _FORMAT).setdefault("retired", {})
    for key in retired.keys() - set(map(hashed, present)):
        number = retired.pop(key)
        retired[key[:_BLURRED]] = max(number, retired.get(key[:_BLURRED], 0))


def fits_label(code: str, label: str) -> bool:
    """Return whether this code could have been given this label."""
    stems = (label, re.sub(r"x\d+$", "", label))
    return participant_key(_stem(code)) in map(participant_key, stems)


def namesakes(root: Path, code: str) -> dict[str, str]:
    """Return the code of each participant whose label is, or would have been, this code's."""
    labels = (path.name[4:] for path in root.glob("sub-*"))
    return {
        label: code_of(root / f"sub-{label}", sure=True)
        for label in labels
        if fits_label(code, label)
    }


def check_distinct(root: Path, code: str) -> None:
    """Refuse a new code that differs from a known one only in letter case or leading zeros."""
    known = namesakes(root, code).values()
    for other in known:
        if code not in known and participant_key(other) == participant_key(code):
            raise RtmciError(
                f"{root} already has a participant {other}, whom Windows or a spreadsheet would "
                f"not tell from {code}. Use {other} for the same person, or another code."
            )


def label_for(root: Path, code: str, listed: Mapping[str, str]) -> str:
    """Return the label of this code's participant, or else one that nobody has.

    ``listed`` has the code of each label in ``participants.tsv``, which may have no folder yet.
    """
    filed = namesakes(root, code)
    owners = {_RESERVED: ""} | {participant_key(k): v for k, v in {**listed, **filed}.items()}
    stem = _stem(code)
    labels = itertools.chain([stem], (f"{stem}x{number}" for number in itertools.count(2)))
    free = (label for label in labels if owners.get(participant_key(label), code) == code)
    return next(itertools.chain((label for label in filed if filed[label] == code), free))


def _stem(code: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", code)
