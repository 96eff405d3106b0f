"""A doctor's round on a long recording, through the home page's routes."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

import psutil

from tools.benchmarks.common import RTMCI, Row, best, output, simulated, write_edf
from tools.benchmarks.home_page import served

HOURS, SFREQ = (1, 10), 256.0
_SETTINGS = {"code": "P1", "date": "2026-01-05", "age": "70", "eyes": "closed"}
_OPENER = build_opener(ProxyHandler({}))


def _steps(api: str, file: Path) -> dict[str, float]:
    """Return the seconds of each step."""
    times: dict[str, float] = {}

    def ask(path: str, body: Any = None, method: str | None = None) -> Any:
        headers = {"Content-Type": "application/json"}
        if method == "PUT":
            headers["Content-Length"] = str(file.stat().st_size)
        elif body is not None:
            body = json.dumps(body).encode()
        with _OPENER.open(Request(api + path, body, headers, method=method)) as answer:
            content = answer.read()
        return json.loads(content) if "json" in answer.headers["Content-Type"] else content

    def timed(step: str, work: Callable[[], Any]) -> Any:
        times[step], answer = best(work, 1)
        return answer

    def upload() -> dict[str, Any]:
        with file.open("rb") as content:
            ask(f"uploads?name={file.name}", content, "PUT")
        number = ask("uploads/sort", {})["uploads"][0]["id"]
        ask(f"uploads/{number}/read", _SETTINGS)
        ask(f"uploads/{number}/score", _SETTINGS)
        while (item := ask("uploads")["uploads"][0])["state"] in ("waiting", "scoring"):
            time.sleep(0.1)
        if item["state"] != "done":
            raise SystemExit(f"the upload got no score: {item['error'] or item['outcome']}")
        return dict(item["outcome"])

    visit = "people/{person}/{session}".format(**timed("upload", upload))
    review, decision = f"{visit}/review", {"action": "leave_out", "start": 60, "stop": 90}
    timed("report", lambda: ask(f"{visit}/report"))
    parts = ("", "/overview", "/page/cleaned/average/70/0")
    timed("review", lambda: [ask(review + part) for part in parts])
    timed("decision", lambda: ask(f"{review}/decide", decision))
    timed("score", lambda: (ask(f"{review}/overview"), ask(f"{review}/score", {})))
    if b"REVIEWED" not in timed("second report", lambda: ask(f"{visit}/report")):
        raise SystemExit("the last report does not show the review, so the times mean nothing.")
    return times


def doctor(folder: Path) -> Iterator[Row]:
    for hours in HOURS:
        file = write_edf(folder / f"{hours}.edf", simulated(3600 * hours, "cap19", SFREQ))
        scoring, _ = best(lambda: output(*RTMCI, "score", file, "--eyes", "closed"), 1)  # noqa: B023
        with served(folder / f"data-{hours}") as address:
            times = _steps(address.removesuffix("home") + "api/", file)
            server = next(p for p in psutil.Process().children() if "run" in p.cmdline())
            megabytes = server.memory_info().rss / 2**20
        whole = sum(times.values())
        yield Row(
            f"Upload, report, review, a decision, a new score and its report: {hours} h, "
            f"19 electrodes, {SFREQ:g} Hz",
            f"{whole:.1f} s against {scoring:.1f} s: {whole / scoring:.1f} times; the report opens "
            f"in {times['report']:.2f} s, the review in {times['review']:.2f} s, and a decision "
            f"takes {times['decision']:.2f} s; {megabytes:.0f} MB",
            "4 times",
            whole <= 4 * scoring,
            "one `rtmci score`",
        )
