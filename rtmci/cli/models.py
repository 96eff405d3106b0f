"""``rtmci models``: the shipped models, or one model's card."""

import argparse
from collections.abc import Iterator, Mapping
from typing import Any

from rtmci.cli.options import add_json, print_json
from rtmci.core.errors import RtmciError
from rtmci.models.catalogue import choose, shipped
from rtmci.models.file import needs
from rtmci.models.model import Model
from rtmci.validation import wording

#: What the card's text has a place for, or needs none for. Other entries are printed as they are.
_KNOWN = (
    *("rtmci", "method", "classifier", "task", "simulated", "cohort", "validation", "subgroups"),
    *("other_groups", "predictive_values", "held_out_scores", "seed", "limits", "trained_on"),
)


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
    if rows := wording.subgroup_rows(card):
        yield wording.aligned(rows) + "\n"
    for label, group in card.get("other_groups", {}).items():
        share = wording.figure(group | {"intervals": {"flagged": group["interval"]}}, "flagged")
        yield f"Of {group['n']} people labelled {label}, never trained on, it flags {share}."
    yield from wording.predictive_sentences(card)
    for key, value in card.items():
        if key not in _KNOWN and (text := _flat(value)):
            yield f"{key.replace('_', ' ').capitalize()}: {text}"
    yield from (f"Limit: {limit}" for limit in card.get("limits", ()))


def _row(model: Model) -> list[str]:
    figures = model.card.get("validation", {})
    wants = [str(len(model.extraction.electrodes)), str(model.extraction.eyes)]
    return [model.name, *wants, *(wording.figure(figures, name) for name in ("auc", "accuracy"))]


def run(args: argparse.Namespace) -> int:
    models = [choose(spec) for spec in args.models or shipped()]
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
        head = ["Model", "Electrodes", "Eyes", "Nested AUC", "Nested accuracy"]
        print(wording.aligned([head, *map(_row, models)]))
        print("\nThey learned dementia against healthy ageing, and are not validated for MCI.")
        print("See a card with: rtmci models NAME")
    return 0
