"""Every candidate for the default model that was counted, and what choosing among them costs.

A first exploration, of which there is no count, gave the shipped one. Add to these lists whatever
is tried next, and never take one away: the manual gives their length.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmci.core.caps import CAPS
from rtmci.core.electrodes import positions
from rtmci.core.signal import Array
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.spectrum import Band, above_background, decibels, level, within
from rtmci.dsp.windows import Windower
from rtmci.formats.visit import Visit
from rtmci.methods.recipe import Recipe
from rtmci.methods.slowing.features import GROUPS, HZ, METHOD, peak_frequency, speed, theta_excess
from rtmci.methods.slowing.recipe import SlowingRecipe
from rtmci.training.cases import Reading
from rtmci.training.cohort import read_cohort
from rtmci.validation.dataset import Case, Dataset
from rtmci.validation.metrics import measure, summarise, widened
from rtmci.validation.parallel import run_all
from rtmci.validation.wording import Rows, figure

THETA, ALPHA, SLOW = (4, 7), (8, 13), (2, 7)
#: What holding up on other amplifiers means: the most of kyiv flagged, and the least AUC on ancona.
MOST_FLAGGED, LEAST_AUC = 3, 0.8


@dataclass
class Spectra:
    """The cleaned windows of a recording: (windows, sites, HZ), complex."""

    windows: NDArray[np.complex128]
    sites: Sequence[str]

    @cached_property
    def db(self) -> Array:
        return decibels(np.abs(self.windows) ** 2)

    def of(self, *sites: str) -> Array:
        """Decibels by window, averaged over these sites, a group's or else all."""
        wanted = GROUPS.get("".join(sites), sites) or self.sites
        return np.asarray(self.db[:, [site in wanted for site in self.sites]].mean(axis=1))

    def mean(self, *sites: str) -> Array:
        return np.asarray(self.of(*sites).mean(axis=0))

    @property
    def rhythm(self) -> Array:
        return above_background(HZ, self.mean("posterior"), (2, 3.5), (14, 24))

    @property
    def gradient(self) -> Array:
        return self.mean("posterior") - self.mean("central")

    def coherence(self, band: Band) -> float:
        part = self.windows[..., within(HZ, band)]
        part = part / np.sqrt((np.abs(part) ** 2).sum(axis=(1, 2), keepdims=True))
        cross = np.einsum("wcf,wdf->cd", part, part.conj())
        power = cross.diagonal().real
        return float(
            (np.abs(cross) ** 2 / power / power[:, None])[np.triu_indices(len(power), 1)].mean()
        )

    def local(self) -> "Spectra":
        """Each site against the mean of its three nearest."""
        points = positions(self.sites)
        nearest = np.argsort(-(points @ points.T).round(6), axis=1, kind="stable")[:, 1:4]
        return Spectra(self.windows - self.windows[:, nearest].mean(axis=2), self.sites)


def _contrast(db: Array, first: Band, second: Band) -> Array:
    return level(HZ, db, first) - level(HZ, db, second)


def _ratio(db: Array, first: Band, second: Band) -> Array:
    """Of summed power, as band ratios are usually taken."""
    above, below = (np.sum(10 ** (db[within(HZ, band)] / 10)) for band in (first, second))
    return decibels(np.asarray(above / below))


def _waxing(db: Array) -> float:
    return float(np.log(level(HZ, db, ALPHA).std() / level(HZ, db, THETA).std()))


