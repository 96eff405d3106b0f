"""Reads findings back from markers and results. Earlier releases stored only their sentences."""

import re
from collections.abc import Mapping
from contextlib import suppress

from rtmci.core.findings import Finding
from rtmci.core.remedies import CONTROLS, REMEDIES, Door, Message

#: How releases up to 0.3 worded each check. The first match counts, and a group is the value.
_PHRASES = {
    "open_eyes_model": "carried over to open eyes|tried with open eyes",
    "wrong_rate": "time stamps give",
    "bipolar": "is a bipolar montage",
    "missing_electrodes": (
        "which the model needs|Use a headset that|behind the ears|has no EEG channel|for scalp EEG"
    ),
    "low_rate": r"is sampled at ([\d.]+) Hz",
    "other_clock": "on another clock",
    "coarse_export": r"too coarse: its samples come in steps of ([\d.]+)",
    "short_epochs": r"longer than ([\d.]+) s: its epochs are too short",
    "eyes_assumed": "does not say whether the eyes",
    "left_out_noted": "^Left out as not waking rest",
    "notes_not_understood": r"^(\d+) notes? .*not understood",
    "cut_off": r"cut off or never closed; read the ([\d.]+) s",
    "no_signal": "^Left out, as they|is flat are left|repeat earlier signal are|sent no numbers",
    "unit_guessed": " RMS[,;]|gives no unit and is flat",
    "channel_names": (
        "(?i)not (?:taken for )?electrodes|an electrode's name|different references|^References "
    ),
    "time_limit": r"ended at its time limit with (\d+)",
}
_FLAG = re.compile(r"(?<!\S)--([a-z-]+)")
_TYPED = re.compile(rf"{_FLAG.pattern}|\brtmci (?:calibrate|info|models|score|sources|train)\b")


def recognise(text: str, otherwise: str) -> Finding:
    """Return a sentence that an earlier release stored, with its code or else ``otherwise``."""
    for code, phrase in _PHRASES.items():
        if match := re.search(phrase, text):
            return Finding(code, text, float(match[1]) if match.lastindex else None)
    return Finding(otherwise, text)


def from_marker(fields: Mapping[str, str], otherwise: str) -> Finding:
    """Return the finding that ``Finding.marker``, or an earlier release, wrote into these."""
    text, value, name = fields.get("text", ""), None, fields.get("remedy")
    if "code" not in fields:
        return recognise(text, otherwise)
    with suppress(KeyError, ValueError):
        value = float(fields["value"])
    return Finding(fields["code"], text, value, remedy=name if name in REMEDIES else None)


def reworded(text: str, door: Door = "page") -> str:
    """Return a result's reason or warning, which is plain text, as another door words it.

    It ends in its remedy, if it has one. Only an earlier release's names options anywhere else: a
    page gets its control for such a flag, and loses the advice for which it has none.
    """
    if isinstance(text, Message):
        return text.wordings[door]
    for remedy in REMEDIES.values():
        if said := next((w for w in remedy.wordings.values() if w and text.endswith(w)), None):
            text = (text.removesuffix(said) + remedy.wordings[door]).strip()
            break
    if door != "page":
        return text
    first, *more = re.split(r"(?<=\.) (?=[A-Z]|rtmci |--)", _FLAG.sub(_control, text))
    return " ".join([first, *(sentence for sentence in more if not _TYPED.search(sentence))])


def _control(flag: re.Match[str]) -> str:
    name = CONTROLS.get(flag[1].replace("-", "_"))
    return f"\u201c{name}\u201d" if name else flag[0]
