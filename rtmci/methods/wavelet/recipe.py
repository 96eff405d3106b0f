"""Training ``wavelet``: choose regions by their coherence, then classify their markers' epochs."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from rtmci.core.card import Card
from rtmci.core.errors import RtmciError
from rtmci.core.extraction import Extraction
from rtmci.core.signal import Array, Labels, StreamInfo
from rtmci.meg.options import options_of
from rtmci.meg.regions import PUBLISHED_HYPER, REGIONS
from rtmci.methods.recipe import Option, Recipe
from rtmci.methods.wavelet.features import BANDS, MARKERS, METHOD, STRENGTHS
from rtmci.methods.wavelet.frontend import ADAPTATION, APPROXIMATE, SOURCES, offered
from rtmci.methods.wavelet.statistics import hyper_connected
from rtmci.models.steps import Step, decide, transform
from rtmci.validation.dataset import Dataset
from rtmci.validation.fit import Fit, PaperRun
from rtmci.validation.nested import Validation

GROUPS = ("hyper", "hypo", "all", "published-hyper", "published-hypo")
_REGIONS_HELP = f"whose markers to use: {', '.join(GROUPS)}"

_REPEATS, _TESTED_SHARE = 20, 0.05
#: Markers under this share of the weakest training recording's are of another unit, or no head.
_FLOOR = 0.2


def _group(text: str) -> str:
    if text.lower() in GROUPS:
        return text.lower()
    names = set(re.findall(r"[^\s,;]+", text.upper()))
    if not names or not names <= set(REGIONS):
        raise ValueError(
            f"{text!r} is not one of {', '.join(GROUPS)}, or a list from {','.join(REGIONS)}"
        )
    return ",".join(region for region in REGIONS if region in names)


def _components(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,3}", text):
        raise ValueError(f"{text!r} is not a whole number from 0 to 999")
    return int(text)


def by_person(data: Dataset, names: Sequence[str]) -> tuple[Array, Labels]:
    """Each person's mean of these features, and their label."""
    return data.by_person(data.x[:, [data.names.index(name) for name in names]])


def learned_hyper(data: Dataset) -> list[str]:
    """The hyper-connected regions of these people, the largest rise first."""
    return hyper_connected(*by_person(data, STRENGTHS))


def regions_of(group: str, hyper: Sequence[str]) -> list[str]:
    """The regions that ``--regions`` names, given the hyper-connected; all if that leaves none."""
    if group not in GROUPS:
        return _group(group).split(",")
    rising = PUBLISHED_HYPER if group.startswith("published") else hyper
    named = [r for r in REGIONS if group != "all" and (r in rising) == group.endswith("hyper")]
    return named or list(REGIONS)


