"""From a source's own numbers to microvolts, all against one reference."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding
from rtmci.core.remedies import remedy
from rtmci.core.signal import VOLTAGE_KINDS, Array, Channel
from rtmci.core.spelling import LINKED

#: Microvolts in one of each.
UNITS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
#: Limits on the RMS from 2 to 30 Hz, in microvolts. A declared unit stands if it puts the signal
#: within the first; another is chosen only if it puts the signal within the second. A signal
#: that moves by a microvolt at all is never scaled up: it is a quiet one, not one in millivolts.
POSSIBLE, TYPICAL = (0.3, 1000.0), (1.5, 150.0)

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3}
_PREFIXES |= dict.fromkeys(("u", "μ", "micro", "mikro", "mc", "mk", "âμ", "\ufffd", "?"), 1.0)
#: MNE-LSL writes the power of ten.
_POWERS = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}
_MEG = {
    "mag": {"t": 1e15, "tesla": 1e15, "0": 1e15, "pt": 1e3, "-12": 1e3, "ft": 1.0, "-15": 1.0},
    "grad": {"t/m": 1e13, "0": 1e13, "t/cm": 1e15, "ft/m": 1e-2, "ft/cm": 1.0},
}
#: The entry of an LSL channel's description by which its numbers are multiplied to be in its unit.
SCALE_KEYS = ("scalingfactor", "scaling_factor")


def stated_scales(column: Callable[[str], Sequence[str]]) -> Array:
    """Return each channel's scaling factor, or 1; ``column`` gives an entry of all channels."""

    def number(texts: tuple[str, ...]) -> float:
        with suppress(ValueError):
            if 0 < abs(value := float(max(texts).replace(",", "."))) < np.inf:
                return value
        return 1.0

    return np.array([number(texts) for texts in zip(*map(column, SCALE_KEYS), strict=True)])


def microvolts_in(unit: str) -> float | None:
    """How many microvolts one of this unit is, or None if the text is not a voltage."""
    text = unit.strip().casefold()
    found = re.fullmatch(r"(.*?)[ -]?(v|volts?)", text)
    return _PREFIXES.get(found[1]) if found else _POWERS.get(text)