FEATURES: dict[str, Callable[[Spectra], Any]] = {
    "theta": lambda s: theta_excess(HZ, s.mean("temporal")),
    "peak": lambda s: peak_frequency(HZ, s.mean("posterior")),
    "speed": lambda s: speed(HZ, s.gradient),
    "theta everywhere": lambda s: theta_excess(HZ, s.mean()),
    "theta, worse side": lambda s: max(
        float(theta_excess(HZ, s.mean(*side))) for side in (("T3", "T5"), ("T4", "T6"))
    ),
    "theta, local reference": lambda s: theta_excess(HZ, s.local().mean("temporal")),
    "relative theta": lambda s: _ratio(s.mean(), (4, 7.5), (2, 24)),
    "theta/alpha": lambda s: _ratio(s.mean("posterior"), (4, 7.5), ALPHA),
    "theta/alpha, untilted": lambda s: _contrast(s.rhythm, THETA, ALPHA),
    "theta/beta": lambda s: _contrast(s.mean("temporal"), THETA, (13, 24)),
    "theta coherence": lambda s: s.coherence(THETA),
    "alpha excess": lambda s: level(HZ, s.rhythm, ALPHA),
    "alpha height": lambda s: s.rhythm[within(HZ, ALPHA)].max(),
    "alpha gradient": lambda s: level(HZ, s.gradient, ALPHA),
    "alpha contrast": lambda s: _contrast(s.gradient, ALPHA, SLOW),
    "alpha coherence": lambda s: s.coherence(ALPHA) - s.coherence(SLOW),
    "alpha waxing": lambda s: _waxing(s.of("posterior")),
}
#: Weights of the standardised features; the first is shipped. Each feature is also tried alone.
CANDIDATES: list[dict[str, int]] = [
    {"theta": 2, "peak": -1, "speed": -1},
    {"theta": 4, "speed": -2, "peak": -1},
    {"theta": 2, "speed": -1},
    {"theta": 1, "alpha gradient": -1},
    {"theta": 2, "alpha gradient": -1},
    {"theta": 3, "alpha gradient": -1},
    {"theta": 2, "alpha gradient": -1, "peak": -1},
    {"theta": 3, "alpha gradient": -1, "peak": -1},
    {"theta": 4, "alpha gradient": -2, "peak": -1},
    {"theta": 2, "alpha gradient": -1, "alpha coherence": -1},
    {"theta": 2, "alpha gradient": -1, "alpha coherence": -1, "peak": -1},
    {"theta": 2, "alpha gradient": -1, "alpha waxing": -1},
    {"theta": 2, "alpha contrast": -1},
    {"theta": 4, "alpha contrast": -2, "peak": -1},
    {"relative theta": 1, "alpha gradient": -1},
    {"theta/alpha": 1, "peak": -1},
    *({name: 1} for name in FEATURES),
]


def title(candidate: dict[str, int]) -> str:
    terms = (
        f"{'-' if weight < 0 else '+'} {f'{abs(weight)} ' * (abs(weight) > 1)}{name}"
        for name, weight in candidate.items()
    )
    return " ".join(terms).removeprefix("+ ")


def _case(visit: Visit, cap: str) -> Case:
    recording, sites = Reading().open(visit), CAPS[cap].electrodes
    cleaner, sfreq = eeg_frontend(recording.info, sites, {}, "closed"), recording.info.sfreq
    cleaner.begin("rest")
    windower, parts = Windower(round(2 * sfreq), sfreq), []
    for piece in cleaner.push(recording.read(0, recording.n_samples)) + cleaner.end():
        if piece is None:
            windower.cut()
        else:
            parts.append(windower.push(piece))
    windows = np.concatenate(parts)
    windows -= windows.mean(axis=-1, keepdims=True)
    spectra = np.fft.rfft(windows * np.hanning(windower.size + 1)[:-1])[..., : len(HZ)]
    each = Spectra(spectra, sites)
    features = np.array([feature(each) for feature in FEATURES.values()], dtype=float)
    return Case(visit, features, features[None])


def _dataset(folder: Path, cap: str) -> Dataset:
    visits = [visit for visit in read_cohort(folder).visits if visit.label in ("A", "C")]
    cases = run_all(_case, [(visit, cap) for visit in visits], f"Candidates on {folder.name}")
    y = np.array([visit.label == "A" for visit in visits])
    return Dataset(tuple(cases), y, tuple(FEATURES), METHOD.extraction())


def _auc(data: Dataset, scores: Array) -> float:
    return measure(data.y, scores, scores > 0, data.groups)["auc"]


