"""The HTML report of an evaluation."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rtmci.report import evaluation_charts as charts
from rtmci.report.page import render_page
from rtmci.training import wording
from rtmci.training.recipe import Section
from rtmci.training.wording import Record


def _scores(record: Record) -> Section:
    scores, y, flagged = (
        np.array([each[key] for each in record["scores"]])
        for key in ("score", "patient", "flagged")
    )
    figures = [("Each recording's score, with medians", partial(charts.held_out, scores, y))]
    if y.any() and not y.all():
        caption = (
            "ROC curve and calibration of those scores. The dotted lines are chance and perfect "
            "calibration; patients and controls weigh the same."
        )
        figures.append((caption, partial(charts.roc_and_calibration, scores, y, flagged)))
    return Section(
        "scores", "Scores, ROC and calibration" if figures[1:] else "Scores", figures=figures
    )


def _confusion(record: Record) -> Section:
    counted = {"Recordings": record["confusion"]}
    if record["windows"]:
        counted["Single windows"] = record["windows"]["confusion"]
    tables: list[tuple[str, Sequence[Sequence[object]]]] = [
        (
            caption,
            [
                ["", "Flagged", "Not flagged"],
                ["Patients", cells["tp"], cells["fn"]],
                ["Controls", cells["fp"], cells["tn"]],
            ],
        )
        for caption, cells in counted.items()
    ]
    if rows := wording.subgroup_rows(record):
        tables.append(("Subgroups", rows))
    text = " ".join(wording.predictive_sentences(record))
    return Section("confusion", "Confusion", text, tables=tables)


def evaluation_page(record: Record, sections: Sequence[Section] = ()) -> str:
    """One self-contained page: the record's figures, then the method's own ``sections``."""
    unused = {"No score": record.get("declined"), "Left out": record["left_out"]}
    return render_page(
        "evaluation.html",
        record=record,
        wording=wording,
        sections=[_scores(record), _confusion(record), *sections] if record["n"] else [],
        unused={title: wording.reason_rows(each) for title, each in unused.items() if each},
    )
