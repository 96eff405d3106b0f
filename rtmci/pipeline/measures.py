"""The parts of a result that no score needs: the task, reactivity and the rests' similarity."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypedDict

from rtmci.core.electrodes import MASTOIDS
from rtmci.core.errors import UnsuitableError
from rtmci.core.findings import Finding, distinct
from rtmci.core.markers import Marker
from rtmci.core.records import AlphaFall, EegInTask, HealthyRanges, Similarity, Task
from rtmci.core.results import settled
from rtmci.core.signal import StreamInfo
from rtmci.core.timeline import Block
from rtmci.dsp.cleaning import cleaner_of
from rtmci.methods.base import FeatureBuffer
from rtmci.methods.measures.reactivity import SURE_FALL
from rtmci.methods.measures.session import CLEANING, PARTS, SessionMeasures, parts_given_by
from rtmci.methods.measures.sites import measured_sites
from rtmci.models.model import Model
from rtmci.pipeline.blocks import Consumer
from rtmci.pipeline.checks import CHECKS, Inspection
from rtmci.pipeline.checks.eeg import NOT_EEG, failed
from rtmci.pipeline.extractor import CompanionConsumer
from rtmci.pipeline.ranges import compare, ranges_of
from rtmci.pipeline.scorer import Scorer
from rtmci.protocol.performance import Performance

_BANDWIDTH = 20.0


class Measured(TypedDict):
    """The fields of a result that no score needs."""

    dmts: Task | None
    task_eeg: EegInTask | None
    reactivity: AlphaFall | None
    similarity: Similarity | None
    healthy_ranges: HealthyRanges | None


class Measures:
    """Measures as the models' healthy ranges were measured, if they have any.

    With the ``planned`` blocks of a whole recording, it runs only what they can give.
    """

    def __init__(
        self, info: StreamInfo, models: Sequence[Model], planned: Sequence[Block] | None
    ) -> None:
        self._info, self._performance = info, Performance()
        self._norms = next(filter(None, map(ranges_of, models)), {})
        usual = self._norms.get("sites")
        has_usual = usual and set(usual) <= set(info.electrodes)
        self._sites = list(usual or ()) if has_usual else measured_sites(info.electrodes)
        parts = PARTS if planned is None else parts_given_by(planned)
        self._eeg: SessionMeasures | None = None
        if parts and self._sites and info.sfreq >= 2 * _BANDWIDTH:
            with suppress(UnsuitableError):
                cleaning = self._norms.get("cleaning", CLEANING)
                mastoids = not self._norms or self._norms.get("p3_reference") == [*MASTOIDS]
                self._eeg = SessionMeasures(info, self._sites, cleaning, parts, mastoids)

    @property
    def consumers(self) -> list[Consumer]:
        return [CompanionConsumer(self._eeg)] if self._eeg else []

    def notice(self, marker: Marker) -> None:
        self._performance.notice(marker)

    def _not_eeg(self) -> Finding | None:
        cleaner = cleaner_of(self._eeg.frontend) if self._eeg else None
        if self._info.test_signal or not cleaner:
            return None
        faults = failed(Inspection(cleaner, _BANDWIDTH))
        return next((found for found in faults if found.code in NOT_EEG), None)

    def finish(
        self, scorers: Sequence[Scorer], age: float | None, timed_rightly: bool
    ) -> tuple[Measured, list[Finding]]:
        """Return the result's fields, and its warnings about them."""
        eeg = self._eeg
        found: Measured = {
            "dmts": self._performance.summary(),
            "task_eeg": eeg.task.summary() if eeg and eeg.task else None,
            "reactivity": eeg.reactivity.summary() if eeg and eeg.reactivity else None,
            "similarity": _similarity(scorers, eeg.similarity if eeg else None),
            "healthy_ranges": None,
        }
        measured = eeg and any(map(found.get, PARTS))
        fault = self._not_eeg() if measured else None
        said = [fault and fault.after("The task's EEG and the rests' changes were not measured.")]
        if fault or not timed_rightly:
            found["task_eeg"] = found["reactivity"] = None
        elif eeg and found["similarity"]:
            relative, intervals = eeg.relative_similarity()
            found["similarity"] |= {"relative": relative, "intervals": {"relative": intervals}}
        if found["dmts"] and (reason := found["dmts"]["reason"]):
            said.append(CHECKS["task_invalid"].found(reason=reason))
        if reactivity := found["reactivity"]:
            most = reactivity["intervals"]["db"][1]
            said.append(CHECKS["alpha_reversed"].below(most, -SURE_FALL))
        if self._norms:
            found["healthy_ranges"] = compare(self._norms, found, self._sites, age)
        return found, distinct(said)


def _similarity(scorers: Sequence[Scorer], own: FeatureBuffer | None) -> Similarity | None:
    """By region; standardised too when a model has its clinic's controls, from its features."""
    scorer = next((each for each in scorers if "similarity" in each.model.norms), None)
    buffer = scorer.extractor.buffer if scorer else own
    if not buffer or not buffer.ready:
        return None
    values = dict(zip(buffer.names, buffer.features(), strict=True))
    standard = None
    if scorer:
        mean, sd = (scorer.model.norms["similarity"][key] for key in ("mean", "sd"))
        standard = _by_region(
            {k: (values[k] - mean[k]) / sd[k] for k in mean if k in values and sd[k]}
        )
    raw = _by_region(values)
    return {"raw": raw, "standardised": standard, "relative": {}, "intervals": {"relative": {}}}


def _by_region(values: Mapping[str, float]) -> dict[str, float | None]:
    return {
        name.removeprefix("brs/"): settled(value) if math.isfinite(value) else None
        for name, value in values.items()
    }