def _trial(
    candidate: dict[str, int], sets: Sequence[Dataset], train: Sequence[int]
) -> dict[str, Any]:
    """Fitted on these people of ahepa: everybody's scores, and the figures a choice may use."""
    home, home16, kyiv, ancona = sets
    recipe = SlowingRecipe()
    recipe.index = np.array([candidate.get(name, 0.0) for name in FEATURES])
    fit = recipe.fit_all(home.take(train))
    scores = fit.score(fit.decisions(home))
    return {
        "scores": scores,
        "flagged": scores >= fit.threshold,
        "ahepa": _auc(home.take(train), scores[list(train)]),
        "kyiv": int((fit.score(fit.decisions(kyiv)) >= fit.threshold).sum()),
        "ancona": _auc(ancona, recipe.fit(home16.take(train)).decisions(ancona)),
    }


def _fold(sets: Sequence[Dataset], train: Sequence[int]) -> list[dict[str, Any]]:
    return [_trial(candidate, sets, train) for candidate in CANDIDATES]


def _travels(trial: dict[str, Any]) -> bool:
    return bool(trial["kyiv"] <= MOST_FLAGGED and trial["ancona"] >= LEAST_AUC)


def compare(cohorts: Path) -> dict[str, Any]:
    """Leave-one-out figures of each candidate, and of two ways to choose one within each fold."""
    wanted = (("ahepa", "cap19"), ("ahepa", "cap16"), ("kyiv", "cap19"), ("ancona", "cap16"))
    sets = [_dataset(cohorts / name, cap) for name, cap in wanted]
    home, everybody = sets[0], list(range(len(sets[0])))
    trains = [[case for case in everybody if case != out] for out in everybody]
    *folds, whole = run_all(_fold, [(sets, train) for train in (*trains, everybody)], "Folds")

    def held_out(chosen: Sequence[dict[str, Any]]) -> dict[str, Any]:
        scores, flagged = (
            np.array([trial[key][out] for out, trial in enumerate(chosen)])
            for key in ("scores", "flagged")
        )
        shipped = sum(trial is fold[0] for trial, fold in zip(chosen, folds, strict=True))
        found = widened(summarise(home.y, scores, flagged, home.groups), Recipe.widening)
        return found | {"shipped": shipped}

    return {
        "each": {
            title(candidate): held_out([fold[index] for fold in folds])
            | {key: whole[index][key] for key in ("kyiv", "ancona")}
            for index, candidate in enumerate(CANDIDATES)
        },
        "best at home": held_out([max(fold, key=lambda t: t["ahepa"]) for fold in folds]),
        "best that travels": held_out(
            [max(fold, key=lambda t: (_travels(t), t["ahepa"])) for fold in folds]
        ),
    }


def tables(choice: dict[str, Any]) -> dict[str, Rows]:
    """Return what ``compare`` found as the tables of docs/validation.md."""
    rules = {
        "best at home": "Highest AUC on the fold's training people",
        "best that travels": "The same, preferring those that hold up on `kyiv` and `ancona`",
    }
    chosen = [[f"Choice among {len(CANDIDATES)}", "AUC", "Accuracy", "Folds choosing ours"]]
    for key, rule in rules.items():
        found = choice[key]
        folds = f"{found['shipped']} of {found['n']}"
        chosen.append([rule, figure(found, "auc"), figure(found, "accuracy"), folds])
    each = [["Candidate", "`ahepa` AUC", "Accuracy", "`kyiv` flagged", "`ancona` AUC"]]
    for name, c in sorted(choice["each"].items(), key=lambda item: -item[1]["auc"]):
        shown = f"**{name}** (shipped)" if name == title(CANDIDATES[0]) else name
        numbers = f"{c['auc']:.3f} {c['accuracy']:.0%} {c['kyiv']} {c['ancona']:.2f}"
        each.append([shown, *numbers.split()])
    return {"choice": chosen, "candidates": each}
