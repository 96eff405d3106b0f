"""All that a pack holds, in words, for whoever must decide whether to send it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rtmci.core.errors import listed
from rtmci.formats.text import has_control_characters
from rtmci.training.pack import Pack
from rtmci.training.pack_file import checksum

HEALTH_DATA = (
    "A pack holds no signal, code, file name, date or note, but it is still health data. Send it "
    "only where your consent and your rules allow."
)
_PROFILES = {
    "spectrum": "the mean spectrum at the back of the head",
    "theta": "theta at each electrode",
    "alpha": "alpha at each electrode",
    "peak": "the dominant frequency at each electrode",
}
_EXTRAS = {"halves": "the same measures on parts of the rest", "power": "the power in each band"}


def pack_summary(pack: Pack) -> dict[str, Any]:
    """Return the pack's size and settings in JSON's types."""
    rows = pack.record["recordings"]
    labels = Counter(label for _, label in {(row["person"], row["label"]) for row in rows})
    return {
        "name": pack.name,
        "method": pack.extraction.method,
        "channels": list(pack.extraction.electrodes),
        "n": len({row["person"] for row in rows}),
        "labels": dict(sorted(labels.items())),
        "simulated": any(row["test_signal"] for row in rows),
    }


def pack_warnings(pack: Pack) -> list[str]:
    """Return what whoever made the pack should know before sending it."""
    said = []
    if rare := [label for label, count in pack_summary(pack)["labels"].items() if count == 1]:
        said.append(
            f"Only one person has the label {listed(rare)}. Labels go into the pack as they were "
            "typed: check that these name nobody, or do not choose them for the pack."
        )
    if not pack.record["people_known"]:
        said.append(
            "Nothing says who each recording is of, so each counts as a person. Name the people in "
            "a column called participant."
        )
    return said


def _printable(text: str) -> str:
    return "".join(" " if has_control_characters(letter) else letter for letter in text)


def _pairs(settings: Mapping[str, Any] | None) -> str:
    return ", ".join(f"{key} {value}" for key, value in (settings or {}).items()) or "none"


def _arrays(rows: list[Mapping[str, Any]]) -> Iterator[str]:
    if "windows" in rows[0]:
        yield f"those features for each of up to {max(len(row['windows']) for row in rows)} windows"
    for part, texts in (("profile", _PROFILES), ("extras", _EXTRAS)):
        for key in dict.fromkeys(key for row in rows for key in row[part]):
            size = max(int(np.size(row[part].get(key, ()))) for row in rows)
            usual = "which checks the signal failed" if part == "profile" else f"its method's {key}"
            yield f"{texts.get(key, usual)} ({size} values)"


def _rows(rows: list[Mapping[str, Any]]) -> Iterator[str]:
    width = max(5, *(len(row["label"]) for row in rows))
    yield f"Row  Person  {'Label':{width}}    Age      Hz  Channels  Signal's hash"
    for number, row in enumerate(rows, 1):
        marks = "  test signal" * row["test_signal"] + "  unlike usual EEG" * row["unusual"]
        age = f"{row['age']:g}" if row["age"] else "-"
        yield (
            f"{number:3}  {row['person']:6}  {row['label']:{width}}  {age:>5}  {row['sfreq']:6g}  "
            f"{row['channels']:8}  {row['signal_hash']}{marks}"
        )


def pack_text(pack: Pack) -> str:
    """Return the pack's settings, a line for each recording, and what else it holds of each."""
    record, made, summary = pack.record, pack.extraction, pack_summary(pack)
    rows, labels = record["recordings"], summary["labels"].items()
    people = "known" if record["people_known"] else "not known: each recording counts as one"
    facts = {
        "Method": f"{made.method}, features of version {record['features_version']}",
        "Labels": ", ".join(f"{label} ({count})" for label, count in labels),
        "People": people + "; some were recorded twice" * record["unnamed_repeats"],
        "Electrodes": " ".join(made.electrodes) or "none",
        "Eyes": made.eyes or "either way",
        "Settings": _pairs({**made.settings, **{k: v for k, v in record["options"].items() if v}}),
        "Cleaning": _pairs(made.cleaning),
        "Checksum": checksum(record),
    }
    lines = [
        f"{pack.name}: a pack of {len(rows)} recordings of {summary['n']} people",
        *(f"  {title:<11}{text}" for title, text in facts.items()),
        "",
        *_rows(rows),
        "",
        "Of each recording it also holds these numbers, which rtmci info --json prints:",
        f"  - {len(pack.names)} features: {listed(pack.names, 40)}",
        *(f"  - {text}" for text in _arrays(rows)),
        HEALTH_DATA,
    ]
    return "\n".join(map(_printable, lines))
