"""Training, evaluating, calibrating and packing a cohort."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

from rtmci.api import cohorts
from rtmci.api import options as given
from rtmci.api.packs import Pack
from rtmci.api.records import Evaluation, Model
from rtmci.api.scoring import ModelSpec
from rtmci.api.wording import naming_keywords
from rtmci.core.errors import RtmciError
from rtmci.core.extraction import Settings
from rtmci.core.remedies import remedy
from rtmci.methods.recipe import Recipe
from rtmci.methods.registry import METHODS, get_recipe
from rtmci.models.catalogue import DEFAULT
from rtmci.training import calibrate as calibrating
from rtmci.training import evaluate as evaluating
from rtmci.training import train as training
from rtmci.training.cases import Reading
from rtmci.training.clinics import Source, agreed_pack, select
from rtmci.training.cohort import Cohort
from rtmci.training.finished_model import evaluate_model
from rtmci.training.pack import make_pack, require_settings
from rtmci.training.pack_wording import pack_warnings
from rtmci.training.study import Study, prepare, reading_warnings
from rtmci.validation.parallel import workers

FITTING = ("classifier", "folds", "seed", *given.CLEANING)
TESTS = ("validation", "shuffles", "permutations", "analyse")
#: Cohorts and packs, with the patients' and the controls' labels.
_Labelled = tuple[list[Source], Sequence[str], Sequence[str]]


@naming_keywords
def train(
    cohort: Any,
    method: str | None = None,
    *,
    positive: Any = None,
    negative: Any = None,
    name: str | None = None,
    **options: Any,
) -> Model:
    """Validate a method, nested, then fit it on everybody, as ``rtmci train`` does.

    Parameters
    ----------
    cohort : path, or list of recordings
        A BIDS folder or a table of files. Or whatever ``score`` takes, in a list or a dict by name,
        with the options ``labels``, ``participants`` and ``ages``; or (recording, label) pairs, or
        (recording, label, participant) triples. Or a pack; or several clinics' folders, tables and
        packs, in a list or a dict by name. Each clinic is then left out in turn.
    method : str, optional
        "slowing", "kerp", "brs", "arpe", "wavelet", "combined", or one that another package adds.
        By default the packs' method, and without packs "slowing".
    positive, negative : label or list of labels, optional
        The patients' and the controls' labels. Labels of 1 and 0 need neither.
    name : str, optional
        What results call the model.
    **options
        The command's options, such as ``classifier``, ``folds``, ``eyes``, ``electrodes``,
        ``participant_column`` and ``jobs`` (1 by default, None for every core).

    Returns
    -------
    Model
        Its ``evaluation`` has the nested figures, and ``save`` writes its file.

    Examples
    --------
    >>> model = rtmci.train(raws, labels=diagnoses, participants=codes, positive="AD")
    >>> rtmci.score(new_raw, model=model)
    """
    people = _labelled(cohort, positive, negative, options)
    recipe = _recipe(method, people[0], options, "train")
    with workers_for(options):
        study = _study(people, recipe, options, others=True)
        name = name or f"{recipe.method.name}-{study.cohort.name}".replace(" ", "-")
        model, found = training.train(recipe, study, name, _whole(options, "folds", 2))
    return Model._of(model, _with_analysis(recipe, found))


@naming_keywords
def evaluate(
    cohort: Any,
    method: str | None = None,
    *,
    model: ModelSpec | None = None,
    positive: Any = None,
    negative: Any = None,
    **options: Any,
) -> Evaluation:
    """Validate a method, nested, or try a finished model on new people, as ``rtmci evaluate`` does.

    Parameters
    ----------
    cohort : path, or list of recordings
        As for ``train``.
    method : str, optional
        The method to validate. Packs name their own.
    model : str, path or Model, optional
        In place of a method, the model to try.
    positive, negative : label or list of labels, optional
        As for ``train``. With a model, one of the groups may be absent.
    **options
        Those of ``train``; and for a method ``validation="paper"``, ``shuffles``, ``permutations``,
        and ``analyse=True`` to have its own statistics among the attributes.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> rtmci.evaluate("cohort", model="slowing", positive="A", negative="C").auc
    """
    sources, patients, controls = people = _labelled(cohort, positive, negative, options)
    if (method is None) == (model is None) and (method or not agreed_pack(sources)):
        raise RtmciError(remedy("Give {method} to validate a method, or {model} to try a model."))
    if model is not None:
        _refuse_fitting(options, "{method}; a finished model is used as it is.", *TESTS[:-1])
        given.check_known(options, "evaluate", *cohorts.OPTIONS, *FITTING, *TESTS)
        with workers_for(options):
            found = evaluate_model(model, sources, patients, controls, cohorts.reading(options))
        return Evaluation(found.record, tuple)
    recipe = _recipe(method, sources, options, "evaluate", *TESTS)
    scheme = options.get("validation", "nested")
    if scheme not in ("nested", "paper"):
        raise RtmciError(f"validation must be 'nested' or 'paper', not {scheme!r}.")
    if scheme == "paper" and not recipe.procedure:
        raise RtmciError(
            remedy("{} follows no paper. Leave out {validation:paper}.", recipe.method.name)
        )
    tests = {
        "analyse": bool(options.get("analyse")),
        "shuffles": (_whole(options, "shuffles", 1) or 5) * (scheme == "paper"),
        "permutations": _whole(options, "permutations", 0) or 0,
    }
    folds = _whole(options, "folds", 2)
    with workers_for(options):
        study = _study(people, recipe, options)
        return _with_analysis(recipe, evaluating.evaluate_method(recipe, study, folds, **tests))


@naming_keywords
def pack(
    cohort: Any,
    method: str = METHODS[0],
    *,
    positive: Any = None,
    negative: Any = None,
    **options: Any,
) -> Pack:
    """Gather a cohort's features without its signal, as ``rtmci pack`` does.

    Parameters
    ----------
    cohort : path, or list of recordings
        One cohort, as for ``train``.
    method : str
        Whose features to compute. The pack serves this method alone.
    positive, negative : label or list of labels, optional
        With these, only people with one of these labels go in; without, all who have a label.
    **options
        Those of ``train`` that concern the cohort, its reading and its signal.

    Returns
    -------
    Pack

    Examples
    --------
    >>> rtmci.pack("cohort", electrodes="cap8").save("north.rtpack")
    """
    _refuse(options, ("classifier", "folds"), "{rtmci:train}; a pack holds features, and no model.")
    recipe = _recipe(method, (), options, "pack")
    patients, controls = cohorts.label_texts(positive), cohorts.label_texts(negative)
    people = cohorts.open_cohort(cohort, [*patients, *controls], options)
    if patients or controls:
        (people,), lacking = select([people], patients, controls)
        if lacking:
            raise RtmciError(lacking, remedy("Check {positive} and {negative}."))
    with workers_for(options):
        made, cases, left_out = make_pack(people, recipe, *_signal(options))
    return Pack(made, left_out, [*pack_warnings(made), *people.warnings, *reading_warnings(cases)])


@naming_keywords
def calibrate(
    cohort: Any,
    model: ModelSpec = DEFAULT,
    *,
    specificity: float = 0.9,
    negative: Any = None,
    name: str | None = None,
    **options: Any,
) -> Model:
    """Set a model's threshold and norms from your healthy people, as ``rtmci calibrate`` does.

    Parameters
    ----------
    cohort : path, or list of recordings
        As for ``train``. Without labels, everybody is taken as healthy.
    model : str, path or Model
        The model to start from. It is not changed.
    specificity : float
        The share of healthy people not to flag, from 0.5 to 0.999.
    negative : label or list of labels, optional
        The healthy people's labels.
    name : str, optional
        What results call the new model.
    **options
        Those of ``train`` that concern the cohort and its reading.

    Returns
    -------
    Model
        Its ``calibration_record`` has the figures, the warnings and who was left out.

    Examples
    --------
    >>> rtmci.calibrate("healthy", specificity=0.95).save("ours.rtmci")
    """
    _refuse_fitting(
        options, "{rtmci:train}; a finished model keeps its electrodes and its cleaning."
    )
    given.check_known(options, "calibrate", *cohorts.OPTIONS, *FITTING, "positive")
    if not 0.5 <= specificity <= 0.999:
        raise RtmciError(f"specificity must be from 0.5 to 0.999, not {specificity!r}.")
    healthy = cohorts.label_texts(negative)
    people = cohorts.open_cohort(
        cohort, [*cohorts.label_texts(options.get("positive")), *healthy], options
    )
    healthy = healthy or ["0"] * _is_binary(people)
    first = model.name if isinstance(model, Model) else Path(model).stem
    name = name or f"{first}-{people.name}".replace(" ", "-")
    with workers_for(options):
        done = calibrating.calibrate(
            model, people, specificity, name, healthy, cohorts.reading(options)
        )
    return Model._of(done.model, dict(done.record))


def _refuse_fitting(options: given.Options, instead: str, *more: str) -> None:
    _refuse(options, sorted({*FITTING, *more} - {"seed", "shuffles"}), instead)


def _refuse(options: given.Options, names: Sequence[str], instead: str) -> None:
    usual = {"clean": True, "validation": "nested"}
    for name in names:
        if name in options and (options[name] or None) != usual.get(name):
            flag = "no_clean" if name == "clean" else name
            raise RtmciError(remedy("{" + flag + "} goes with " + instead))


def _whole(options: given.Options, name: str, least: int) -> int | None:
    value = options.get(name)
    if value is not None and not (hasattr(value, "__index__") and value >= least):
        raise RtmciError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return None if value is None else int(value)


def workers_for(options: given.Options) -> AbstractContextManager[None]:
    jobs = None if options.get("jobs", 1) in (None, -1) else _whole(options, "jobs", 1) or 1
    return workers(jobs, options.get("scheduler"))


def _recipe(
    method: str | None, sources: Sequence[Source], options: given.Options, function: str, *more: str
) -> Recipe:
    """The method's recipe with its options. Packs decide those of them that concern the signal."""
    first = agreed_pack(sources)
    packed = first.extraction.method if first else None
    if first and method not in (None, packed):
        raise RtmciError(
            f"The pack {first.name} holds the features of {packed}, not of {method}.",
            remedy("Use {method:{}}, or have it made again with {method:{}}.", packed, method),
        )
    recipe, own = get_recipe(method or packed or METHODS[0]), {}
    names = (option.name for option in recipe.accepts)
    given.check_known(options, function, *cohorts.OPTIONS, *FITTING, *more, *names)
    for option in recipe.accepts:
        if options.get(option.name) is not None:
            try:
                own[option.name] = option.parse(
                    ",".join(map(str, given.several(options[option.name])))
                )
            except ValueError as error:
                raise RtmciError(f"{option.name}: {error}.") from None
            if option.choices and own[option.name] not in option.choices:
                raise RtmciError(f"{option.name} must be one of {', '.join(option.choices)}.")
    settled = own | dict(first.record["options"] if first else {})
    made = recipe(options.get("classifier"), _whole(options, "seed", 0) or 0, **settled)
    if first:
        reading, electrodes, cleaning = _signal(options)
        require_settings(first, made, own, reading.eyes, electrodes, cleaning)
    return made


