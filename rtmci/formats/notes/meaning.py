"""What one note says: its subjects, each begun, ended or denied by the words beside it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from rtmci.core.signal import Eyes
from rtmci.formats.notes.vocabulary import (
    COMMA,
    EYE_STATES,
    NUMBER,
    QUALIFIERS,
    SUBJECTS,
    UNKNOWN,
    Vocabulary,
    Word,
)

PROVOCATIONS = ("hyperventilation", "photic")
#: Subjects that only the other notes can explain: a bare ``10 Hz``, and a bare ``stop``.
FREQUENCY, ANYTHING = "frequency", "anything"
#: So is a bare ``open`` or ``closed``.
BARE_STATES = {"closing": "closed", "opening": "open"}
#: A longer time in a note is the time of day.
_LONGEST_SECONDS = 360
_NEUTRAL = frozenset({"filler", "from", NUMBER, "seconds", "minutes", "hertz"})
_PASSED = _NEUTRAL | set(QUALIFIERS)


@dataclass(frozen=True)
class Sign:
    """A subject of a note. ``phase`` is start, stop, before, after, no, or empty for a mention.

    ``seconds`` and ``hertz`` are as written in the note, and ``remark`` says that it has words
    besides, as a comment on something does.
    """

    kind: str
    phase: str = ""
    seconds: float | None = None
    hertz: float | None = None
    remark: bool = False


@lru_cache(maxsize=4096)
def signs_in(text: str, vocabulary: Vocabulary) -> tuple[Sign, ...] | None:
    """What the note tells, which may be nothing; None if it is not understood."""
    words = _with_tasks(_with_eyes(_without_settings(vocabulary.read(text))))
    kinds = {word.kind for word in words} - {COMMA}
    seconds, hertz = _seconds(words), next(iter(_measures(words, "hertz")), None)
    remark = bool(kinds & {UNKNOWN, "harmless"})
    phases = _phases(words)
    states = [at for at, phase in phases.items() if words[at].kind in EYE_STATES]
    told = [at for at in states if phases[at] not in ("no", "stop")]
    unclear = len({words[at].kind for at in told}) > 1
    if unclear and any(word.kind == "then" for word in words[told[0] : told[-1]]):
        states, unclear = told[:-1], False
    elif not unclear:
        states = []
    signs = tuple(
        Sign(words[at].kind, phase, seconds, hertz, remark)
        for at, phase in phases.items()
        if at not in states
    )
    if "stop" in kinds and [(sign.kind, sign.phase) for sign in signs] == [("rest", "")] and remark:
        return None  # "rest fixation end" may be its end
    if signs or unclear:
        return tuple(dict.fromkeys(signs)) or None
    if hertz and kinds <= _NEUTRAL | {"start", "stop"}:
        return (Sign(FREQUENCY, "stop" * ("stop" in kinds), seconds, hertz),)
    if kinds - _NEUTRAL in ({"stop"}, {"after"}):
        return (Sign(ANYTHING, "stop", remark="filler" in kinds),)
    if len(kinds - _NEUTRAL) == 1 and kinds & set(BARE_STATES):
        return (Sign(min(kinds - _NEUTRAL)),)
    known = kinds & {"harmless", "setting"} and not kinds & {
        UNKNOWN,
        "eye",
        *BARE_STATES,
    }
    return () if known or kinds <= {"start"} else None


def eyes_named(text: str, vocabulary: Vocabulary, abbreviations: bool = True) -> Eyes | None:
    """The one eye state that a text speaks of, if there is one."""
    words = _with_eyes(vocabulary.read(text, abbreviations))
    found = {words[at].kind for at, phase in _phases(words).items() if phase != "no"}
    found &= set(EYE_STATES)
    return None if len(found) != 1 else "closed" if "closed" in found else "open"


def _without_settings(words: Sequence[Word]) -> list[Word]:
    """What follows a setting is its value: a montage called Sleep is no sleep.

    In later clauses, only a program's parameters are passed over, such as ``v=1``.
    """
    kept, setting, seen = [], False, False
    for word, following in pairwise([*words, Word(COMMA, COMMA)]):
        value = setting or (seen and (word.kind, following.kind) == (UNKNOWN, NUMBER))
        if word.kind in (COMMA, "calibration", *EYE_STATES, "eye", *BARE_STATES) or not value:
            kept.append(word)
        setting = word.kind == "setting" or (setting and word.kind != COMMA)
        seen = seen or setting
    return kept


def _next(words: Sequence[Word], at: int, step: int, passed: Collection[str]) -> int:
    """The nearest word to one side that is not passed over. At either end it is the last comma."""
    at += step
    while 0 <= at < len(words) - 1 and words[at].kind in passed:
        at += step
    return min(at, len(words) - 1)


def _with_eyes(words: Sequence[Word]) -> list[Word]:
    """Join each word for the eyes with the word for open or closed that belongs to it."""
    words = list(words)
    for at in [at for at, word in enumerate(words) if word.kind == "eye"]:
        reach = []
        for step in (1, -1):
            other = _next(words, at, step, {"filler", "no", "then", "stop", UNKNOWN})
            between = [w.kind for w in words[min(at, other) + 1 : max(at, other)]]
            if words[other].kind in BARE_STATES and between.count(UNKNOWN) <= 1:
                claimed = words[other + step].kind == UNKNOWN  # as in "open eyes close mouth"
                reach.append((between.count(UNKNOWN), claimed, abs(other - at), -step, other))
        if reach:
            other = min(reach)[-1]
            words[other] = Word(BARE_STATES[words[other].kind], words[other].text)
            for inner in (at, *range(min(at, other) + 1, max(at, other))):
                if words[inner].kind in ("eye", UNKNOWN, "then"):
                    words[inner] = Word("filler", "")
    for at, word in enumerate(words):  # "eyes open and closed", and "rest open"
        for step in (-1, 1) if word.kind in BARE_STATES else ():
            other = _next(words, at, step, {"filler", "or", "then", COMMA})
            of_rest = words[other].kind == "rest" and abs(other - at) == 1
            if (words[other].kind in EYE_STATES or of_rest) and words[at - step].kind != UNKNOWN:
                words[at] = Word(BARE_STATES[word.kind], word.text)
    return words


def _with_tasks(words: Sequence[Word]) -> list[Word]:
    """The word "task" beside a rest means that rest, as in "eyes closed task end"."""
    words = list(words)
    for at in [at for at, word in enumerate(words) if word.text.casefold() == "task"]:
        beside = {words[_next(words, at, step, ())].kind for step in (-1, 1)}
        if beside & {"rest", *EYE_STATES}:
            words[at] = Word("filler", "")
    return words


def _phases(words: Sequence[Word]) -> dict[int, str]:
    """The phase of each subject, by its place among the words."""
    bound: dict[int, set[str]] = {at: set() for at, w in enumerate(words) if w.kind in SUBJECTS}
    for at, word in enumerate(words):
        if word.kind in QUALIFIERS and (subject := _subject(words, at, bound)) is not None:
            bound[subject].add(word.kind)
            for other in _listed(words, subject, 1 if subject > at else -1):
                bound[other] |= {word.kind} & {"no", "omitted"}
    for at in bound:
        if words[at].kind in ("sleep", "drowsiness") and _woke_from(words, at):
            bound[at] = {"stop"}
    return {at: _phase(words[at].kind, said) for at, said in bound.items()}


def _woke_from(words: Sequence[Word], at: int) -> bool:
    """Whether this sleep is what the person leaves: "woke from sleep", "asleep, then awake"."""
    before = _next(words, at, -1, {"filler"})
    if (words[before].kind, words[_next(words, before, -1, {"filler"})].kind) == ("from", "awake"):
        return True
    after = _next(words, at, 1, {"filler", "from", "then", COMMA})
    between = {word.kind for word in words[at + 1 : after]}
    joined = between & {"from", "then"} or (not between and words[at].kind == "sleep")
    return words[after].kind == "awake" and bool(joined) and words[after + 1].kind != "no"


def _listed(words: Sequence[Word], at: int, step: int) -> Iterator[int]:
    """The further subjects of a list, as in "no sleep or seizure" and "HV/photic not done"."""
    while words[other := _next(words, at, step, {"filler", "or"})].kind in SUBJECTS:
        alike = {words[at].kind, words[other].kind} <= set(PROVOCATIONS)
        if not alike and words[at + step].kind != "or":
            return
        yield (at := other)


def _phase(kind: str, said: set[str]) -> str:
    if said >= {"no", "stop"}:
        return ""
    if said & {"no", "omitted"}:
        return "no"
    if "attempt" in said and kind == "sleep":
        return "before"
    if "before" in said and kind in (*PROVOCATIONS, "calibration", "task"):
        return "before"
    if "after" in said and kind in (*PROVOCATIONS, "calibration", "sleep", "task"):
        return "after" if kind == "hyperventilation" else "stop"
    if said >= {"start", "stop"}:
        return ""
    return next((phase for phase in ("stop", "start") if phase in said), "")


def _subject(words: Sequence[Word], at: int, bound: dict[int, set[str]]) -> int | None:
    """The subject that a qualifier belongs to. Any other word between them keeps them apart,
    so that "no response to flashes" does not deny the flashes.
    """
    word = words[at]
    passed = _PASSED | {UNKNOWN, "harmless"} if word.kind == "omitted" else _PASSED
    left, right = (_next(words, at, step, passed) for step in (-1, 1))
    alone = words[left].kind == words[right].kind == COMMA
    if alone and left >= 0 and word.side <= 0 and word.kind != "no":  # "HV (end)"
        return max((subject for subject in bound if subject < at), default=None)
    sides = [left] * (word.side <= 0) + [right] * (word.side >= 0)
    if word.kind in ("no", "before", "after") and not word.side:
        closes = words[_next(words, at, 1, {"filler", "stop"})].kind == COMMA
        timed = word.kind != "no" and words[right].kind == COMMA
        sides = [right] + [left] * (closes or timed)
    elif word.kind in ("start", "stop"):
        if words[left].kind in (UNKNOWN, "harmless", "setting") and not word.side:
            return None
        sides.sort(key=lambda s: (bool(bound.get(s)), words[s].kind not in PROVOCATIONS))
    return next((side for side in sides if side in bound), None)


def _measures(words: Sequence[Word], unit: str) -> list[float]:
    pairs = pairwise(words)
    written = (a.text.replace(",", ".") for a, b in pairs if (a.kind, b.kind) == (NUMBER, unit))
    return [float(text) for text in written if text.replace(".", "", 1).isdecimal()]


def _seconds(words: Sequence[Word]) -> float | None:
    """A time such as ``90 sec``, ``1 min 30 s`` or ``01:30``."""
    clocks = [w.text.split(":") for w in words if w.kind == NUMBER and ":" in w.text]
    if clocks and all(part.isdecimal() for part in clocks[0]):
        total = sum(float(part) * 60**power for power, part in enumerate(clocks[0][:-4:-1]))
    else:
        total = 60 * sum(_measures(words, "minutes")[:1]) + sum(_measures(words, "seconds")[:1])
    return total if 0 < total <= _LONGEST_SECONDS else None
