"""Each recording through each version's cleaning once, for training and for scoring alike."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache as remembered
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import rtmci
from rtmci.core.extraction import Extraction
from rtmci.core.signal import Eyes, StreamInfo
from rtmci.core.timeline import Block
from rtmci.dsp.settings import pinned
from rtmci.formats import Recording
from rtmci.formats.visit import Visit
from rtmci.methods.slowing.features import METHOD
from rtmci.methods.slowing.recipe import SlowingRecipe
from rtmci.models.model import Model
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.checks import signal_problems
from rtmci.pipeline.details import profile
from rtmci.pipeline.extractor import Extractor
from rtmci.pipeline.scorer import Scorer, Verdict
from rtmci.training import cache
from rtmci.training.cases import Reading
from rtmci.training.cohort import Cohort, LeftOut
from rtmci.training.study import Study
from rtmci.validation.dataset import Case, Dataset
from rtmci.validation.parallel import run_all

T = TypeVar("T")
#: The code on which a streamed recording depends. The checks come later, and may change freely.
STREAMING = (
    *("rtmci/dsp/*", "rtmci/methods/base", "rtmci/methods/slowing/features"),
    *("rtmci/pipeline/blocks", "rtmci/pipeline/extractor", "rtmci/validation/jackknife"),
    "tools/rebuild/streams",
)


@remembered
def _digest(code: tuple[str, ...]) -> str:
    root = Path(rtmci.__file__).parents[1]
    return cache.key([f.read_text("utf-8") for p in code for f in sorted(root.glob(f"{p}.py"))])


def kept(make: Callable[[], T], visit: Visit, code: tuple[str, ...], *settings: Any) -> T:
    """Return what ``make`` gives, from the user's own cache while nothing named here changes."""
    files = [(str(file.resolve()), file.stat().st_mtime_ns) for file in visit.files]
    path = cache.folder() / f"{cache.key(files, _digest(code), settings)}.npz"
    if (stored := cache.fetch(path)) is None:
        stored = {"pickle": np.frombuffer(pickle.dumps(make()), np.uint8)}
        cache.store(path, stored)
    result: T = pickle.loads(stored["pickle"].tobytes())
    return result


@dataclass(frozen=True)
class Streamed:
    """An extractor that a whole recording has gone through."""

    info: StreamInfo
    extractor: Extractor
    blocks: Sequence[Block]

    @classmethod
    def of(cls, recording: Recording, extraction: Extraction) -> "Streamed":
        extractor = Extractor(recording.info, extraction)
        router = Router(recording.info, [extractor])
        for chunk in recording.chunks():
            router.push(chunk)
        router.end()
        return cls(recording.info, extractor, tuple(router.timeline.blocks))

    def verdict(self, model: Model) -> Verdict:
        """Return what ``rtmci score`` would say with a model of the same extraction."""
        scorer = Scorer(self.info, model)
        scorer.extractor = self.extractor
        return scorer.verdict(self.blocks)


def streamed(visit: Visit, extraction: Extraction, eyes: Eyes | None = None) -> Streamed:
    """Stream a visit, or find it in the cache; ``eyes`` overrules what its files say."""
    recording = Reading(eyes=eyes).open(visit)
    read = (
        vars(extraction),
        recording.info.channels,
        [(m.sample, m.text) for m in recording.markers],
    )
    return kept(lambda: Streamed.of(recording, extraction), visit, STREAMING, *read)


def _case(found: Case, extraction: Extraction) -> Case | LeftOut:
    visit, recipe = found.visit, SlowingRecipe()
    extractor = streamed(visit, extraction).extractor
    if extractor.buffer.seconds < recipe.clean_seconds:
        return LeftOut(visit.name, visit.label, "Too little clean signal.")
    if problems := signal_problems(found.info, extractor):
        return LeftOut(visit.name, visit.label, problems[0])
    features, extras = extractor.buffer.features(), recipe.extras(extractor.buffer, _never)
    return replace(
        found, features=features, rows=features[None], extras=extras, profile=profile(extractor)
    )


def _never(_: Any) -> Any:
    raise AssertionError("slowing extracts its features once.")


def study_on(sites: Sequence[str], cohort: Cohort, found: Sequence[Case]) -> Study:
    """Return the study that ``rtmci train`` would make of these cases of the labels A and C."""
    extraction = replace(METHOD.extraction(sites), cleaning=pinned(METHOD.cleaning))
    done = run_all(_case, [(each, extraction) for each in found], f"{len(sites)} sites")
    cases = tuple(each for each in done if isinstance(each, Case))
    y = np.array([case.visit.label == "A" for case in cases])
    names = tuple(METHOD.buffer(sites, 2 * METHOD.bandwidth, {}).names)
    left_out = tuple(each for each in done if isinstance(each, LeftOut))
    chosen = replace(cohort.select(["A"], ["C"]), left_out=left_out)
    return Study(chosen, Dataset(cases, y, names, extraction))