def _signal(options: given.Options) -> tuple[Reading, tuple[str, ...], Settings | None]:
    return cohorts.reading(options), given.electrodes(options), given.cleaning(options)


def _is_binary(cohort: Cohort) -> bool:
    """Whether a list's labels are 0 and 1. In a table, such numbers may be anybody's code."""
    return cohort.table is None and bool(cohort.labels) and set(cohort.labels) <= {"0", "1"}


def _labelled(cohort: Any, positive: Any, negative: Any, options: given.Options) -> _Labelled:
    patients, controls = cohorts.label_texts(positive), cohorts.label_texts(negative)
    sources = cohorts.open_sources(cohort, [*patients, *controls], options)
    if not (patients or controls) and all(isinstance(s, Cohort) and _is_binary(s) for s in sources):
        return sources, ["1"], ["0"]
    return sources, patients, controls


def _study(
    people: _Labelled, recipe: Recipe, options: given.Options, others: bool = False
) -> Study:
    sources, patients, controls = people
    return prepare(sources, recipe, patients, controls, *_signal(options), others)


def _with_analysis(recipe: Recipe, found: evaluating.Evaluation) -> Evaluation:
    """The method's analyses are slow, so unless they were asked for they wait for the report."""
    later = partial(
        evaluating.analysis_of(recipe, found.validation).sections, recipe, found.validation
    )
    return Evaluation(found.record, partial(tuple, found.sections) if found.sections else later)