class WaveletRecipe(Recipe):
    method = METHOD
    classifiers = ("svm", "quadratic-svm", "knn", "lda")
    accepts = (
        Option("regions", _REGIONS_HELP, "hyper", parse=_group, metavar="GROUP|LF,RT,..."),
        Option("markers", "the regions' mean, or each region's own", "mean", ("mean", "each")),
        Option("components", "how many of PCA; 0 for no PCA", 7, parse=_components, metavar="N"),
        Option(
            "sources", "where the regions' signals come from", choices=tuple(SOURCES), signal=True
        ),
    )
    procedure = (
        "regions chosen on everybody, then 10 s epochs split at random 95/5, twenty times, so "
        "that the people tested were also trained on; no PCA."
    )
    published: ClassVar[Mapping[str, float]] = {"knn": 0.9383}

    def extraction(self, electrodes: Sequence[str], infos: Sequence[StreamInfo]) -> Extraction:
        """Pins the kind of signal and of noise, so that the model declines any other."""
        best = Counter(kind for info in infos for kind in offered(info)[:1])
        sources = self.options["sources"] or max(SOURCES, key=lambda kind: best[kind])
        if not any(sources in offered(info) for info in infos):
            wanted = SOURCES[sources] if self.options["sources"] else " or ".join(SOURCES.values())
            raise RtmciError(f"No recording of the cohort gives {wanted}. Check with rtmci info.")
        usual = METHOD.extraction(electrodes if sources == "scalp" else ())
        measured = any(options_of(info).noise for info in infos)
        noise = "measured" if measured else "assumed"
        return replace(usual, settings={"sources": sources, "noise": noise})

    def steps(
        self, x: Array, y: Labels, regions: Sequence[str], components: int
    ) -> tuple[Step, ...]:
        """Pool the regions' markers, standardise them, reduce them by PCA and classify."""
        from sklearn.decomposition import PCA
        from sklearn.neighbors import KNeighborsClassifier
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        from rtmci.models.estimators import LinearDiscriminant, SupportVectorMachine
        from rtmci.models.export import export

        columns = np.flatnonzero(np.repeat(np.isin(REGIONS, regions), len(BANDS)))
        pooling = [Step("select", {"columns": columns})]
        if self.options["markers"] == "mean":
            weights = np.tile(np.eye(len(BANDS)), (len(regions), 1)) / len(regions)
            pooling.append(Step("linear", {"weights": weights, "bias": np.zeros(len(BANDS))}))
        x = transform(pooling, x)
        kept = min(components, x.shape[1], len(x) - 1)
        classifier = {
            "svm": SupportVectorMachine("distance"),
            "quadratic-svm": SupportVectorMachine("quadratic"),
            "knn": KNeighborsClassifier(3, algorithm="brute"),
            "lda": LinearDiscriminant(),
        }[self.classifier]
        reduction = [PCA(kept, svd_solver="full")] if kept else []
        fitted = make_pipeline(StandardScaler(), *reduction, classifier).fit(x, y)
        return (*pooling, *export(fitted))

    def _choices(self, data: Dataset) -> dict[str, Any]:
        hyper = learned_hyper(data)
        regions = regions_of(self.options["regions"], hyper)
        markers = len(BANDS) * (len(regions) if self.options["markers"] == "each" else 1)
        components = min(self.options["components"], markers)
        return {"hyper": hyper, "regions": regions, "components": components}

    def fit(self, data: Dataset) -> Fit:
        chosen, (x, y, _) = self._choices(data), data.rows()
        return Fit(self.steps(x, y, chosen["regions"], chosen["components"]), chosen)

    def paper(self, data: Dataset) -> PaperRun:
        chosen, (x, y, owner) = self._choices(data), data.rows()
        chosen["components"] = 0
        random = np.random.default_rng(self.seed)
        sides = [np.flatnonzero(y == side) for side in (False, True)]
        tested, decisions = [], []
        for _ in range(_REPEATS):
            draws = [random.permutation(s)[: max(1, round(_TESTED_SHARE * len(s)))] for s in sides]
            test = np.concatenate(draws)
            train = np.setdiff1d(np.arange(len(y)), test)
            steps = self.steps(x[train], y[train], chosen["regions"], chosen["components"])
            tested.append(test)
            decisions.append(decide(steps, x[test]))
        rows = np.concatenate(tested)
        people = data.groups[owner[rows]]
        return PaperRun(np.concatenate(decisions), y[rows], people, "windows", chosen)

    def norms(self, data: Dataset, fit: Fit) -> dict[str, Any]:
        """An amplitude cannot fall by many SDs, so the usual distance misses a far weaker one."""
        return {"floor": _FLOOR * data.x.min(axis=0) * np.isin(data.names, MARKERS)}

    def card(self, card: Card, validation: Validation) -> Card:
        sources = validation.data.extraction.settings["sources"]
        caveats = {"sphere": [APPROXIMATE], "scalp": [ADAPTATION]}.get(sources, [])
        return card | {"signal": SOURCES[sources], "limits": [*card["limits"], *caveats]}


RECIPE = WaveletRecipe
