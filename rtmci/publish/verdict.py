"""The one view of a verdict, for the terminal, reports, notebooks, tables and pages."""

import re
from collections.abc import Sequence
from typing import Any

from rtmci.core.card import DEMENTIA_SLOWING
from rtmci.core.records import BriefVerdict, FailedCheck
from rtmci.core.remedies import Door
from rtmci.core.results import Result, decimals
from rtmci.core.stored_findings import recognise, reworded
from rtmci.pipeline.checks import CHECKS

#: The warnings that what was scored may not be rest. They bear on every model.
_OF_THE_SIGNAL = ("rest_in_doubt", "notes_unplaced")
#: The warnings that stand beside their model's verdict, and so not among the others.
_CAVEATS = ("cleaning_decides", "slowing_varies", "open_eyes_model")
#: The warnings with which results asked for a reader before they had ``needs_reading``.
_TO_BE_READ = {"cleaning_decides", "slowing_varies"}
READ = "Have the EEG read"
_READ_MEANS = (
    f'"{READ}" means that a doctor who reads EEGs should look at the recording. A low or missing '
    "score is no reassurance then. It is not a diagnosis: the cause may be harmless."
)
NOT_EXAMINED = "The background was not examined."
_NO_SCORE = "This says nothing about the person's health, good or bad."
_FLAGGED = (
    "A flag is not a diagnosis: healthy people can be flagged. Only a clinician can say more."
)
_NOT_NO_MCI = 'It does not mean "no MCI": resting {} is often normal in mild cognitive impairment.'
NOT_FLAGGED = f"Not flagged means no slowing like that of dementia. {_NOT_NO_MCI.format('EEG')}"
_UNDER_THRESHOLD = f"Not flagged means only a score under this model's threshold. {_NOT_NO_MCI}"
#: The cards of releases up to 0.3 called two cohorts by their folders.
_FOLDERS = re.compile(r"kyiv and kelantan(.*?\.) Each of the two.*")


def numbers(score: float, interval: Sequence[float], threshold: float) -> dict[str, str]:
    """Return the three as text, with the decimals that show a score under its threshold."""
    places = decimals(score, threshold)
    own, low, high, limit = (f"{each:.{places}f}" for each in (score, *interval, threshold))
    return {"score": own, "interval": f"{low} to {high}", "threshold": limit}


def _warned(checks: Sequence[FailedCheck], warnings: Sequence[str]) -> dict[str, str]:
    """Return each warning's code by its text. Results from before 0.3 hold only the texts."""
    codes = {check["text"]: check["code"] for check in checks}
    return {text: codes.get(text) or recognise(text, "").code for text in warnings}


class VerdictView:
    """One model's verdict as text. Without a score, its numbers are empty.

    ``warned`` has the code of each of its warnings. Where the EEG is ``to_read``, that is its
    ``word``, and the model's own comes ``aside``.
    """

    def __init__(
        self, verdict: BriefVerdict, warned: dict[str, str] | None = None, to_read: bool = False
    ) -> None:
        self.warned, self.to_read, self.aside = warned or {}, to_read, ""
        score, ends, limit = verdict["score"], verdict["interval"], verdict["threshold"]
        self.model, self.flagged = verdict["model"] or "", verdict["flagged"]
        self.scored = self.borderline = False
        self.numbers = dict.fromkeys(["score", "interval", "threshold"], "")
        if score is not None and ends and limit is not None:
            self.scored, self.borderline = True, ends[0] <= limit <= ends[1]
            self.numbers = numbers(score, ends, limit)
        self.word = "No score" if not self.scored else "Flagged" if self.flagged else "Not flagged"
        self.tone = "no_score" if not self.scored else "flagged" if self.flagged else "clear"
        self.outcome = self.word.lower() + ", borderline" * self.borderline
        if to_read:
            self.word, self.aside, self.tone = READ, self.word.lower(), "read"
            self.outcome = f"have the EEG read ({self.outcome})"
        #: The sentences without which the verdict would mislead.
        self.caveats = [
            CHECKS[code].found(model=self.model).text if code == "open_eyes_model" else text
            for text, code in self.warned.items()
            if self.scored and code in _CAVEATS
        ]
        self.caveats = list(dict.fromkeys(self.caveats))

    @property
    def figures(self) -> str:
        """Such as ``0.30 (0.21 to 0.44)``."""
        return "{score} ({interval})".format(**self.numbers) if self.scored else ""

    @property
    def summary(self) -> str:
        """Such as ``0.30 (0.21 to 0.44), not flagged``, and then any caveats."""
        parts = [self.figures, self.outcome]
        first = ", ".join(filter(None, parts[::-1] if self.to_read else parts))
        return " ".join([f"{first}.", *self.caveats])

    @property
    def line(self) -> str:
        """The score against its threshold, as at a terminal."""
        lead = f"{READ.upper()}; " * self.to_read
        if not self.scored:
            return f"{lead}no score"
        side = "FLAGGED: at or above" if self.flagged else "not flagged: below"
        doubt = " (borderline: the interval includes it)" * self.borderline
        limit = self.numbers["threshold"]
        return f"{lead}score {self.figures}, {side} the threshold of {limit}{doubt}"


