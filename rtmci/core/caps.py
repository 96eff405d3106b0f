"""The caps that rtmci knows by name."""

from dataclasses import dataclass

from rtmci.core.electrodes import REGIONS
from rtmci.core.errors import RtmciError


@dataclass(frozen=True)
class Cap:
    """Electrodes in channel order, the auxiliary channels that may follow, and the usual rate."""

    name: str
    electrodes: tuple[str, ...]
    sfreq: float
    auxiliary: tuple[str, ...] = ()


_CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
_OPENBCI = "Fp1 Fp2 C3 C4 T5 T6 O1 O2 F7 F8 F3 F4 T3 T4 P3 P4"

CAPS = {
    cap.name: cap
    for cap in (
        Cap("cap30", sum(REGIONS.values(), ()), 500.0, ("A1", "A2", "VEOG", "HEOG")),
        Cap("cap19", tuple(_CLINICAL.split()), 256.0),
        Cap("cap16", tuple(_OPENBCI.split()), 125.0),
        Cap("cap8", tuple(_OPENBCI.split()[:8]), 250.0),
    )
}


def get_cap(name: str) -> Cap:
    """The cap of this name."""
    if name not in CAPS:
        raise RtmciError(f"There is no cap called {name!r}. Choose one of {', '.join(CAPS)}.")
    return CAPS[name]
