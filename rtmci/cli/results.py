"""``rtmci results``."""

import argparse
import sys
from pathlib import Path

from rtmci.cli.options import add_json, print_json
from rtmci.clinic.export import session_rows
from rtmci.core.errors import RtmciError, listed
from rtmci.core.results import Result
from rtmci.publish.rows import Row, check_table_name, columns_of, result_row, write_rows
from rtmci.publish.verdict import ResultView
from rtmci.publish.wording import printable
from rtmci.recording.bids_table import PARTICIPANTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the --out folder of run, demo or score")
    add("--out", type=Path, metavar="TABLE", help="write every measure as .csv, .tsv or .xlsx")
    add("--headless", action="store_true", help="accepted; results shows no pages")
    add_json(parser)


def _in_words(result: Result) -> Row:
    view = ResultView(result, "terminal")
    return {
        "participant": result.participant,
        "date": (result.started or "")[:10],
        "score": view.numbers["score"],
        "verdict": view.outcome + ", test signal" * result.test_signal,
        "model": result.model,
        "caveats": " ".join(view.caveats),
        "meaning": view.meaning * (view.tone in ("clear", "read")),
    }


def _overview(rows: list[Row]) -> str:
    lines = [["participant", "session", "date", "score", "verdict", "model"]]
    lines += [[printable(str(row.get(name) or "-")) for name in lines[0]] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    caveats = ["", *(printable(str(row.get("caveats") or "")) for row in rows)]
    table = [
        "  ".join([*map(str.ljust, line, widths), said]).rstrip()
        for line, said in zip(lines, caveats, strict=True)
    ]
    meanings: dict[object, dict[object, None]] = {}
    for row in filter(lambda row: row["meaning"], rows):
        meanings.setdefault(row["meaning"], {})[row["model"]] = None
    table += [printable(f"{listed(map(str, models))}: {text}") for text, models in meanings.items()]
    return "\n".join(table)


def run(args: argparse.Namespace) -> int:
    if args.out:
        check_table_name(args.out)
    rows, problems = session_rows(args.folder, result_row if args.out or args.json else _in_words)
    if not rows and not (args.folder / PARTICIPANTS).is_file():
        raise RtmciError(
            f"{args.folder} holds no sessions or results. Give the folder that was --out of "
            "rtmci run. To score recordings, use rtmci score."
        )
    for problem in problems:
        print(printable(f"rtmci: {problem}"), file=sys.stderr)
    if args.out:
        write_rows(args.out, rows)
    if args.json:
        columns = columns_of(rows)
        for row in rows:
            print_json({name: row.get(name) for name in columns})
    elif args.out:
        print(f"Wrote {len(rows)} row{'s' * (len(rows) != 1)} to {args.out}")
    else:
        print(_overview(rows))
    return 0