class ResultView(VerdictView):
    """A result's headline verdict, with all that is said beside it, worded for a ``door``.

    ``others`` are the other models' verdicts, and ``first`` that from before a review.
    """

    def __init__(self, result: Result, door: Door = "page") -> None:
        self._result, self._door = result, door
        self._warned = _warned(result.checks, result.warnings)
        each = [_warned(entry["checks"], entry["warnings"]) for entry in result.models]
        # A result's warnings include those of its other models.
        own = each[0] if each else self._warned
        asked = result.score is not None and not _TO_BE_READ.isdisjoint(own.values())
        super().__init__(result.verdict, own, result.needs_reading or asked)
        found = result.background["findings"] if result.background else []
        self.caveats[:0] = [each["text"] for each in found if each["needs_reading"]]
        #: What a reader would remark on in the background, though it needs no reading.
        self.findings = [each["text"] for each in found if not each["needs_reading"]]
        has_eeg = result.modality == "EEG" and (self.scored or result.seconds > 0)
        self.unexamined = has_eeg and result.needs_reading is None
        self.caveats += [NOT_EXAMINED] * self.unexamined
        self.others = list(map(VerdictView, result.models[1:], each[1:]))
        first = result.review and result.review["first"]
        self.first = VerdictView(first, None, bool(first.get("needs_reading"))) if first else None
        for text, code in list(self._warned.items()):
            if code in _OF_THE_SIGNAL and self.scored:
                self.caveats.append(reworded(text, door))
                del self._warned[text]
            elif code == "notes_not_understood" and self.flagged:
                self.caveats.append(f"{reworded(text, door)} A note may tell of sleep or a drug.")
                del self._warned[text]

    @property
    def title(self) -> str:
        if not self.scored:
            return f"{READ} (no score)" if self.to_read else self.word
        score = self.numbers["score"]
        if self.to_read:
            return f"{READ} (score {score}: {self.aside}{', borderline' * self.borderline})"
        return f"Score {score}: {self.outcome}"

    @property
    def meaning(self) -> str:
        """What the verdict does and does not mean. Only a model of dementia speaks of that."""
        if self.to_read:
            return _READ_MEANS
        if not self.scored or self.flagged:
            return _FLAGGED if self.scored else _NO_SCORE
        if self._result.details.get("finds") == DEMENTIA_SLOWING:
            return NOT_FLAGGED
        return _UNDER_THRESHOLD.format(self._result.modality)

    @property
    def explanation(self) -> list[str]:
        """The meaning, and then the score against its threshold."""
        against = (
            "The score is {} the threshold of {threshold}. More signal from the same sitting would "
            "most likely score from {interval}."
        ).format("at or above" if self.flagged else "below", **self.numbers)
        doubt = " That range includes the threshold, so the outcome is borderline."
        return [self.meaning, *[against + doubt * self.borderline] * self.scored]

    @property
    def reasons(self) -> list[str]:
        return [reworded(text, self._door) for text in self._result.reasons]

    @property
    def warnings(self) -> list[str]:
        """The warnings that are not among the caveats of a verdict."""
        texts = (text for text, code in self._warned.items() if code not in _CAVEATS)
        return [reworded(text, self._door) for text in texts]

    def warnings_of(self, other: VerdictView) -> list[str]:
        """Return those of the ``warnings`` that only another model gave."""
        own = tuple(reworded(text, self._door) for text in other.warned if text not in self.warned)
        return [text for text in self.warnings if text.endswith(own)]

    @property
    def limits(self) -> list[str]:
        """What the model's card says that it cannot tell, less what a warning has said."""
        said = (reworded(text, self._door) for text in self._result.details.get("limits", ()))
        texts = (text for text in said if text not in self.warnings)
        return [_FOLDERS.sub(r"two more cohorts without dementia\1", text) for text in texts]

    def for_list(self) -> dict[str, Any]:
        """Return what a page shows wherever it gives the verdict."""
        shown = {"word": self.word, "aside": self.aside, "outcome": self.outcome, "tone": self.tone}
        shown |= self.numbers
        states = {"needs_reading": self.to_read, "unexamined": self.unexamined}
        return {"shown": shown, "meaning": self.meaning, "caveats": self.caveats} | states

    def for_page(self) -> dict[str, Any]:
        """Return ``for_list``, with what a page adds where it has room."""
        every = [reworded(text, self._door) for text in self._result.warnings]
        said = {"reasons": self.reasons, "warnings": every}
        return self.for_list() | said | {"remarks": [*self.findings, *self.warnings]}
