"""``rtmci calibrate``: a model's threshold and healthy ranges from a clinic's own people."""

import argparse
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rtmci.api.cohorts import open_cohort
from rtmci.api.training import calibrate
from rtmci.cli import cohorts
from rtmci.cli.options import add_json, print_json
from rtmci.core.measures import MEASURES
from rtmci.models.catalogue import DEFAULT
from rtmci.models.file import EXTENSION, load_model
from rtmci.report.wording import aligned, reason_rows


def _specificity(text: str) -> float:
    try:
        share = float(text.removesuffix("%"))
    except ValueError:
        share = math.nan
    share = share / 100 if share > 1 or text.endswith("%") else share
    if not 0.5 <= share <= 0.999:
        raise argparse.ArgumentTypeError(f"{text!r} is not from 0.5 to 0.999, or 50% to 99.9%")
    return share


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", default=DEFAULT, help="a shipped model or a model file (default: %(default)s)"
    )
    parser.add_argument(
        "--specificity",
        type=_specificity,
        default=0.9,
        metavar="SHARE",
        help="the share of healthy people not to flag (default: %(default)s)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="MODEL",
        help=f"the file to write, or its folder (default: MODEL-COHORT{EXTENSION} here)",
    )
    parser.add_argument("--name", help="what results call the model (default: the file's name)")
    add_json(parser)
    cohorts.add_cohort_options(parser)


def _measures(record: Mapping[str, Any]) -> Iterator[str]:
    if usual := record["day_to_day"]:
        up = 1 / (1 + math.exp(-usual["least_change"]))
        yield (
            f"Day to day   from {usual['people']} people's repeat visits: a score of 0.50 has "
            f"really changed beyond {1 - up:.2f} to {up:.2f}"
        )
    else:
        yield "Day to day   unknown: it takes healthy people's repeat visits"
    if not record["healthy_ranges"]:
        yield "Ranges       none: they take sessions with the memory task, or with both rests\n"
        return
    rows = [["Measure", "90% of healthy people", "People", "By age"]]
    for name, each in record["healthy_ranges"].items():
        ends = f"{each['low']:.3g} to {each['high']:.3g} {MEASURES[name].unit}"
        rows.append([MEASURES[name].text, ends, each["n"], "yes" if each["by_age"] else "no"])
    yield f"\n{aligned(rows)}\n"


def _sentences(record: Mapping[str, Any]) -> Iterator[str]:
    low, high = record["specificity_interval"]
    yield f"{record['calibrated_from']} on {record['n']} healthy people of {record['cohort']}\n"
    yield "Threshold    {:.3f} (95% interval {:.2f} to {:.2f}); as trained, {:.3f}".format(
        record["threshold"], *record["threshold_interval"], record["trained_threshold"]
    )
    yield (
        f"Specificity  {100 * record['specificity']:g}% intended; on more people like these, "
        f"{low:.0%} to {high:.0%} (95% interval)"
    )
    yield f"Flagged      {record['flagged_after']} of them; before, {record['flagged_before']}"
    yield "Sensitivity  not measured here" + (
        f"; it flags {caught:.0%} of the model's training patients, held out"
        if (caught := record["training_sensitivity"]) is not None
        else ""
    )
    yield from _measures(record)
    for key, heading in (("declined", "No score"), ("left_out", "Left out")):
        for reason, names in reason_rows(record[key])[1:]:
            yield f"{heading}: {names}. {reason}"
    yield from (f"Warning: {warning}" for warning in record["warnings"])
    yield f"Wrote {record['path']}. Use it with --model {record['path']}"


def run(args: argparse.Namespace) -> int:
    options = cohorts.keywords(args)
    cohort = open_cohort(args.cohort, [*args.positive, *args.negative], options).name
    usual = f"{Path(args.model).stem}-{cohort}{EXTENSION}"
    path = cohorts.output_file(
        args.out, usual, "a calibrated model", lambda file: "site" in load_model(file).card
    )
    name = args.name or path.stem
    model = calibrate(args.cohort, args.model, specificity=args.specificity, name=name, **options)
    record = (model.calibration_record or {}) | {"path": str(model.save(path))}
    if args.json:
        print_json(record)
    else:
        print("\n".join(_sentences(record)))
    return 3 if record["declined"] else 0
