"""BrainVision text and bytes. The header states no length, so the files are valid as they grow."""

import json

from rtmci.core.markers import Marker
from rtmci.core.signal import VOLTAGE_KINDS, Array, Channel, StreamInfo
from rtmci.formats.fingerprint import EARLIER
from rtmci.formats.readers.brainvision import SESSION_FORMAT
from rtmci.formats.stated_filters import FILTERS


def unit(channel: Channel) -> str:
    if channel.kind in VOLTAGE_KINDS:
        return "µV"
    return {"mag": "fT", "grad": "fT/cm"}.get(channel.kind, "n/a")


def header(info: StreamInfo, stem: str) -> str:
    facts = {
        "format": SESSION_FORMAT,
        "test_signal": info.test_signal,
        "kinds": [channel.kind for channel in info.channels],
        "sites": [channel.site for channel in info.channels],
        "references": [channel.reference for channel in info.channels],
        "bad": [channel.bad for channel in info.channels],
        "sfreq": info.sfreq,
    }
    facts |= {key: info.extras[key] for key in (EARLIER, FILTERS) if info.extras.get(key)}
    names = (" ".join(channel.name.split()).replace(",", r"\1") for channel in info.channels)
    pairs = enumerate(zip(names, info.channels, strict=True), 1)
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={stem}.eeg",
        f"MarkerFile={stem}.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(info.channels)}",
        f"SamplingInterval={1e6 / info.sfreq!r}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "",
        "[Channel Infos]",
        *(f"Ch{number}={name},,1,{unit(channel)}" for number, (name, channel) in pairs),
        "",
        "[Comment]",
        f"rtmci={json.dumps(facts)}",
    ]
    return "\n".join([*lines, ""])


def marker_header(stem: str) -> str:
    return (
        "Brain Vision Data Exchange Marker File, Version 1.0\n\n"
        f"[Common Infos]\nCodepage=UTF-8\nDataFile={stem}.eeg\n\n[Marker Infos]\n"
    )


def marker_line(number: int, marker: Marker) -> str:
    return f"Mk{number}=Comment,{marker.text},{(marker.sample or 0) + 1},1,0\n"


def frames(data: Array) -> bytes:
    """(channels, samples) as the data file holds them."""
    return data.T.astype("<f4", order="C").tobytes()
