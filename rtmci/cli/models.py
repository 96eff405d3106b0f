"""``rtmci models``: the shipped models, or one model's card."""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rtmci.cli.options import add_json, print_json
from rtmci.core.caps import GENERAL, HEADSETS
from rtmci.core.errors import RtmciError
from rtmci.models.catalogue import DEFAULT, OPEN, best_version, choose, shipped, versions
from rtmci.models.file import needs
from rtmci.models.model import Model
from rtmci.report import wording

#: What the card's text has a place for, or needs none for. Other entries are printed as they are.
_KNOWN = (
    *("rtmci", "method", "classifier", "task", "simulated", "cohort", "validation", "subgroups"),
    *("other_groups", "predictive_values", "held_out_scores", "seed", "limits", "trained_on"),
    *("cautions", "clinics", "calibrated_on", "made_from"),
)
#: The titles of entries whose stored keys would mislead.
_TITLES = {"site": "Calibration"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "models", nargs="*", metavar="MODEL", help="a name or a file: show its card"
    )
    add_json(parser)


def _flat(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key.replace('_', ' ')}: {_flat(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_flat, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _card(model: Model) -> Iterator[str]:
    card, wants = model.card, needs(model)
    yield f"{model.name}: {model.extraction.method}" + " (simulated)" * model.simulated
    yield (
        f"Needs {wants['rests']} rest(s) with eyes {wants['eyes'] or 'either way'}, "
        f"{wants['clean_seconds']:g} s of clean signal, frequencies up to {wants['bandwidth']:g} Hz"
        f", and {' '.join(wants['electrodes']) or 'the channels it was trained on'}."
    )
    yield f"Flags scores of {model.threshold:.3g} and over."
    if "cohort" in card:
        yield f"Classifier: {card['classifier']}."
        yield f"Trained on {wording.groups_sentence(card['cohort'])}"
    if "validation" in card:
        yield f"\nValidation: {card['validation']['scheme']}, with 95% intervals."
        yield wording.aligned(wording.metric_rows(card["validation"])) + "\n"
    for rows in filter(None, (wording.clinic_rows(card), wording.subgroup_rows(card))):
        yield wording.aligned(rows) + "\n"
    for label, group in card.get("other_groups", {}).items():
        share = wording.figure(group | {"intervals": {"flagged": group["interval"]}}, "flagged")
        yield f"Of {group['n']} people labelled {label}, never trained on, it flags {share}."
    yield from wording.predictive_sentences(card)
    for key, value in card.items():
        if key not in _KNOWN and (text := _flat(value)):
            yield f"{_TITLES.get(key, key.replace('_', ' ').capitalize())}: {text}"
    limits = dict.fromkeys([*card.get("cautions", ()), *card.get("limits", ())])
    yield from (f"Limit: {limit}" for limit in limits)


def _names() -> list[str]:
    """Every shipped model: the versions of each family from the largest down, then the others."""
    families = (v.name for family in (DEFAULT, OPEN) for v in versions(family) if not v.withheld)
    return list(dict.fromkeys([*families, *shipped()]))


def _listing(models: Sequence[Model]) -> Iterator[str]:
    """A row for each eyes-closed model, with its twin for open eyes and the caps that get it."""
    twins = {model.card.get("carried_over_from"): model.name for model in models}
    caps: dict[str, list[str]] = defaultdict(list)
    for cap in (*GENERAL, *HEADSETS):
        version = best_version(DEFAULT, cap.electrodes)
        caps[version.name if version and not version.withheld else ""].append(cap.name)
    rows = [["Model", "Sites", "Nested AUC", "Accuracy", "With eyes open", "Chosen for"]]
    for model in (model for model in models if "carried_over_from" not in model.card):
        figures, name = model.card["validation"], model.name
        measured = [wording.figure(figures, "auc"), wording.number(figures["accuracy"])]
        sites = str(len(model.extraction.electrodes))
        rows.append([name, sites, *measured, twins.get(name, "-"), ", ".join(caps[name]) or "-"])
    yield wording.aligned(rows)
    yield f"\n{DEFAULT} and {OPEN} choose the version that suits a recording's electrodes."
    if caps[""]:
        yield f"No version suits: {', '.join(caps[''])}."
    yield "The figures are for closed eyes; a score with open eyes is weaker evidence."
    yield "All learned dementia against healthy ageing, and are not validated for MCI."
    yield "See a card with: rtmci models NAME"


def run(args: argparse.Namespace) -> int:
    models = [choose(spec) for spec in args.models or _names()]
    if args.json:
        for model in models:
            about = {"name": model.name, "method": model.extraction.method, "needs": needs(model)}
            more = {"threshold": model.threshold, "simulated": model.simulated, "card": model.card}
            print_json({"schema": 1, "type": "model", **about, **more})
    elif args.models:
        try:
            print("\n\n".join("\n".join(_card(model)) for model in models))
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise RtmciError(
                "The model's card is damaged. See what it holds with --json."
            ) from error
    else:
        print("\n".join(_listing(models)))
    return 0
