"""The console's states: set up a session, run it, show its result, and start again."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal, Self

from rtmci.acquisition.source import Source
from rtmci.clinic.erasure import Erased
from rtmci.core.errors import RtmciError
from rtmci.core.remedies import worded
from rtmci.core.results import Result
from rtmci.recording.dataset import SessionFolder
from rtmci.session.base import Session
from rtmci.session.live import LiveSession
from rtmci.session.series import Request, SessionSeries
from rtmci.web.session.channel import Bulletin
from rtmci.web.session.choices import Choices
from rtmci.web.session.memory import remember
from rtmci.web.session.messages import Form
from rtmci.web.session.page_updates import PageUpdates, welcome
from rtmci.web.session.scope import Scope

Step = Literal["setup", "opening", "session", "result", "closed"]

_POLL_SECONDS = 0.05  # waits are polled, since Ctrl-C does not break into one on Windows
_BROWSER_SECONDS = 3.0  # how long a demo or a replay waits for a console before it starts
_RELOAD_SECONDS = 3.0  # and how long it stays after the last console has gone


class Workflow:
    """``work`` runs on the main thread; the pages call the rest from theirs.

    When ``live``, the operator starts each session and the display leads it. Otherwise there is
    one session, which runs by itself.
    """

    def __init__(
        self,
        series: SessionSeries,
        request: Request,
        live: bool,
        display_path: str,
        photodiode: bool = False,
    ) -> None:
        self._series, self._live, self._display_path = series, live, display_path
        self.to_console, self.to_display = Bulletin(), Bulletin()
        if photodiode:
            self.to_display.post(photodiode=True)
        self.scope: Scope | None = None
        self.step: Step = "setup"
        self._session: Session | None = None
        self._form: Form | None = None
        self._result: Result | None = None
        self._folder: Path | None = None
        self._report: str | None = None
        self._consoles, self._console_left = 0, -math.inf
        self._attended = self._next = self._demo = False
        self._attending, self._rendering, self._scanning = (threading.Lock() for _ in range(3))
        self._choices = Choices(request) if live else None
        self._language = request.language
        self._clear()
        self.display_is(None)
        # What the command line asked for in full fails on the command line.
        if not live or (request.source and request.participant):
            self._open(request)
        else:
            self._enter("setup")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._session:  # opened, but never run
            self._session.close()

    def work(self) -> None:
        running = False
        try:
            if not self._live:
                begin = time.monotonic() + _BROWSER_SECONDS
                self._wait(lambda: self._consoles > 0 or time.monotonic() > begin)
                self.obey("start")
            while not self._series.closing.is_set():
                if self._session:
                    running = True
                    self._run(self._session)
                    running = False
                    self._show_result()
                elif self._choices:
                    self._set_up(self._choices)
                else:
                    break
        except KeyboardInterrupt:
            if running:
                raise
        finally:
            self._enter("closed")

    def _wait(self, condition: Callable[[], object]) -> None:
        while not condition() and not self._series.closing.is_set():
            time.sleep(_POLL_SECONDS)

    def _enter(self, step: Step, error: str | None = None) -> None:
        self.step = step
        self.to_console.post(
            desk={
                "step": step,
                "error": error,
                "live": self._live,
                "demo": self._demo,
                "form": self._choices and self._choices.values,
                "display_path": self._display_path,
            }
        )

    def _clear(self) -> None:
        """Nothing of one participant stays on a page for the next."""
        with self._rendering:
            self.scope = self._result = self._report = None
        self.to_console.post(status=None, update=None, result=None, layout=None)
        self.to_console.post(choices=self._choices and self._choices.options())
        self.to_display.post(scene=welcome(self._language))

    def _set_up(self, choices: Choices) -> None:
        self._wait(lambda: self._form)
        if not (form := self._form):
            return
        self._enter("opening")
        self._form = None
        try:
            self._open(choices.request(form))
            remember(choices.values)
        except (RtmciError, OSError) as error:
            self._enter("setup", worded(error, "page"))

    def forget(self, erased: Erased) -> list[str]:
        """Take a result off the console if its visit has been erased."""
        if (result := self._result) and erased.has(result.id):
            self.obey("next")
        return []

    def require_idle(self) -> None:
        if self.step not in ("setup", "result", "closed"):
            raise RtmciError("A session or a headset check is open at this station. End it first.")

    def open_session(self) -> dict[str, object]:
        """Return whose session is open, if one is, and whether it has started."""
        if not (session := self._session) or session.scene.kind == "done":
            return {"participant": None, "started": False}
        started = session.scene.kind != "waiting"
        return {"participant": session.pipeline.participant, "started": started}

    def _offered(self) -> Choices:
        if not self._choices:
            raise RtmciError("A demo or a replay has no other source.")
        return self._choices

    def headsets(self) -> dict[str, Any]:
        """Look for sources, and return what the set-up form offers, with its ``values``."""
        choices = self._offered()
        choices.sources.find_headsets()
        choices.sources.find_streams()
        return choices.options() | {"values": choices.values}

    @contextmanager
    def trying(self, fields: Mapping[str, str]) -> Iterator[Source]:
        """Open a source as a session would, and record nothing. The next form begins with it."""
        choices = self._offered()
        self.obey("next")
        self._wait(lambda: self.step != "result")
        with self._attending:
            self.require_idle()
            self._enter("opening")
        person = {"participant": "check", "age": "", "education": ""}
        try:
            form = Form(type="open", **choices.values | dict(fields) | person)
            with closing(self._series.open(choices.request(form))) as session:
                remember(choices.values)
                yield session.source
        except RtmciError as error:
            raise RtmciError(worded(error, "page")) from None
        finally:
            choices.forget_person()
            self._enter("setup")

    def _open(self, request: Request) -> None:
        session = self._series.open(request)
        with self._attending:
            self._session = session
            if driven := self.driven:
                driven.attend(self._attended)
        page_updates = PageUpdates(session, self.to_console, self.to_display, mirror=not self._live)
        session.outputs.append(page_updates)
        self.scope = page_updates.scope
        self._demo = not self._live and isinstance(session, LiveSession)
        self._enter("session")

    def _run(self, session: Session) -> None:
        problem = None
        try:
            self._result = self._series.run(session)
            self._folder = session.folder
        except RtmciError as error:
            if not self._live:
                raise
            problem = worded(error, "page")
        finally:
            self._session = None
        if self._live and not self._result:
            self._clear()
            self._enter("setup", problem)

    def _show_result(self) -> None:
        if not self._result:
            return
        self._next = False
        self._enter("result")
        if not self._choices:
            self._wait(self._deserted)
            return
        self._wait(lambda: self._next)
        if self._next:
            self._choices.forget_person()
            self._clear()
            self._enter("setup")

    def _deserted(self) -> bool:
        return not self._consoles and time.monotonic() > self._console_left + _RELOAD_SECONDS

    @contextmanager
    def watched(self) -> Iterator[None]:
        """For as long as a console is connected."""
        self._consoles += 1
        try:
            yield
        finally:
            self._console_left = time.monotonic()
            self._consoles -= 1

    @property
    def driven(self) -> LiveSession | None:
        """The session, if it is one that the display leads."""
        session = self._session
        return session if self._live and isinstance(session, LiveSession) else None

    def display_is(self, condition: Mapping[str, bool] | None) -> None:
        """None means that no display is connected."""
        with self._attending:
            self._attended = bool(condition and condition["answering"] and condition["visible"])
            if session := self.driven:
                session.attend(self._attended)
        self.to_console.post(display=condition)

    def submit(self, form: Form) -> None:
        if self.step == "setup":
            self._form = form

    def obey(self, order: str) -> None:
        """An order that does not fit the moment, such as a second click, does nothing."""
        session = self._session
        if order == "next":
            self._next = True
        elif order == "quit" and self.step in ("setup", "result"):
            self._series.closing.set()
        elif order == "scan" and self._choices and self._scanning.acquire(blocking=False):
            threading.Thread(target=self._scan, args=(self._choices,)).start()
        elif order in ("back", "test_tone") and session and session.scene.kind == "waiting":
            session.abort() if order == "back" else self.to_display.post(test_tone=time.time())
        elif order in ("start", "pause", "resume", "abort") and session:
            getattr(session, order)()

    def _scan(self, choices: Choices) -> None:
        self.to_console.post(scanning=True)
        try:
            for find in (choices.sources.find_headsets, choices.sources.find_streams):
                find()
                self.to_console.post(choices=choices.options())
        except RtmciError as error:
            if self.step == "setup":
                self._enter("setup", worded(error, "page"))
        finally:
            self.to_console.post(scanning=False)
            self._scanning.release()

    def report(self, result_id: str) -> str | None:
        """The report of the result that is on show."""
        from rtmci.report.writing import page, session_page

        # A result reaches the page while its session is still writing the report on disk.
        if (session := self._session) and session.pipeline.id == result_id:
            self._wait(lambda: self._session is not session or session.scene.kind != "done")
        with self._rendering:
            if not self._result or self._result.id != result_id:
                return None
            if not self._report and self._folder:
                self._report = session_page(SessionFolder(self._folder), self._result)
            self._report = self._report or page(self._result)
            return self._report
