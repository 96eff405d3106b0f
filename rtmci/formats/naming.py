"""What a file's name and its BIDS sidecar say about the participant, the task and the eyes."""

import re
from pathlib import Path

from rtmci.core.signal import Eyes
from rtmci.formats.annotations import eyes_in
from rtmci.formats.contents import beside
from rtmci.formats.notes.meaning import signs_in
from rtmci.formats.notes.vocabulary import COMMA, NUMBER, Vocabulary, tokens, vocabulary
from rtmci.formats.recording import NamedTask
from rtmci.formats.sidecars import json_fields, sidecars

#: BIDS allows no spaces in a label, so the words for a rest are run together: ``resteyesc``.
_PART = re.compile(
    r"eyes?(?:closed?|open|c|o)|resting|rest|state|baseline|closed?|open|eyes?|eeg|meg|rs|ec|eo"
    r"|pre|post|before|after|task",
    re.IGNORECASE,
)
#: BIDS asks that the label of a rest begin with "rest". The others are what data sets use.
_REST = re.compile(
    r"^rest(?!less|ric|rain|or|ud|aur)|(?<!inte)(?<!fo)(?<!for)(?<![ac]r)rest(ing)?(state)?\d*$"
    r"|^(spont[a-z]*|relax[a-z]*|background|idle|quiet|notask|a?wake)(eeg|state)?\d*$"
    r"|^(eyes?|ec|eo|open|closed?|and)+\d*$",
    re.IGNORECASE,
)
#: Labels that say nothing of what the person did.
_NEUTRAL = re.compile(
    r"(unnamed|unknown|unspecified|none|na|default|routine|clinical|standard|screening|monitoring"
    r"|recording|rec|session|ses|visit|run|raw|data|task|test|pre|post|on|off|[a-z]?[em]eg|\d)*([a-z]\d*)?",
    re.IGNORECASE,
)
_NOT_REST = {"task", "sleep", "photic", "hyperventilation"}
_DESCRIBED_REST = re.compile(r"\b(resting|at rest|rest (eeg|state|with|recording))\b", re.I)


def participant_of(path: Path) -> str | None:
    """The label of the BIDS ``sub-`` entity."""
    found = re.search(r"(?:^|_)sub-([^\W_]+)", path.name)
    return found[1] if found else None


def task_label(path: Path) -> str:
    """Return the label of the BIDS ``task-`` entity, or nothing."""
    found = re.search(r"(?:^|_)task-([^_.]+)", path.name)
    return found[1] if found else ""


def _spaced(text: str) -> str:
    """Return a name with spaces between the words for a rest that are run together in it."""

    def parted(word: re.Match[str]) -> str:
        parts = _PART.findall(word[0])
        return " ".join(parts) if "".join(parts) == word[0] else word[0]

    return re.sub("[A-Za-z]+", parted, text)


def _without_participant(path: Path) -> str:
    return _spaced(re.sub(r"(^|_)sub-[^_]*", "", path.stem))


def _described(path: Path) -> list[dict[str, str]]:
    """Return what each sidecar says of the task, the recording's own first."""
    found = filter(None, [beside(path, f"{path.stem}.json"), *sidecars(path, "{}.json")])
    keys = ("TaskName", "TaskDescription", "Instructions")
    return [{key: str(said.get(key, "")) for key in keys} for said in map(json_fields, found)]


def _eyes_of_label(label: str, words: Vocabulary) -> Eyes | None:
    """Return the one state in a label, whatever else is run together with it."""
    found = re.findall(r"(?i)(?:eyes?|^(?=(?:closed|open)\d*$))(close|open)", label)
    within = ", ".join(f"eyes {state}" for state in found)
    return eyes_in(_spaced(" ".join(tokens(label))), words) or eyes_in(within, words)


def eyes_of(path: Path, words: Vocabulary | None = None) -> Eyes | None:
    """The eye state in the name, or else in the task's name or description in a sidecar."""
    words = words or vocabulary()
    label = task_label(path)
    state = eyes_in(_without_participant(path), words) or _eyes_of_label(label, words)
    texts = (_spaced(", ".join(said.values())) for said in _described(path))
    return state or next(filter(None, (eyes_in(text, words) for text in texts)), None)


def _subjects(text: str, words: Vocabulary) -> set[str]:
    """Return what a name speaks of, less what it puts before or after: "rest after oddball"."""
    told = (sign for sign in signs_in(text, words) or () if sign.phase in ("", "start"))
    return {sign.kind for sign in told}


def named_task(label: str, words: Vocabulary) -> NamedTask:
    """Return what the label of a task says by itself."""
    spaced = _spaced(" ".join(tokens(label)))
    subjects = _subjects(re.sub(r"(?i)\btask\b", "", spaced), words)
    if subjects & _NOT_REST:
        return NamedTask("task", label)
    if subjects & {"rest", "closed", "open"} or _REST.search(label):
        return NamedTask("rest", label)
    empty = {word.kind for word in words.read(spaced)} <= {"filler", NUMBER, COMMA}
    return NamedTask("" if empty or _NEUTRAL.fullmatch(label) else "unknown", label)


def task_of(path: Path, words: Vocabulary) -> NamedTask:
    """Return what the person did, by the task's label or else its description in a sidecar."""
    described = _described(path)
    label = task_label(path) or next(filter(None, (said["TaskName"] for said in described)), "")
    task = named_task(label[:80], words)
    if task.kind in ("rest", "task"):
        return task
    text = " ".join(text for said in described for text in said.values())
    # Any description may call its subject a task.
    is_task = "task" in _subjects(re.sub(r"(?i)\btasks?\b", "", text), words)
    is_rest = bool(_DESCRIBED_REST.search(text))
    if is_rest and not is_task:
        return NamedTask("rest", task.label)
    if is_task and not is_rest:
        return NamedTask("task" if task.kind else "hint", task.label)
    subjects = set() if label else _subjects(_without_participant(path), words)
    return (
        NamedTask("hint")
        if "task" in subjects
        else NamedTask("rest")
        if "rest" in subjects
        else task
    )
