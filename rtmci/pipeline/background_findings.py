"""The background in a reader's words: a function for each finding, with its limits."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtmci.core.background import BANDS, PAGE_SECONDS, PAIRS, BackgroundFinding, Side
from rtmci.core.electrodes import positions
from rtmci.core.errors import listed
from rtmci.core.signal import Array
from rtmci.dsp.background import Sums, Tally
from rtmci.dsp.background_measures import asymmetries, band_power
from rtmci.dsp.limits import FULL_CAP
from rtmci.dsp.pages import near_the_eyes

Measures = Mapping[str, float | None]
#: How much of the record a pattern takes up, from this share on, in the words of the ACNS.
_PREVALENCE = {0.9: "Continuous", 0.5: "Abundant", 0.1: "Frequent", 0.0: "Occasional"}
_WHERE: dict[Side, str] = {
    "left": "on the left",
    "right": "on the right",
    "midline": "in the midline",
    "both": "on both sides",
}


def _finding(
    code: str,
    text: str,
    needs_reading: bool,
    page: Tally,
    side: Side | None = None,
    sites: Sequence[str] = (),
    share: float | None = None,
) -> BackgroundFinding:
    return {
        "code": code,
        "side": side,
        "text": text,
        "needs_reading": needs_reading,
        "sites": list(sites),
        "start": page.clearest[1] if page.pages else None,
        "share": share,
    }


def _slowing(
    kind: str, sums: Sums, tally: Tally, side: Side, sites: Sequence[str] = ()
) -> BackgroundFinding:
    share = round(tally.pages / sums["judged"].pages, 3)
    how = next(word for least, word in _PREVALENCE.items() if share >= least)
    where = f" {_WHERE[side]}, most at {sites[0]}" if sites else ""
    band = "delta" if 2 * tally.delta >= tally.pages else "theta"
    time = "" if share >= max(_PREVALENCE) else f", in {share:.0%} of the rest"
    text = f"{how} {kind} slowing{where}, mainly {band}{time}."
    return _finding(f"{kind}_slowing", text, True, tally, side, sites, share)


def diffuse_slowing(
    sums: Sums, sites: Sequence[str], share: float = 0.5, marked_pages: int = 2
) -> list[BackgroundFinding]:
    """Slowing in a ``share`` of the pages, or on a full cap so many ``marked_pages``."""
    lasting = sums["slow"].pages >= max(1, share * sums["judged"].pages)
    marked = len(sites) >= FULL_CAP and sums["marked"].pages >= marked_pages
    return [_slowing("diffuse", sums, sums["slow"], "both")] if lasting or marked else []


def focal_slowing(
    sums: Sums, sites: Sequence[str], share: float = 1 / 3, small_cap_share: float = 0.5
) -> list[BackgroundFinding]:
    """A focus on one side in a ``share`` of the pages, and in two at least."""
    least = max(2, sums["judged"].pages * (share if len(sites) >= FULL_CAP else small_cap_share))
    found = []
    for side in sorted(_WHERE, key=lambda side: -sums[side].pages):
        if (tally := sums[side]).pages >= least:
            order = sorted(tally.rows, key=lambda row: (-tally.rows[row], sites[row]))
            found.append(_slowing("focal", sums, tally, side, [sites[row] for row in order[:3]]))
    return found


def _rhythms(measures: Measures) -> dict[Side, float | None]:
    sides: tuple[Side, ...] = ("left", "right")
    return {side: measures[name] for side in sides if (name := f"rhythm_{side}") in measures}


def posterior_rhythm(
    sums: Sums, measures: Measures, slow_hz: float = 8.0, plainly_hz: float = 7.0
) -> list[BackgroundFinding]:
    """Judge the faster side. Some healthy people have no rhythm, so that alone needs no reading."""
    if not (rhythms := _rhythms(measures)):
        return []
    if (hz := max(filter(None, rhythms.values()), default=None)) is None:
        text = "No posterior dominant rhythm was found."
        return [_finding("absent_posterior_rhythm", text, False, sums["judged"], "both")]
    if (hz := round(hz, 1)) >= slow_hz:
        return []
    text = f"The posterior dominant rhythm is slow, at {hz:.1f} Hz."
    return [_finding("slow_posterior_rhythm", text, hz < plainly_hz, sums["judged"], "both")]


def asymmetry(
    sums: Sums, sites: Sequence[str], index: float = 0.6, pairs: int = 2, plainly: int = 3
) -> list[BackgroundFinding]:
    """Half the amplitude or less, an ``index`` of 0.6, at so many ``pairs`` away from the eyes."""
    away = [site for site, near in zip(sites, near_the_eyes(sites), strict=True) if not near]
    found = {k: v for k, v in asymmetries(sums.spectrum, sites).items() if k in away}
    lower: dict[Side, list[str]] = {
        "left": [left for left, value in found.items() if value >= index],
        "right": [PAIRS[left] for left, value in found.items() if value <= -index],
    }
    side = max(lower, key=lambda side: len(lower[side]))
    if len(lower[side]) < pairs:
        return []
    text = f"The amplitude is lower {_WHERE[side]} by half or more, at {listed(lower[side])}."
    plain = len(lower[side]) >= plainly and sums.cleaned
    return [_finding("asymmetry", text, plain, sums["judged"], side, lower[side])]


def voltage(
    sums: Sums, measures: Measures, plain: bool, low_uv: float = 1.7, high_uv: float = 40.0
) -> list[BackgroundFinding]:
    """The limits are RMS: about 10 µV from peak to peak, and well over 150."""
    if low_uv <= (rms := measures["amplitude"] or 0.0) <= high_uv:
        return []
    word = "low" if rms < low_uv else "high"
    text = f"The voltage is very {word}, at {rms:.3g} µV RMS, if the recording's unit is right."
    return [_finding(f"{word}_voltage", text, plain, sums["judged"], "both")]


def excess_beta(
    sums: Sums, sites: Sequence[str], share: float = 0.5, least_uv: float = 5.0, fall: float = 2.0
) -> list[BackgroundFinding]:
    """Beta away from the muscles, with ``fall`` times the density that 26-30 Hz has."""
    inner = positions(sites)[:, 2] > 0.4
    if not inner.any():
        return []
    spectrum: Array = np.median(sums.spectrum[inner], axis=0)
    (low, high), beta = BANDS["beta"], band_power(spectrum, BANDS["beta"])
    own = float(beta / band_power(spectrum, (2, high)))
    muscle = beta / (high - low) < fall * band_power(spectrum, (26, 30)) / 4
    if own < share or beta < least_uv**2 or muscle:
        return []
    text = f"Beta is in excess, at {own:.0%} of the power, as with sedatives."
    return [_finding("excess_beta", text, False, sums["judged"], "both")]


def other_findings(
    sums: Sums, sites: Sequence[str], measures: Measures, judge_rhythm: bool, focal: bool
) -> list[BackgroundFinding]:
    """Return all but the slowing.

    A ``focal`` slowing is asymmetric already. An odd voltage under a rhythm is a variant or a wrong
    unit, so it needs reading only on a full cap that shows none.
    """
    rhythm = posterior_rhythm(sums, measures) if judge_rhythm else []
    plain = judge_rhythm and len(sites) >= FULL_CAP and not any(_rhythms(measures).values())
    sides = [] if focal else asymmetry(sums, sites)
    return (
        rhythm + sides + voltage(sums, measures, plain and sums.cleaned) + excess_beta(sums, sites)
    )


def unseen(
    sums: Sums, sites: Sequence[str], measures: Measures, closed: bool, faulty: Sequence[str]
) -> list[str]:
    """Return what these electrodes and rests cannot show."""
    said = {
        f"With {len(sites)} electrodes only marked slowing is told from artefact, and slowing "
        "between them is missed.": len(sites) < FULL_CAP,
        "The posterior rhythm needs an electrode at the back of the head on each side.": (
            len(_rhythms(measures)) < 2
        ),
        "The gradient needs electrodes at the front and the back.": "gradient" not in measures,
        "Asymmetry needs electrodes in pairs.": "asymmetry" not in measures,
        "Reactivity needs rests with closed and with open eyes.": "reactivity" not in measures,
        "The eyes were open, so the posterior rhythm is not judged.": not closed,
        f"What lay under {listed(faulty)} is not seen, as the signal there was bad.": bool(faulty),
        f"The cleaning left under {PAGE_SECONDS} s, so the measures include what it rejected.": (
            not sums.cleaned
        ),
    }
    return [text for text, holds in said.items() if holds]
