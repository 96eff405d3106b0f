"""One method's way from a stream to features: the same live, in replay and in training."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from itertools import groupby

import numpy as np

from rtmci.core.demographics import UNKNOWN, Demographics
from rtmci.core.errors import UnsuitableError
from rtmci.core.extraction import Extraction, feature_columns
from rtmci.core.findings import Finding
from rtmci.core.heap import keep_heap
from rtmci.core.markers import KEEP, Marker
from rtmci.core.signal import Array, StreamInfo
from rtmci.core.timeline import Block
from rtmci.dsp.cleaning import STATE_JUDGED, Cleaner, cleaner_of
from rtmci.dsp.frontend import Pieces
from rtmci.formats.recording import Recording
from rtmci.methods.base import Companion, FeatureBuffer
from rtmci.methods.registry import get_method
from rtmci.pipeline.blocks import Consumer, Router

#: Called with a block's name and the statistics of new windows, (n, ...).
WindowSink = Callable[[str, Array], None]


class CompanionConsumer:
    """A companion as a consumer of blocks and a listener to markers."""

    def __init__(self, companion: Companion) -> None:
        self._companion = companion

    def begin(self, block: Block) -> None:
        self._companion.begin(block.name, block.kind, block.eyes)

    def notice(self, marker: Marker) -> None:
        self._companion.notice(marker)

    def locate(self, sample: int) -> None:
        self._companion.locate(sample)

    def push(self, data: Array) -> None:
        self._companion.push(data)

    def cut(self) -> None:
        self._companion.cut()

    def end(self) -> None:
        self._companion.end()


class CleanerListener:
    """Tells a cleaner where in the stream it is, and which stretches a reader wants kept."""

    def __init__(self, cleaner: Cleaner) -> None:
        self._cleaner = cleaner

    def notice(self, marker: Marker) -> None:
        if marker.label == KEEP and (samples := marker.fields.get("samples", "")).isdecimal():
            self._cleaner.keep(marker.sample or 0, (marker.sample or 0) + int(samples))

    def locate(self, sample: int) -> None:
        self._cleaner.locate(sample)

    def _ignore(self, *_: object, **__: object) -> None:
        """The signal itself reaches the cleaner through its extractor."""

    begin = push = cut = end = _ignore


class Extractor:
    """Feeds the rests of the right eye state through a front end into a feature buffer.

    Whoever routes blocks to it must route them to its ``companions`` too. ``withheld_sink`` gets
    the windows of the stretches that were left out as drowsiness or open eyes. ``names`` are the
    features that a model asks for, by default all that the method gives.
    """

    def __init__(
        self,
        info: StreamInfo,
        extraction: Extraction,
        sink: WindowSink | None = None,
        withheld_sink: WindowSink | None = None,
        names: Sequence[str] = (),
    ) -> None:
        keep_heap()
        self.extraction, self.method = extraction, get_method(extraction.method)
        if info.sfreq < 2 * self.method.bandwidth:
            fact = (
                f"{info.name} is sampled at {info.sfreq:g} Hz, but {self.method.name} uses "
                f"frequencies up to {self.method.bandwidth:g} Hz. Record at "
                f"{2 * self.method.bandwidth:g} Hz or more."
            )
            raise UnsuitableError(Finding("low_rate", fact, info.sfreq))
        self.frontend = self.method.frontend(info, extraction)
        settings = {**self.method.settings, **extraction.settings}
        new = partial(self.method.buffer, self.frontend.names, self.frontend.sfreq, settings)
        self.buffer = new()
        self.names = names or self.buffer.names
        self._columns = feature_columns(self.names, self.buffer.names, self.method.name)
        self._companion = companion = self.buffer.companion(info, extraction)
        self.companions: list[Consumer] = [CompanionConsumer(companion)] if companion else []
        self._sink, self._withheld_sink = sink, withheld_sink
        self._withheld: Pieces = []
        self._withheld_buffer = new() if withheld_sink else None
        self._inclusive: FeatureBuffer | None = None
        if cleaner := cleaner_of(self.frontend):
            self.companions.append(CleanerListener(cleaner))
            if cleaner is self.frontend and not cleaner.settings["ica"]:
                cleaner.withheld = self._withheld
        self._block: str | None = None

    def select(self, features: Array) -> Array:
        """Return those of the buffer's features, along the last axis, that are in ``names``."""
        return features.take(self._columns, axis=-1)

    def takes(self, block: Block) -> bool:
        return block.kind == "rest" and self.extraction.eyes in (None, block.eyes)

    def begin(self, block: Block) -> None:
        if self.takes(block):
            self._block = block.name
            self.frontend.begin(block.name)
            for buffer in filter(None, (self.buffer, self._inclusive, self._withheld_buffer)):
                buffer.begin(block.name)

    def push(self, data: Array) -> None:
        if self._block is not None:
            self._feed(self._block, self.frontend.push(data))

    def cut(self) -> None:
        if self._block is not None:
            self._feed(self._block, self.frontend.cut())

    def end(self) -> None:
        if self._block is not None:
            self._feed(self._block, self.frontend.end())
        self._block = None

    def inclusive(self) -> FeatureBuffer | None:
        """Return the buffer as if nothing had been left out as drowsiness or open eyes.

        It is None if nothing was.
        """
        cleaner = cleaner_of(self.frontend)
        if not cleaner or not set(cleaner.summary.left_out) & set(STATE_JUDGED):
            return None
        return self._inclusive

    def _feed(self, block: str, pieces: Pieces) -> None:
        if not self._inclusive and any(piece is not None for piece in self._withheld):
            shared = {id(part): part for part in (self._companion, self.buffer.person)}
            self._inclusive = deepcopy(self.buffer, shared)
        _fill(self.buffer, block, pieces, self._sink)
        if self._inclusive:
            pairs = zip(pieces, self._withheld, strict=True)
            everything = [piece if extra is None else extra for piece, extra in pairs]
            _fill(self._inclusive, block, everything, None)
            if self._withheld_buffer:
                _fill(self._withheld_buffer, block, self._withheld, self._withheld_sink)
        self._withheld.clear()


def _fill(buffer: FeatureBuffer, block: str, pieces: Pieces, sink: WindowSink | None) -> None:
    for _, group in groupby(pieces, key=lambda piece: piece is None):
        run = [piece for piece in group if piece is not None]  # joined, they cost less
        values = buffer.push(np.hstack(run) if len(run) > 1 else run[0]) if run else buffer.cut()
        if sink and len(values):
            sink(block, values)


def extract(
    recording: Recording,
    extraction: Extraction,
    sink: WindowSink | None = None,
    demographics: Demographics = UNKNOWN,
    names: Sequence[str] = (),
) -> Extractor:
    """Run a whole recording that has block markers through one extractor."""
    extractor = Extractor(recording.info, extraction, sink, names=names)
    extractor.buffer.person = vars(demographics)
    router = Router(recording.info, [extractor, *extractor.companions])
    for chunk in recording.chunks():
        router.push(chunk)
    router.end()
    return extractor
