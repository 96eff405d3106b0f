"""``rtmci features``: a method's features of one recording."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.cli.meg_options import add_meg_options, meg_options
from rtmci.cli.options import add_json, print_json
from rtmci.cli.reading import add_read_options, read_options
from rtmci.cli.signal_options import add_signal_options, cleaning, electrodes
from rtmci.core.errors import RtmciError, UnsuitableError
from rtmci.core.extraction import Extraction
from rtmci.core.markers import BLOCK_START
from rtmci.core.signal import Array
from rtmci.formats import Recording
from rtmci.formats.tables import write_csv
from rtmci.formats.visit import Visit, open_visit
from rtmci.meg.options import with_meg
from rtmci.methods.base import FeatureBuffer, Method
from rtmci.methods.registry import METHODS, get_method
from rtmci.pipeline.extractor import Extractor, extract
from rtmci.session.files import one_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a recording; several are rests of one visit",
    )
    parser.add_argument(
        "--method", choices=METHODS, default=METHODS[0], help="(default: %(default)s)"
    )
    parser.add_argument("--set", metavar="NAME", help="another set of the method's features")
    parser.add_argument(
        "--out", type=Path, metavar="DIR|FILE.csv", help="write every window's features as CSV"
    )
    add_json(parser)
    add_signal_options(parser)
    add_read_options(parser)
    add_meg_options(parser)


def _extraction(args: argparse.Namespace, method: Method, recording: Recording) -> Extraction:
    """Rests of the state asked for; else of the method's, if there are any; else of either."""
    if args.set and args.set not in method.feature_sets:
        others = ", ".join(method.feature_sets) or "only one"
        raise RtmciError(f"{method.name} has no set {args.set!r} of features. It has {others}.")
    states = {m.fields.get("eyes") for m in recording.markers if m.label == BLOCK_START}
    eyes = args.eyes or (method.eyes if method.eyes in states else None)
    changes = cleaning(args)
    return replace(
        method.extraction(electrodes(args)),
        eyes=eyes,
        settings={"features": args.set} if args.set else {},
        cleaning=None if changes is None else {**method.cleaning, **changes},
    )


def _write(
    args: argparse.Namespace, method: Method, buffer: FeatureBuffer, windows: dict[str, list[Array]]
) -> Path:
    path: Path = args.out
    if path.suffix.lower() not in (".csv", ".tsv"):
        path /= f"{args.files[0].resolve().stem}_{method.name}.csv"
    if path.exists() and any(map(path.samefile, args.files)):
        raise RtmciError(f"{path} is the recording itself. Give another --out.")
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = (
        [block, number, *buffer.summarise(values[None])[0].tolist()]
        for block, kept in buffer.last_tries(windows).items()
        for number, values in enumerate(kept)
    )
    write_csv(path, ["rest", "window", *buffer.window_names], rows)
    return path


def run(args: argparse.Namespace) -> int:
    method = get_method(args.method)
    visit = Visit("", "", files=tuple(map(one_recording, args.files)))
    recording = open_visit(visit, read_options(args), args.eyes, args.rest)
    info = with_meg(recording.info, meg_options(args), recording.participant)
    windows: dict[str, list[Array]] = {}

    def keep(block: str, values: Array) -> None:
        windows.setdefault(block, []).append(values)

    extraction = _extraction(args, method, recording)
    extractor = extract(replace(recording, info=info), extraction, keep if args.out else None)
    buffer = extractor.buffer
    if not buffer.ready:
        raise UnsuitableError(_nothing(recording, extractor))
    values = buffer.features()
    warnings = [*info.warnings, *getattr(extractor.frontend, "warnings", ())]
    if undefined := int((~np.isfinite(values)).sum()):
        warnings.append(f"{undefined} features are undefined, as when a channel is flat or copied.")
    record: dict[str, Any] = {"schema": 1, "type": "features", "method": method.name}
    record |= {"windows": buffer.windows, "clean_seconds": buffer.seconds, "warnings": warnings}
    if args.out:
        record["out"] = str(_write(args, method, buffer, windows))
    features = dict(zip(buffer.names, values.tolist(), strict=True))
    if args.json:
        print_json(record | {"features": features})
    else:
        print("\n".join(f"{name}\t{value:.10g}" for name, value in features.items()))
        print("".join(f"Warning: {text}\n" for text in warnings), end="", file=sys.stderr)
    return 0


def _nothing(recording: Recording, extractor: Extractor) -> str:
    name, method, buffer = recording.info.name, extractor.method, extractor.buffer
    seconds = buffer.windower.size / buffer.sfreq
    if len(buffer.sums) < method.rests:
        return (
            f"{method.name} needs {method.rests} rest(s) of one eye state, and {name} has "
            f"{len(buffer.sums)}. Name them as files, or as in --rest 0-90 --rest 300-390."
        )
    if recording.seconds < seconds * method.rests:
        return (
            f"{name} has only {recording.seconds:.3g} s, and {method.name} needs {seconds:.0f} s "
            "for a window. Record for longer."
        )
    causes = "".join(f" {text}" for text in getattr(extractor.frontend, "warnings", ()))
    cleaned = extractor.extraction.cleaning is not None
    return (
        f"A rest of {name} has no {seconds:.0f} s of unbroken{', clean' * cleaned} signal, which "
        f"{method.name} needs for a window.{causes} Record for longer"
        f"{', or keep every window with --no-clean' * cleaned}."
    )
