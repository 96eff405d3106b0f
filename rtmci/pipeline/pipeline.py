"""Chunks in, updates and a result out. It has no clock, thread or I/O."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from rtmci.core import markers
from rtmci.core.demographics import UNKNOWN, Demographics
from rtmci.core.errors import UnsuitableError
from rtmci.core.findings import distinct, stated
from rtmci.core.markers import Marker
from rtmci.core.records import ModelVerdict
from rtmci.core.remedies import Door
from rtmci.core.results import Result, Update, plain, settled
from rtmci.core.signal import Chunk, StreamInfo
from rtmci.core.timeline import Block
from rtmci.models.file import model_id
from rtmci.models.model import Model
from rtmci.pipeline.background import BackgroundReader, undescribed
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.bursts import Bursts
from rtmci.pipeline.checks import CHECKS, attempts, completed, illness
from rtmci.pipeline.checks.stream import SessionLog
from rtmci.pipeline.measures import Measures
from rtmci.pipeline.scorer import Closed, Estimate, Scorer, Verdict
from rtmci.pipeline.trace import NO_TRACE, Trace, Tracer


class Pipeline:
    """Runs every model on one stream; the first is the headline, and gives the updates.

    What comes out depends only on the samples and markers, not on how they are cut into chunks.
    ``planned`` is every block that will come, where that is known: then no work is spent on
    measures whose blocks never come. If ``traced``, it notes what the headline model's cleaning
    decides, which takes memory as the stream goes on.
    """

    def __init__(
        self,
        info: StreamInfo,
        models: Sequence[Model],
        *,
        participant: str | None = None,
        demographics: Demographics = UNKNOWN,
        result_id: str | None = None,
        updates: bool = True,
        planned: Sequence[Block] | None = None,
        traced: bool = False,
    ) -> None:
        self.info, self.participant, self.demographics = info, participant, demographics
        self.id = result_id or str(uuid.uuid4())
        self._judges = [_judge(info, model, demographics.age) for model in models]
        self._scorers = [judge for judge in self._judges if isinstance(judge, Scorer)]
        self._measures = Measures(info, models, planned)
        companions = [each for s in self._scorers for each in s.extractor.companions]
        self._headline = next((j for j in self._judges[:1] if isinstance(j, Scorer)), None)
        self._bursts = Bursts.of(self._headline.extractor, traced) if self._headline else None
        self._tracer = Tracer(self._headline.extractor) if self._headline and traced else None
        self._background = BackgroundReader(info, [s.extractor for s in self._scorers])
        companions += filter(None, [self._bursts, self._tracer, self._background])
        self.router = Router(info, [*self._scorers, *companions, *self._measures.consumers])
        self._introduce()
        self._log = SessionLog(info)
        self._step = round(info.sfreq) if updates else None
        self._phase = 0
        self._estimate: Estimate | None = None
        self._estimated_at: float | None = None

    @property
    def refusal(self) -> str | None:
        """Why the headline model cannot score this stream, if that is known from the start."""
        return next((j.declined[0] for j in self._judges[:1] if isinstance(j, Verdict)), None)

    @property
    def clean_seconds(self) -> float:
        return self._headline.clean_seconds if self._headline else 0.0

    @property
    def alarms(self) -> dict[str, str]:
        """What is wrong with the rest just now, by code, each with what the operator should do."""
        return {code: text for each in self._scorers[::-1] for code, text in each.alarms.items()}

    @property
    def samples_to_update(self) -> int:
        """How many more samples the next update waits for."""
        step = self._step or round(self.info.sfreq)
        return step - (self.router.position - self._phase) % step

    def scorer_of(self, block: Block) -> Scorer | None:
        """Return the scorer of the first model that takes this block."""
        return next((each for each in self._scorers if each.extractor.takes(block)), None)

    def push(self, chunk: Chunk) -> list[Update]:
        """Take a chunk whose markers have their samples; give an update for each second."""
        updates = []
        for piece in self._pieces(chunk):
            for marker in piece.markers:
                self._notice(marker)
            self.router.push(piece)
            due = len(piece) and self.samples_to_update == self._step
            if due and (update := self._update()):
                updates.append(update)
        return updates

    def _notice(self, marker: Marker) -> None:
        self._log.notice(marker)
        self._measures.notice(marker)
        if marker.label == markers.SESSION_START:  # as when a program relays a session's markers
            stated = self.demographics.filled_from([marker])
            self.demographics = replace(self.demographics, education=stated.education)
            self._introduce()

    def _introduce(self) -> None:
        for scorer in self._scorers:
            scorer.extractor.buffer.person = vars(self.demographics)

    def _pieces(self, chunk: Chunk) -> Iterator[Chunk]:
        """Cut at markers and at each whole second since a block began, where its windows end."""
        first = self.router.position
        waiting = sorted(chunk.markers, key=lambda marker: marker.sample or 0)[::-1]
        while (start := self.router.position - first) < len(chunk):
            due: list[Marker] = []
            while waiting and (waiting[-1].sample or 0) <= self.router.position:
                due.append(waiting.pop())
            if any(marker.label == markers.BLOCK_START for marker in due):
                self._phase, self._estimated_at = self.router.position, None
            stop = start + self.samples_to_update if self._step else len(chunk)
            if waiting:
                stop = min(stop, (waiting[-1].sample or 0) - first)
            yield Chunk(chunk.data[:, start:stop], chunk.times[start:stop], tuple(due))
        if waiting:
            yield Chunk(chunk.data[:, :0], chunk.times[:0], tuple(reversed(waiting)))

    def _update(self) -> Update | None:
        if not self._headline or self._log.objections():
            return None
        if self._estimated_at != self.clean_seconds or self._headline.extractor.method.partial:
            self._estimate, self._estimated_at = self._headline.estimate(), self.clean_seconds
        if not self._estimate:
            return None
        return Update(
            id=self.id,
            participant=self.participant,
            seconds=round(self.router.position / self.info.sfreq, 3),
            score=self._estimate.score,
            interval=self._estimate.interval,
            threshold=self._headline.model.threshold,
            model=self._headline.model.name,
            clean_seconds=round(self.clean_seconds, 3),
            test_signal=self.info.test_signal,
        )

    def _with_stream_faults(self, verdict: Verdict) -> Verdict:
        """Return the verdict with the stream's reasons to give no score before the model's."""
        log = self._log
        eyes, own = verdict.model.extraction.eyes, verdict.declined
        if any(found.code == "missing_rest" for found in own):
            own = attempts.why_missing(self.router.timeline, eyes, log.status) or own
        declined = log.objections() if verdict.estimate else [*log.causes(), *own]
        if declined and log.root_causes:
            return replace(verdict, declined=distinct(log.root_causes), warned=[])
        warned = [w for w in verdict.warned if not declined or w.code != "cleaning_decides"]
        return replace(verdict, declined=declined, warned=warned)

    def trace(self) -> Trace:
        """Return what became of each sample, once a ``traced`` pipeline has finished."""
        bursts = [burst.to_dict() for burst in self._bursts.meter.bursts] if self._bursts else []
        return self._tracer.trace(self.router.timeline, bursts) if self._tracer else NO_TRACE

    def finish(self, door: Door = "terminal") -> Result:
        """End the stream and give the result, with its remedies worded for a door."""
        self.router.end()
        blocks, objections = self.router.timeline.blocks, self._log.objections()
        measures, remarks = self._measures.finish(
            self._scorers, self.demographics.age, not objections
        )
        said = self._log.warnings(self.router.gaps, self.router.timeline)
        closed: Closed = "assumed" if any(w.code == "eyes_assumed" for w in said) else "said"
        if measures["reactivity"] and measures["reactivity"]["confirms_closed"]:
            closed = "shown"
        verdicts = [j.verdict(blocks, closed) if isinstance(j, Scorer) else j for j in self._judges]
        models = [verdict.model for verdict in verdicts]
        background = (
            undescribed("the signal is not known to be a rest, as it was recorded")
            if objections
            else self._background.describe(
                blocks, measures["reactivity"], models, self.demographics.age
            )
        )
        if abnormal := illness.is_abnormal(background):
            verdicts, remarks = list(map(_of_illness, verdicts)), illness.without_blame(remarks)
        verdicts = [self._with_stream_faults(verdict) for verdict in verdicts]
        entries = [_entry(verdict, door) for verdict in verdicts]
        reasons = verdicts[0].declined if verdicts else [CHECKS["no_model"].found()]
        warnings = distinct(attempts.outcomes(self.router.timeline), but=reasons)
        warnings += said
        for index, verdict in enumerate(verdicts):
            name, own = verdict.model.name, distinct(verdict.warned, but=warnings)
            warnings += [
                w.after(f"For {name}:") if index and name not in w.text else w for w in own
            ]
        head: dict[str, Any] = {**entries[0]} if entries else {"status": "no_score"}
        head["interval"] = tuple(head.get("interval") or ()) or None
        head.update(stated(reasons, distinct([*warnings, *remarks]), door))
        on_scalp = verdicts and verdicts[0].model.extraction.electrodes
        # What is declined may not be the brain's at all, unless it only varies too much.
        is_sound = all(found.code == "parts_disagree" for found in reasons)
        review = self.info.extras.get("review")
        # A reader who leaves too little to describe has not shown the background to be normal.
        uncleared = (
            review and not background["measures"] and "needs_reading" in (review["first"] or ())
        )
        return Result(
            id=self.id,
            participant=self.participant,
            **head,
            test_signal=self.info.test_signal,
            partial=self._log.partial,
            source=self.info.name,
            started=self._log.started,
            seconds=round(self.router.position / self.info.sfreq, 3),
            models=plain(entries),
            **plain(measures),
            day_to_day=plain(verdicts[0].model.norms.get("day_to_day")) if verdicts else None,
            gaps=dict(self.router.gaps),
            details=plain(verdicts[0].details) if verdicts else {},
            age=self.demographics.age,
            education=self.demographics.education,
            modality="EEG" if on_scalp and self.info.rows("eeg") else self.info.modality,
            bursts=self._bursts.summary() if self._bursts and is_sound else None,
            review=review,
            needs_reading=abnormal or bool(uncleared) or illness.asks_reader([*reasons, *warnings]),
            background=background,
        )


def _judge(info: StreamInfo, model: Model, age: float | None) -> Scorer | Verdict:
    try:
        return Scorer(info, model, age)
    except UnsuitableError as error:
        return Verdict(model, declined=[completed(error.message, "unsuitable")])


def _of_illness(verdict: Verdict) -> Verdict:
    """Return a verdict on an abnormal EEG, which blames nothing that illness may have caused."""
    declined = illness.true_reasons(verdict.declined, verdict.model.name)
    return replace(verdict, declined=declined, warned=illness.without_blame(verdict.warned))


def _entry(verdict: Verdict, door: Door) -> ModelVerdict:
    estimate, model = None if verdict.declined else verdict.estimate, verdict.model
    kept = next((found.value for found in verdict.warned if found.code == "cleaning_decides"), None)
    low, high = map(settled, estimate.interval if estimate else (0, 1))
    score = settled(estimate.score) if estimate else None
    return {
        "model": model.name,
        "model_id": model_id(model),
        "status": "scored" if estimate else "no_score",
        "score": score,
        "interval": [low, high] if estimate else None,
        "threshold": model.threshold,
        "flagged": None if score is None else bool(score >= model.threshold),
        "borderline": bool(low <= model.threshold <= high) if estimate else None,
        "score_if_kept": settled(kept) if kept is not None else None,
        "electrodes": list(model.extraction.electrodes) if estimate else [],
        "stand_ins": dict(model.extraction.settings.get("stand_ins", {})),
        "clean_seconds": round(verdict.clean_seconds, 3),
        **stated(verdict.declined, verdict.warned, door),
    }