def amplitudes(sample: Array, sfreq: float) -> tuple[float, float]:
    """The RMS from 2 to 30 Hz, and the whole SD, of a median channel in a median second.

    Offset, drift and mains lie outside that band, and blinks outside most seconds. Both are 0 if
    nothing moves.
    """
    size = min(sample.shape[1], round(sfreq))
    if size < 8:
        return 0.0, 0.0
    pieces = sample[:, : sample.shape[1] // size * size].reshape(-1, size)
    pieces = pieces[np.isfinite(pieces).all(axis=1) & (pieces != pieces[:, :1]).any(axis=1)]
    if not len(pieces):
        return 0.0, 0.0
    scale = np.abs(pieces).max(axis=1)
    ramp, window = np.linspace(-1, 1, size), np.hanning(size)
    pieces = pieces / scale[:, None]
    pieces -= pieces.mean(axis=1, keepdims=True)
    level = pieces - np.outer(pieces @ ramp / (ramp @ ramp), ramp)
    hertz = np.fft.rfftfreq(size, 1 / sfreq)
    power = np.abs(np.fft.rfft(level * window)[:, (hertz >= 2) & (hertz <= 30)]) ** 2
    band = np.sqrt(2 * power.sum(axis=1) / (size * window @ window))
    return float(np.median(band * scale)), float(np.median(pieces.std(axis=1) * scale))


def microvolt_factors(
    channels: Sequence[Channel],
    declared: Sequence[str],
    sample: Array,
    *,
    unit: str | None = None,
    name: str = "",
    sfreq: float = 250.0,
) -> tuple[Array, list[Finding]]:
    """What to multiply each row by to have microvolts (fT and fT/cm for MEG), and warnings.

    ``declared`` is each channel's unit as the source gives it, ``sample`` an excerpt
    (channels, samples) in its own numbers at ``sfreq``, and ``unit`` the user's word, which is
    final. Other electrodes follow the EEG, unless they declare a unit of their own.
    """
    if unit is not None and microvolts_in(unit) is None:
        raise RtmciError(f"{unit!r} is not a unit of voltage. Choose from {', '.join(UNITS)}.")
    factors, warnings = np.ones(len(channels)), []
    for kind, table in _MEG.items():
        if rows := [row for row, c in enumerate(channels) if c.kind == kind]:
            guess = table["0"] if 0 < amplitudes(sample[rows], sfreq)[1] < 1e-6 else 1.0
            factors[rows] = [table.get(declared[row].strip().lower(), guess) for row in rows]
    stated = {
        row: microvolts_in(declared[row])
        for row, c in enumerate(channels)
        if c.kind in VOLTAGE_KINDS or c.reference
    }
    eeg = [row for row in stated if channels[row].kind == "eeg"]
    by_claim: dict[float | None, float] = {}
    for claim, _ in Counter(stated[row] for row in eeg).most_common():
        sizes = amplitudes(sample[[row for row in eeg if stated[row] == claim]], sfreq)
        try:
            by_claim[claim], notes = _eeg_factor(*sizes, claim, unit, name or "The signal")
            warnings += notes
        except RtmciError:
            if not by_claim:  # a few odd channels are left for the cleaning to find
                raise
    usual = next(iter(by_claim.values()), 1.0)
    for row, claim in stated.items():
        factors[row] = by_claim.get(claim, claim or usual)
    return factors, warnings


def _eeg_factor(
    size: float, spread: float, claim: float | None, unit: str | None, name: str
) -> tuple[float, list[Finding]]:
    """The factor for EEG of these amplitudes whose source claims this factor."""
    words = {factor: word for word, factor in UNITS.items()}
    chosen = microvolts_in(unit) if unit else claim
    if chosen and (size == 0 or POSSIBLE[0] <= size * chosen <= POSSIBLE[1]):
        return chosen, []
    if size == 0:
        fact = f"{name} gives no unit and is flat; taken as uV."
        return 1.0, [Finding("unit_guessed", fact, remedy="confirm_unit")]
    if chosen and (unit or size * chosen < 1 <= spread * chosen):
        fact = f"Read in {words[chosen]}, the EEG measures {size * chosen:.3g} uV RMS, which no"
        return chosen, [Finding("unit_guessed", f"{fact} scalp gives.", remedy="give_unit")]
    found = (
        f"{name} says it is in {words[claim]}, but its EEG would then measure {size * claim:.3g} uV"
        if claim
        else f"{name} gives no unit of voltage, and its EEG measures {size:.3g}"
    )
    for factor in (*words, *([claim * 1e3, claim / 1e3] if claim else [])):
        if TYPICAL[0] <= size * factor <= TYPICAL[1]:
            action = f"rescaled by {factor / claim:g}" if claim else f"taken as {words[factor]}"
            return factor, [
                Finding("unit_guessed", f"{found} RMS; {action}.", remedy="confirm_unit")
            ]
    raise RtmciError(
        f"{found} RMS, and no unit makes that typical of a scalp.",
        remedy("Check the electrodes, or give the unit with {unit} ({}).", ", ".join(UNITS)),
    )


def reconcile_references(
    channels: Sequence[Channel],
) -> tuple[Array | None, tuple[Channel, ...], list[Finding]]:
    """Bring electrodes that were measured against different references to the linked ears.

    Gives a mixing matrix for ``mix`` (None if there is nothing to do, or no way to do it), the
    channels as they are afterwards, and warnings.
    """
    scalp = [row for row, c in enumerate(channels) if c.kind == "eeg" and c.site]
    used = {channels[row].reference for row in scalp}
    if len(used - {None}) < 2:
        return None, tuple(channels), []
    offsets = _against_linked_ears(channels)
    names = " and ".join(sorted(reference or "an unnamed one" for reference in used))
    if not used <= set(offsets):
        problem = (
            f"The electrodes have different references ({names}), and no channel gives the "
            "difference between them. Results may be off: export against one reference."
        )
        return None, tuple(channels), [Finding("channel_names", problem)]
    matrix = np.eye(len(channels))
    for row in scalp:
        matrix[row] += offsets[channels[row].reference]
    after = (replace(c, reference=LINKED) if r in scalp else c for r, c in enumerate(channels))
    fact = f"References {names} were brought to the mean of both ears."
    return matrix, tuple(after), [Finding("channel_names", fact)]


def _against_linked_ears(channels: Sequence[Channel]) -> dict[str | None, Array]:
    """For each reference that can be worked out, the weights of the rows that give it."""
    rows = np.eye(len(channels))
    offsets: dict[str | None, Array] = {LINKED: np.zeros(len(channels))}
    ears = {c.site or c.name: row for row, c in enumerate(channels)}
    if {"A1", "A2"} <= {c.site for c in channels}:
        left, right = ears["A1"], ears["A2"]
        if channels[left].reference == channels[right].reference:
            offsets[channels[left].reference] = -(rows[left] + rows[right]) / 2
            offsets["A2"] = (rows[right] - rows[left]) / 2
    for pair, sign in (("A2-A1", 1), ("A1-A2", -1)):
        if pair in ears:
            offsets["A2"] = sign * rows[ears[pair]] / 2
    if "A2" in offsets:
        offsets["A1"] = -offsets["A2"]
    return offsets


def mix(matrix: Array, data: Array) -> Array:
    """``matrix @ data``, but the same to the bit for any chunk size, and a NaN stays local."""
    mixed = np.zeros_like(data)
    for row, column in zip(*np.nonzero(matrix), strict=True):
        mixed[row] += matrix[row, column] * data[column]
    return mixed
