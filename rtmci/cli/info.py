"""``rtmci info``: what was read from a file, and what was assumed."""

import argparse
import sys
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.cli.options import add_json, print_json
from rtmci.cli.reading import add_read_options, add_rest_options, read_options
from rtmci.core.errors import RtmciError, listed
from rtmci.core.markers import GAP, NOTE, OBJECTION
from rtmci.core.signal import BRAIN_KINDS, Eyes
from rtmci.core.stored_findings import from_marker
from rtmci.formats import ReadOptions, Recording, open_recording
from rtmci.formats.exclusions import left_out_seconds, not_understood
from rtmci.formats.visit import Visit, named_rests, open_visit
from rtmci.training.pack_signature import is_pack


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a recording or a pack")
    parser.add_argument(
        "--notes",
        action="store_true",
        help="list the notes, with what each was taken for; their text may name a person",
    )
    add_rest_options(parser)
    add_read_options(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    status = 0
    for path in args.files:
        try:
            if is_pack(path):
                from rtmci.cli.pack import describe

                describe(path, args.json)
                continue
            recording = open_recording(path, read_options(args))
            facts = _describe(recording) | _timeline(recording, args.eyes, args.rest)
            facts |= {"notes": _notes(recording)} if args.notes else {}
        except RtmciError as error:
            print(f"rtmci: {error}", file=sys.stderr)
            status = 2
            if args.json and len(args.files) > 1:
                print_json({"file": path.name, "error": str(error)})
        else:
            print_json(facts) if args.json else print(_text(facts))
    return status


def _describe(recording: Recording) -> dict[str, Any]:
    """Annotations are only counted: their text may name a person."""
    info, markers = recording.info, recording.markers
    brain = info.names(*BRAIN_KINDS)
    return {
        "file": info.name,
        "format": info.identity["format"],
        "channels": brain,
        "n_channels": len(brain),
        "electrodes": list(info.electrodes),
        "sfreq": info.sfreq,
        "seconds": recording.seconds,
        "declared_unit": info.identity.get("declared_unit"),
        "median_sd_uv": _median_sd(recording),
        "eyes": recording.eyes,
        "participant": recording.participant,
        "test_signal": info.test_signal,
        "gaps": Counter(m.fields.get("reason", "unknown") for m in markers if m.label == GAP),
        "annotations": sum(marker.label == NOTE for marker in markers),
        "not_understood": not_understood(recording),
        "left_out": left_out_seconds(recording),
        "left_out_stretches": [
            {
                "reason": m.fields.get("reason"),
                "start": m.time,
                "stop": m.time + m.skipped / info.sfreq,
            }
            for m in markers
            if m.skipped and "noted" in m.fields
        ],
        "all_channels": [vars(channel) for channel in info.channels],
    }


def _notes(recording: Recording) -> list[dict[str, Any]]:
    """A session's notes came from a marker stream, and were kept without being read."""
    return [
        {
            "onset": marker.time,
            "duration": int(marker.fields.get("samples", 0)) / recording.info.sfreq,
            "text": marker.fields.get("text", ""),
            "taken_for": marker.fields.get("meaning", "not read in a session"),
        }
        for marker in recording.markers
        if marker.label == NOTE
    ]


def _median_sd(recording: Recording) -> float | None:
    """The standard deviation of the median EEG channel, over the whole unfiltered file."""
    rows = recording.info.rows("eeg")
    count, total, squares = np.zeros((3, len(rows)))
    offset = np.nan_to_num(recording.read(0, 1)[rows], posinf=0, neginf=0)
    with np.errstate(all="ignore"):
        for chunk in recording.chunks(10) if rows else ():
            data = chunk.data[rows] - offset
            finite = np.isfinite(data)
            count += finite.sum(axis=1)
            total += data.sum(axis=1, where=finite)
            squares += (data**2).sum(axis=1, where=finite)
        spread = np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))[count > 0]
    return float(np.median(spread)) if len(spread) else None


def _timeline(opened: Recording, eyes: Eyes | None, rests: list[str]) -> dict[str, Any]:
    """Return the blocks that ``score`` takes with the same options, or its reasons to take none."""
    scored = open_visit(Visit("", "", recording=opened), ReadOptions(), eyes, rests)
    objections = (found for found in scored.markers if found.label == OBJECTION)
    reasons = [from_marker(found.fields, "source_fault") for found in objections]
    spans, sfreq = scored.timeline.counted, opened.info.sfreq
    # Named rests are cut out to be scored, and are shown where they lie in the file.
    places = [span for what in rests for span in named_rests(opened, what)] or spans
    blocks = [
        vars(span.block) | {"start": at.start / sfreq, "stop": at.stop / sfreq}
        for span, at in zip(spans, places, strict=True)
        if at.start < at.stop and not reasons
    ]
    unassuming = {*opened.info.warnings, *scored.unwarned("eyes_assumed").info.warnings}
    warnings = [warning for warning in scored.info.warnings if warning in unassuming]
    assumed = len(warnings) < len(scored.info.warnings)
    return {"blocks": blocks, "eyes_assumed": assumed, "reasons": reasons, "warnings": warnings}


