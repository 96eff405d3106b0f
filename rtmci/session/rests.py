"""Counts a rest's clean seconds as a model's cleaning judges them, and says when it is sure."""

from rtmci.core.timeline import Block
from rtmci.dsp.cleaning import FrameUse, cleaner_of
from rtmci.pipeline.pipeline import Pipeline
from rtmci.pipeline.scorer import Scorer
from rtmci.protocol.spec import Rest

#: The cleaning judges a frame some seconds after it came. It holds signal back for longer only
#: when it has yet to see any that is sound.
_LAG_SECONDS = 20.0


class _CleanTime:
    """The seconds of one block that a model's windows can cover."""

    def __init__(self, scorer: Scorer, log: list[FrameUse]) -> None:
        buffer = scorer.extractor.buffer
        self._log, self._sfreq = log, scorer.info.sfreq
        self._window = buffer.windower.size / buffer.sfreq
        self._step = buffer.windower.step / buffer.sfreq
        self._before = self._run = 0.0
        self._broken = False

    def _covered(self) -> float:
        further = self._run - self._window + 1e-6
        return 0.0 if further < 0 else self._window + further // self._step * self._step

    def seconds(self, heard: float) -> float:
        """Until something is lost, signal that is yet to be judged is taken to be clean."""
        for frame in self._log:
            self._run += 0.0 if frame.left_out else frame.samples / self._sfreq
            if frame.left_out or frame.samples < round(self._sfreq):  # a gap cuts a frame short
                self._before, self._run, self._broken = self._before + self._covered(), 0.0, True
        self._log.clear()
        if not self._broken and heard - self._run <= _LAG_SECONDS:
            return heard
        return min(heard, self._before + self._covered())


class RestCounter:
    """Judges a pipeline's open rest by the first model that takes it. Ask at least once a second.

    Where no model does, or the model has no cleaning, all that was heard counts.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._block: Block | None = None
        self._time: _CleanTime | None = None
        self._judged: tuple[float, bool] | None = None

    def _scorer(self) -> Scorer | None:
        block = self._pipeline.router.block
        scorer = self._pipeline.scorer_of(block) if block else None
        if block is not self._block:
            self._block, self._time, self._judged = block, None, None
            if scorer and (cleaner := cleaner_of(scorer.extractor.frontend)):
                cleaner.log = []
                self._time = _CleanTime(scorer, cleaner.log)
        return scorer

    def clean_seconds(self, heard: float) -> float:
        """Return how many of the seconds ``heard`` in the open block are clean."""
        self._scorer()
        return self._time.seconds(heard) if self._time else heard

    def sure(self, rest: Rest) -> bool:
        """Whether a rest may end early: neither the interval nor the cleaning leaves a doubt."""
        scorer = self._scorer()
        if not scorer or rest.min_seconds is None or scorer.clean_seconds < rest.min_seconds:
            return False
        if not self._judged or self._judged[0] != scorer.clean_seconds:
            found, threshold = scorer.estimate(), scorer.model.threshold
            sure = found is not None and not found.interval[0] <= threshold <= found.interval[1]
            sure = sure and not (found and scorer.cleaning_decides(found))
            self._judged = scorer.clean_seconds, sure
        return self._judged[1]
