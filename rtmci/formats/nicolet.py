"""Nicolet's plain export: samples (.data) and a header (.head). Its own .e files are not read."""

import re
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.formats.contents import Contents, beside, cut_off, frames
from rtmci.formats.limits import MAX_HEADER_BYTES, check_channels, check_rate
from rtmci.formats.recording import ReadOptions
from rtmci.formats.text import decode


def read(path: Path, options: ReadOptions) -> Contents:
    if (header := beside(path, f"{path.stem}.head")) is None:
        raise RtmciError(
            f"{path.name} cannot be read as Nicolet without {path.stem}.head, which is missing. "
            "Keep a recording's files together, under one name."
        )
    facts = dict(re.findall(r"(\w+) *= *(.*)", decode(header, MAX_HEADER_BYTES)))
    labels = [name.strip() for name in facts["elec_names"].strip("[] ").split(",")]
    sfreq, scale = float(facts["sample_freq"]), float(facts["conversion_factor"])
    claimed = int(facts["num_samples"])
    check_channels(path.name, len(labels))
    check_rate(path.name, sfreq, claimed)
    if int(facts.get("num_channels", len(labels))) != len(labels):
        raise RtmciError(f"{header.name} does not name all its channels. Export it again.")
    held = path.stat().st_size // (2 * len(labels))
    stored = frames(path, "<i2", len(labels))
    return Contents(
        format="Nicolet",
        labels=labels,
        units=["uV"] * len(labels),
        sfreq=sfreq,
        n_samples=min(held, claimed),
        read=lambda start, stop: stored(start, stop) * scale,
        warnings=[cut_off(path.name, held / sfreq, claimed / sfreq)] if held < claimed else [],
    )
