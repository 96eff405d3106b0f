"""The background of a stream's rests, described alike whatever model runs beside it."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from rtmci.core.background import BACKGROUND_MEASURES, BANDS, PAGE_SECONDS, Background
from rtmci.core.caps import CAPS
from rtmci.core.electrodes import POSITIONS
from rtmci.core.markers import Marker
from rtmci.core.placement import place
from rtmci.core.records import AlphaFall
from rtmci.core.signal import Array, Eyes, StreamInfo
from rtmci.core.timeline import Block
from rtmci.dsp.background import BackgroundMeter
from rtmci.dsp.background_measures import band_power, measures
from rtmci.dsp.cleaning import Cleaner
from rtmci.dsp.eeg import electrode_rows
from rtmci.dsp.limits import FULL_CAP
from rtmci.dsp.settings import pinned
from rtmci.models.model import Model
from rtmci.pipeline import background_findings as findings
from rtmci.pipeline.checks.eeg import NOT_EEG, failed
from rtmci.pipeline.checks.inspection import Inspection
from rtmci.pipeline.extractor import CleanerListener, Extractor
from rtmci.pipeline.ranges import FORMAT, beside_range

#: The ranges of healthy older people on each usual set of sites. tools/rebuild writes them.
HEALTHY = Path(__file__).with_name("healthy_background.json")
_BANDWIDTH = 25.0
_EYES: tuple[Eyes, ...] = ("closed", "open")


def described_sites(electrodes: Collection[str]) -> list[str]:
    """Return the electrodes at or beside the 10-20 sites if they make a full cap, or else all."""
    placed = place(CAPS["cap19"].electrodes, electrodes).electrodes
    located = [site for site in POSITIONS if site in electrodes]
    in_order = sorted(located, key=lambda site: (-round(POSITIONS[site][1], 3), POSITIONS[site][0]))
    return list(placed) if len(placed) >= FULL_CAP else in_order


class _Rests:
    """The rests of one eye state. It listens to a model's cleaning if that is just like its own."""

    def __init__(
        self, info: StreamInfo, sites: list[str], eyes: Eyes, extractors: Iterable[Extractor]
    ) -> None:
        alike = (
            cleaner
            for each in extractors
            if type(cleaner := each.frontend) is Cleaner
            and each.extraction.eyes == eyes
            and (set(cleaner.sites), cleaner.settings) == (set(sites), pinned({}))
        )
        shared = next(alike, None)
        cleaner = shared or Cleaner(info, sites, electrode_rows(info, sites), {}, eyes)
        self.cleaner, self.own = cleaner, None if shared else cleaner
        self.meter = BackgroundMeter(cleaner.sites, info.sfreq)
        cleaner.observers.append(self.meter.add)


class BackgroundReader:
    """A consumer of blocks, which must come after the ``extractors`` in the router.

    It describes the rests with closed eyes, and those with open ones only if there are no others.
    """

    def __init__(self, info: StreamInfo, extractors: Sequence[Extractor]) -> None:
        self._sites = described_sites(info.electrodes)
        self._rests: dict[str | None, _Rests] = {}
        self._open: _Rests | None = None
        if len(self._sites) > 1 and info.sfreq >= 2 * _BANDWIDTH:
            self._rests = {eyes: _Rests(info, self._sites, eyes, extractors) for eyes in _EYES}
        self._listeners = [CleanerListener(each.own) for each in self._rests.values() if each.own]

    def notice(self, marker: Marker) -> None:
        for listener in self._listeners:
            listener.notice(marker)

    def locate(self, sample: int) -> None:
        for listener in self._listeners:
            listener.locate(sample)

    def begin(self, block: Block) -> None:
        self._open = rests = self._rests.get(block.eyes) if block.kind == "rest" else None
        if rests:
            rests.meter.begin(block.name)
            if rests.own:
                rests.own.begin(block.name)

    def push(self, data: Array) -> None:
        if self._open and self._open.own:
            self._open.own.push(data)

    def cut(self) -> None:
        if self._open and self._open.own:
            self._open.own.cut()

    def end(self) -> None:
        self.cut()
        if self._open:
            self._open.meter.end()
        self._open = None

    def describe(
        self,
        blocks: Collection[Block],
        reactivity: AlphaFall | None,
        models: Sequence[Model],
        age: float | None,
    ) -> Background:
        """Return a result's ``background`` once the ``blocks`` that count have ended."""
        if not self._rests:
            return undescribed("it needs scalp electrodes at known sites, sampled at 50 Hz or more")
        closed = any((block.kind, block.eyes) == ("rest", "closed") for block in blocks)
        rests = self._rests[eyes := "closed" if closed else "open"]
        if (sums := rests.meter.sums).seconds < PAGE_SECONDS:
            return undescribed(f"it needs {PAGE_SECONDS} s of rest with a signal")
        sites, seen = rests.cleaner.sites, Inspection(rests.cleaner, _BANDWIDTH)
        faults = {fault.code for fault in failed(seen)}
        focal = findings.focal_slowing(sums, sites)
        found = findings.diffuse_slowing(sums, sites) + focal
        # Gross slowing can fail the tests of what EEG is like. Nothing else is trusted then.
        is_eeg = faults.isdisjoint(NOT_EEG)
        if not is_eeg and not found:
            return undescribed("the signal does not seem to be EEG")
        order = [sites.index(site) for site in self._sites]
        values = measures(spectrum := sums.spectrum[order], self._sites)
        if is_eeg:
            rhythm = closed and "interference" not in faults  # which could pass for one
            found += findings.other_findings(sums, sites, values, rhythm, bool(focal))
        if reactivity:
            values["reactivity"] = reactivity["fall"]
        values = {k: values[k] and _rounded(values[k]) for k in BACKGROUND_MEASURES if k in values}
        norms = healthy_norms(models, self._sites, eyes)
        return {
            "findings": sorted(found, key=lambda finding: not finding["needs_reading"]),
            "eyes": eyes,
            "seconds": sums.seconds,
            "sites": self._sites,
            "measures": values,
            "ranges": {
                name: beside_range(name, usual, values[name], age)
                for name, usual in norms.get("ranges", {}).items()
                if name in values
            },
            "healthy": norms.get("people"),
            "power": {
                name: list(map(_rounded, band_power(spectrum, band)))
                for name, band in BANDS.items()
            },
            "unseen": findings.unseen(sums, sites, values, closed, sorted(seen.faults)),
        }


def undescribed(why: str) -> Background:
    """Return the background of a stream in which there is none to describe."""
    return {
        "findings": [],
        "eyes": None,
        "seconds": 0,
        "sites": [],
        "measures": {},
        "ranges": {},
        "healthy": None,
        "power": {},
        "unseen": [f"The background is not described: {why}."],
    }


def _rounded(value: Any) -> float:
    return float(f"{value:.3g}")


@cache
def _shipped_norms() -> list[dict[str, Any]]:
    return list(json.loads(HEALTHY.read_bytes())["caps"])


def healthy_norms(models: Sequence[Model], sites: Sequence[str], eyes: str) -> Mapping[str, Any]:
    """Return a clinic's own ranges if they suit, or else ours for the largest cap that does.

    Power depends on the reference, so a cap suits only if it has half of these sites or more, and
    four fifths of its own are among them.
    """
    own = (model.norms.get("background", {}) for model in models)
    for norms in (*(each for each in own if each.get("format") == FORMAT), *_shipped_norms()):
        placed = place(norms["sites"], sites)
        alike = 5 * len(placed.absent) <= len(placed.sites) and 2 * len(placed.sites) >= len(sites)
        if alike and norms["eyes"] == eyes:
            return norms
    return {}