def _timeline_lines(facts: dict[str, Any]) -> list[str]:
    """Return a line for each block, and for each stretch of a second or more between them."""
    rows, reached = [], 0.0
    for block in sorted(facts["blocks"], key=lambda block: block["start"]):
        rows += [(reached, block["start"], "not used")] * (block["start"] - reached >= 1)
        what = f"rest, eyes {block['eyes']}" if block["kind"] == "rest" else "memory task"
        name = f" ({block['name']})" * (not block["name"].endswith("rest"))
        rows.append((block["start"], block["stop"], what + name))
        reached = max(reached, block["stop"])
    rows += [(reached, facts["seconds"], "not used")] * (facts["seconds"] - reached >= 1)
    times = [f"{start:.1f}-{stop:.1f} s" for start, stop, _ in rows]
    width = max(map(len, times), default=0)
    return [f"{time:<{width}}  {row[2]}" for time, row in zip(times, rows, strict=True)]


def _text(facts: dict[str, Any]) -> str:
    channels = facts["all_channels"]
    renamed = [
        f"{c['label'] or 'a nameless channel'} as {c['name']}" for c in channels if _renamed(c)
    ]
    auxiliary = [f"{c['name']} ({c['kind']})" for c in channels if c["kind"] not in BRAIN_KINDS]
    eyes = "not stated; taken as closed" if facts["eyes_assumed"] else facts["eyes"]
    spread = facts["median_sd_uv"]
    hint = "" if "notes" in facts else "; --notes lists them"
    lines = [
        ("Format", facts["format"] + (", test signal" if facts["test_signal"] else "")),
        ("Length", f"{facts['seconds']:.1f} s at {facts['sfreq']:g} Hz"),
        ("Channels", f"{facts['n_channels']}: {listed(facts['channels'], 72)}"),
        ("Also", ", ".join(auxiliary)),
        ("Read", ", ".join(map(_printable, renamed))),
        (
            "Reference",
            ", ".join(sorted({c["reference"] or "" for c in channels if c["site"]} - {""})),
        ),
        ("Unit", facts["declared_unit"] and f"{_printable(facts['declared_unit'])} in the file"),
        ("Amplitude", spread is not None and f"{spread:.1f} uV (SD of the median channel)"),
        ("Eyes", eyes),
        *(("Timeline" * (not at), line) for at, line in enumerate(_timeline_lines(facts))),
        ("Gaps", ", ".join(f"{count} ({reason})" for reason, count in facts["gaps"].items())),
        (
            "Left out",
            ", ".join(
                f"{s['start']:.1f}-{s['stop']:.1f} s ({s['reason']})"
                for s in facts["left_out_stretches"]
            ),
        ),
        ("Notes", facts["annotations"] and f"{facts['annotations']}{hint}"),
        *(("No score", reason) for reason in facts["reasons"]),
        *(("Warning", w) for w in facts["warnings"] if w not in facts["reasons"]),
    ]
    wrapped = (
        textwrap.fill(
            text,
            100,
            initial_indent=f"  {title:<11}",
            subsequent_indent=" " * 13,
            break_on_hyphens=False,
        )
        for title, text in lines
        if text
    )
    return "\n".join([facts["file"], *wrapped, *_note_lines(facts.get("notes", []))])


def _note_lines(notes: list[dict[str, Any]]) -> list[str]:
    rows = [("Start", "Length", "Taken for", "Note")] * bool(notes)
    for note in notes:
        length = f"{note['duration']:.1f} s" if note["duration"] else ""
        rows.append((f"{note['onset']:.1f} s", length, note["taken_for"], _printable(note["text"])))
    width = max((len(row[2]) for row in rows), default=0)
    return [f"  {a:>9} {b:>9}  {taken:<{width}}  {text}" for a, b, taken, text in rows]


def _renamed(channel: dict[str, Any]) -> bool:
    """More than a change of spelling: T7 read as T3, or a number as Fp1."""
    return bool(channel["site"]) and channel["site"].upper() not in channel["label"].upper()


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))
