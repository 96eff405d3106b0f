"""The caps, headsets and numbered nets that rtmci knows by name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rtmci.core.electrodes import REGIONS, site
from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, source_warning
from rtmci.core.remedies import remedy

#: How many of a net's last channels a file may lack, and how many other inputs may follow them.
_DROPPED, _SPARE = 4, 9
_BANK = 32


@dataclass(frozen=True)
class Cap:
    """Electrodes in channel order, the auxiliary channels that may follow, and the usual rate.

    A numbered net has so many ``inputs``, and ``numbers`` gives that of each of ``electrodes``.
    """

    name: str
    electrodes: tuple[str, ...]
    sfreq: float
    auxiliary: tuple[str, ...] = ()
    title: str = ""
    inputs: int = 0
    numbers: tuple[int, ...] = ()


def _sites(names: str) -> tuple[str, ...]:
    return tuple(site(name) or name for name in names.split())


def _number(label: str) -> int | None:
    """The input that BioSemi's ``B3``, or a plain ``35`` or ``EEG 035``, stands for."""
    if not (found := re.fullmatch(r"(?:([A-H])|EEG ?)?(\d+)", label.upper())):
        return None
    return int(found[2]) + _BANK * (ord(found[1]) - ord("A") if found[1] else 0)


def _cap(name: str, title: str, names: str, sfreq: float) -> Cap:
    return Cap(name, _sites(names), sfreq, title=title)


def _net(maker: str, inputs: int, names: str, labels: str = "") -> Cap:
    """With no ``labels``, the names are those of all its inputs in order."""
    numbers = tuple(_number(label) or 0 for label in labels.split()) or tuple(range(1, inputs + 1))
    title = f"{maker}, {inputs} numbered channels"
    return Cap(f"{maker.lower()}{inputs}", _sites(names), 256.0, (), title, inputs, numbers)


_CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
_NEUROSCAN = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 FT7 FC3 FCz FC4 FT8 T3 C3 Cz C4 T4 TP7 CP3 CPz CP4 TP8 T5 P3 Pz P4 T6 "
    "O1 Oz O2"
)
_EARS_AND_EYES = ("A1", "A2", "VEOG", "HEOG")
_OPENBCI = "Fp1 Fp2 C3 C4 T5 T6 O1 O2 F7 F8 F3 F4 T3 T4 P3 P4"
_BIOSEMI = {
    16: "Fp1 Fp2 F4 Fz F3 T7 C3 Cz C4 T8 P4 Pz P3 O1 Oz O2",
    32: "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 "
    "F4 F8 AF4 Fp2 Fz Cz",
    64: "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 "
    "PO3 O1 Iz Oz POz Pz CPz Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz C2 C4 C6 "
    "T8 TP8 CP6 CP4 CP2 P2 P4 P6 P8 P10 PO8 PO4 O2",
}
#: The inputs nearest to the sites of ``_CLINICAL``, by the maker's positions: 5 degrees at most.
_BIOSEMI_DENSE = {
    128: "C29 C16 D7 C32 C21 C10 C7 D23 D19 A1 B22 B26 D31 A8 A19 B5 B11 A15 A28",
    256: "E29 D32 F28 F7 E17 D27 D12 G11 G16 A1 C23 C18 G30 H19 A6 B18 C11 H29 B9",
}
#: The usual 10-20 equivalents of HydroCel nets. The input after the last is the reference, Cz.
_EGI = {
    32: "1 2 11 3 17 4 12 13 5 33 6 14 15 7 19 8 16 9 10",
    64: "10 5 18 12 6 60 58 24 20 65 50 52 30 28 34 42 44 35 39",
    128: "22 9 33 24 11 124 122 45 36 129 104 108 58 52 62 92 96 70 83",
    256: "37 18 47 36 21 224 2 69 59 257 183 202 96 87 101 153 170 116 150",
}

#: The layouts that belong to no one device.
GENERAL = (
    Cap("cap30", sum(REGIONS.values(), ()), 500.0, _EARS_AND_EYES, "30 electrodes, by region"),
    Cap("neuroscan30", _sites(_NEUROSCAN), 500.0, _EARS_AND_EYES, "30 electrodes, front to back"),
    _cap("cap19", "10-20, 19 electrodes", _CLINICAL, 256.0),
    _cap("cap16", "OpenBCI Cyton with Daisy", _OPENBCI, 125.0),
    _cap("cap8", "OpenBCI Cyton", " ".join(_OPENBCI.split()[:8]), 250.0),
)
HEADSETS = (
    _cap("epoc", "Emotiv EPOC", "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4", 128.0),
    _cap("unicorn", "g.tec Unicorn", "Fz C3 Cz C4 Pz PO7 Oz PO8", 250.0),
    _cap("crown", "Neurosity Crown", "CP3 C3 F5 PO3 PO4 F6 C4 CP4", 256.0),
    _cap("sleep", "Sleep lab, six leads", "F3 F4 C3 C4 O1 O2", 256.0),
    _cap("insight", "Emotiv Insight", "AF3 T7 Pz T8 AF4", 128.0),
    _cap("brainbit", "BrainBit", "T3 T4 O1 O2", 250.0),
    _cap("muse", "Muse", "TP9 AF7 AF8 TP10", 256.0),
)
NETS = (
    *(_net("BioSemi", inputs, names) for inputs, names in _BIOSEMI.items()),
    *(_net("BioSemi", inputs, _CLINICAL, labels) for inputs, labels in _BIOSEMI_DENSE.items()),
    *(_net("EGI", inputs, _CLINICAL, labels) for inputs, labels in _EGI.items()),
)
CAPS = {cap.name: cap for cap in (*GENERAL, *HEADSETS, *NETS)}


def get_cap(name: str) -> Cap:
    """Return the cap of this name."""
    if name not in CAPS:
        raise RtmciError(f"There is no cap called {name!r}. Choose one of {', '.join(CAPS)}.")
    return CAPS[name]


def _input(net: Cap, label: str) -> int | None:
    if not net.name.startswith("egi"):
        return _number(label)
    if label.upper() in ("CZ", "VREF", "VERTEX REFERENCE"):
        return net.inputs + 1
    found = re.fullmatch(r"(?:E|EEG ?)?(\d+)", label.upper())
    return int(found[1]) if found else None


def name_net(net: Cap, labels: Sequence[str]) -> tuple[dict[int, str], list[Finding]]:
    """Return the site of each of these EEG channels that has one, and a note of the stand-ins.

    Channels are found by the numbers in their labels, so a file may lack some; else by order.
    """
    found = {n: index for index, label in enumerate(labels) if (n := _input(net, label))}
    if 2 * len(found) <= len(labels) or any(re.fullmatch(r"\D*0+", label) for label in labels):
        found = {index + 1: index for index in range(len(labels))}
    if not net.inputs - _DROPPED <= (last := max(found, default=0)) <= net.inputs + _SPARE:
        raise RtmciError(
            f"{net.name} has {net.inputs} channels, but the last of these {len(labels)} is number "
            f"{last}.",
            remedy("Choose another {cap}, or name the channels in order with {channels}."),
        )
    pairs = zip(net.numbers, net.electrodes, strict=True)
    named = {found[number]: name for number, name in pairs if number in found}
    if len(net.electrodes) == net.inputs:
        return named, []
    used = ", ".join(f"{labels[i]} for {name}" for i, name in named.items() if labels[i] != name)
    fact = f"The nearest electrodes of {net.name} stand in for the 10-20 sites: {used}."
    return named, [source_warning(fact)]
