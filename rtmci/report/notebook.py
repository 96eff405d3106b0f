"""Results, evaluations and models as short pieces of HTML, for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from rtmci.core.results import Result
from rtmci.models.file import model_id
from rtmci.models.model import Model
from rtmci.publish.verdict import ResultView
from rtmci.publish.wording import result_text
from rtmci.report import wording


def _table(rows: Sequence[Sequence[object]]) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows[1:])
    return f"<table><thead>{row(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


def _piece(title: str, table: str, lines: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(line.strip())}</li>" for line in lines if line.strip())
    return f"<div><p><strong>{escape(title)}</strong></p>{table}<ul>{items}</ul></div>"


def result_html(result: Result) -> str:
    verdict, *lines = result_text(result, "python").splitlines()
    return _piece(verdict, "", lines)


def results_html(results: Sequence[Result]) -> str:
    rows = [["Participant", "Started", "Score", "Verdict", "Model"]]
    meanings: dict[str, None] = {}
    for each in results:
        view = ResultView(each, "python")
        verdict = ". ".join([view.outcome + ", test signal" * each.test_signal, *view.caveats])
        rows.append([each.participant or "", each.started or "", view.figures, verdict, view.model])
        if view.tone in ("clear", "read"):
            meanings[view.meaning] = None
    return _table(rows) + "".join(f"<p>{escape(text)}</p>" for text in meanings)


def evaluation_html(record: wording.Record) -> str:
    table = _table(wording.metric_rows(record)) if record["n"] else ""
    lines = [wording.groups_sentence(record["cohort"]), *wording.remarks(record)]
    return _piece(wording.title(record), table, lines)


def model_html(model: Model) -> str:
    figures = model.card.get("validation")
    table = _table(wording.metric_rows(figures)) if figures else ""
    title = f"{model.name} ({model_id(model)}), threshold {model.threshold:.2f}"
    return _piece(title, table, model.card.get("limits", ()))
