"""What the API returns: results, evaluations and models that show and write themselves."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rtmci.core import results
from rtmci.core.errors import RtmciError
from rtmci.core.installation import how_to_install
from rtmci.core.remedies import Door
from rtmci.core.stored_findings import reworded
from rtmci.models import model
from rtmci.models.file import model_id, save_model
from rtmci.session.files import ScoringJob

if TYPE_CHECKING:
    import pandas

    from rtmci.methods.analysis import Section


def import_pandas() -> Any:
    try:
        import pandas
    except ImportError as error:
        raise RtmciError(
            f"This needs pandas, which is not installed. {how_to_install('pandas')}"
        ) from error
    return pandas


def _fields_of(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


class Result(results.Result):
    """The outcome of a screening. ``to_dict`` gives its JSON form, and ``from_dict`` reads that.

    Attributes
    ----------
    status : {"scored", "no_score"}
    score : float or None
        From 0 to 1, higher for more like the model's patients.
    interval : tuple of float, or None
        Where 95% of scores from as much signal again should fall.
    flagged, borderline : bool or None
        Whether the score reaches ``threshold``, and whether the interval holds it.
    reasons, warnings : list of str
        Why there is no score, and what to bear in mind. The manual lists the other fields.

    Examples
    --------
    >>> rtmci.score("rest.edf", eyes="closed").write_report("rest.html")
    """

    __slots__ = ("_job",)  # a slot, as the JSON form is made from the instance's dictionary

    @classmethod
    def _of(cls, result: results.Result, job: ScoringJob | None = None) -> Self:
        made = cls(**_fields_of(result))
        object.__setattr__(made, "_job", job)
        return made

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle leaves the recording behind."""
        return dict(vars(self))

    def write_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the HTML report, and return its path."""
        from rtmci.report.writing import write_report

        return write_report(self, Path(path), getattr(self, "_job", None))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return one row, with the columns of ``rtmci results``."""
        return Results([self]).to_pandas()

    def _repr_html_(self) -> str:
        from rtmci.report.notebook import result_html

        return result_html(self)


class Results(list[Result]):
    """A list of results that shows itself as a table."""

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each result, with the columns of ``rtmci results``."""
        from rtmci.publish.rows import columns_of, result_row

        rows = [result_row(result) for result in self]
        return import_pandas().DataFrame(rows, columns=columns_of(rows))

    def _repr_html_(self) -> str:
        from rtmci.report.notebook import results_html

        return results_html(self)


class Evaluation:
    """How well a method or a model did on people whom it had not seen.

    Each key of ``rtmci evaluate --json`` is an attribute.

    Attributes
    ----------
    n : int
        The number of people.
    auc, accuracy, sensitivity, specificity : float or None
        Fractions; None where undefined.
    intervals : dict
        The 95% interval of each figure.
    scores : list of dict
        Each recording's held-out score.
    left_out, warnings : list
        Who could not be used, and what to bear in mind.

    Examples
    --------
    >>> found = rtmci.evaluate("cohort", method="slowing", positive="A", negative="C")
    >>> found.auc, found.intervals["auc"]
    """

    def __init__(
        self, record: Mapping[str, Any], sections: Callable[[], "Sequence[Section]"]
    ) -> None:
        self._record, self._sections = results.plain(record), sections
        self._in_python = self._reasons("python")
        self._record |= self._reasons("terminal")

    def _reasons(self, door: Door) -> dict[str, Any]:
        return {
            key: [row | {"reason": reworded(row["reason"], door)} for row in self._record[key]]
            for key in ("left_out", "declined")
            if key in self._record
        }

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._record:
            raise AttributeError(f"This evaluation has no {name!r}.")
        return self._in_python.get(name, self._record[name])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._record]

    def __repr__(self) -> str:
        from rtmci.report.wording import evaluation_text

        return evaluation_text(self._record)

    def _repr_html_(self) -> str:
        from rtmci.report.notebook import evaluation_html

        return evaluation_html(self._record)

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return dict(results.plain(self._record))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each recording: its label, held-out score and flag."""
        return import_pandas().DataFrame(self.scores)

    def write_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the HTML report, with the method's own analyses, and return its path."""
        from rtmci.core.files import write_whole
        from rtmci.report.evaluation import evaluation_page

        target = Path(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, evaluation_page(self._record, self._sections()))
        return target


class Model(model.Model):
    """A model to pass as ``model=``. ``train``, ``calibrate`` and ``load_model`` give it.

    Attributes
    ----------
    name, id : str
        What results call it, and the digest of its content that they give as ``model_id``.
    threshold : float
        The score from which it flags.
    card : dict
        Whom it learned from, how well it did, and its limits.
    evaluation : Evaluation or None
        From ``train``: the nested validation, with who was left out.
    calibration_record : dict or None
        From ``calibrate``: what ``rtmci calibrate --json`` prints.

    Examples
    --------
    >>> rtmci.train("cohort", positive="A", negative="C", name="ours").save("ours.rtmci")
    """

    __slots__ = ("_origin",)  # a slot, as the file is made from the instance's dictionary

    @classmethod
    def _of(cls, made_from: model.Model, origin: Evaluation | dict[str, Any] | None = None) -> Self:
        made = cls(**_fields_of(made_from))
        object.__setattr__(made, "_origin", origin)
        return made

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"<rtmci.Model {self.name} {self.id}: {self.extraction.method}>"

    def _repr_html_(self) -> str:
        from rtmci.report.notebook import model_html

        return model_html(self)

    @property
    def id(self) -> str:
        return model_id(self)

    @property
    def evaluation(self) -> Evaluation | None:
        origin = getattr(self, "_origin", None)
        return origin if isinstance(origin, Evaluation) else None

    @property
    def calibration_record(self) -> dict[str, Any] | None:
        origin = getattr(self, "_origin", None)
        return origin if isinstance(origin, dict) else None

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model file, and return its path."""
        save_model(self, Path(path))
        return Path(path)
