"""A running rtmci with its pages, and stand-ins for those pages."""

import csv
import json
import time
from urllib.parse import urlsplit

from websockets.sync.client import connect

from tests.stations import RTMCI, Watched

TASK = """test = true
[[block]]
kind = 'dmts'
trial_kinds = ['three_shapes']
trials_per_kind = 2
between_seconds = 0.05
sample_seconds = {sample}
delay_seconds = 0.05
probe_seconds = 0.05
instructions = 'Look, then answer.'
"""


def task_protocol(folder, sample=0.1, more=""):
    path = folder / "task.toml"
    path.write_text(TASK.format(sample=sample) + more, encoding="utf-8")
    return path


def table(folder, ending):
    (path,) = folder.rglob(f"*_{ending}.tsv")
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def events(folder, label):
    return [row for row in table(folder, "events") if row["trial_type"] == label]


class Server(Watched):
    def __init__(self, spawn, *words):
        super().__init__(spawn(*RTMCI, *words, "--no-browser", "--json"))
        lines = [self.process.stderr.readline() for _ in range(2)]
        assert "http://" in lines[1], "".join(lines) + self.process.stderr.read()
        self.console, self.display = (line.split()[-1] for line in lines)
        self.home = f"{self.console}home"
        self.host = urlsplit(self.console).netloc


class Client:
    """A page's connection. It answers pings while it waits, on a clock ``behind`` ours."""

    def __init__(self, url, behind=0.0, **options):
        options = {"origin": f"http://{urlsplit(url).netloc}", "proxy": None} | options
        self._opening = connect(f"{url.replace('http', 'ws', 1)}socket", **options)
        self.behind, self.latest, self.heard = behind, {}, []

    def __enter__(self):
        self.socket = self._opening.__enter__()
        return self

    def __exit__(self, *problem):
        self._opening.__exit__(*problem)

    def now(self):
        return time.perf_counter() - self.behind

    def send(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def until(self, topic, holds=bool, **wanted):
        """The latest message on a topic, once it passes ``holds`` and has these fields."""
        deadline = time.monotonic() + 60
        while not (
            topic in self.latest
            and holds(body := self.latest[topic])
            and all(body[key] == value for key, value in wanted.items())
        ):
            text = self.socket.recv(max(0, deadline - time.monotonic()))
            message = json.loads(text)
            self.heard.append(text)
            self.latest[message["topic"]] = message["body"]
            if message["topic"] == "ping":
                self.send("pong", at=self.now(), visible=True, focused=True, sound=True)
        return body
