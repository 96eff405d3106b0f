"""Writes one session as it runs, on a thread of its own, so that the disk cannot stall it."""

import platform
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from typing import Any

from rtmci.core.files import AppendFile, write_json, write_whole
from rtmci.core.signal import Chunk, StreamInfo
from rtmci.core.version import __version__
from rtmci.models.file import save_model
from rtmci.models.model import Model
from rtmci.protocol.spec import Dmts, Protocol
from rtmci.recording import brainvision, events, tables
from rtmci.recording.dataset import FORMAT, SessionFolder

_WRITE_SECONDS = 0.5
_SLOW_SECONDS = 2.0
#: While the disk refuses, this much waits in memory for it: hours of a 30-channel cap.
_MAX_WAITING_BYTES = 1 << 30


def _versions() -> dict[str, str]:
    found = {"rtmci": __version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "pylsl", "brainflow"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found | {"system": f"{platform.system()} {platform.machine()}"}


def describe(
    folder: SessionFolder,
    info: StreamInfo,
    task: str,
    models: Sequence[Model],
    facts: Mapping[str, Any],
) -> None:
    """Write a session's facts, models and sidecars, and last the header of its signal."""
    for number, model in enumerate(models, 1):
        save_model(model, folder.own / f"model-{number:02d}.rtmci")
    if info.rows("mag"):
        from rtmci.meg.sensors import save_geometry

        save_geometry(info, folder.own / "geometry-info.fif")
    made: dict[str, Any] = {"modality": info.modality, "test_signal": info.test_signal}
    made |= {"models": [model.name for model in models], "versions": _versions()}
    write_json(folder.facts, {"format": FORMAT, **facts, **made})
    kind = info.modality.lower()
    write_json(folder.file(kind, task, f"{kind}.json"), tables.signal_notes(info, task))
    write_json(folder.file(kind, task, "events.json"), events.sidecar(events.EVENT_COLUMNS))
    write_whole(folder.file(kind, task, "channels.tsv"), tables.channel_table(info))
    header = folder.file(kind, task, f"{kind}.vhdr")
    write_whole(header, brainvision.header(info, header.stem))


class Recorder:
    """Makes the session's files at once, then appends and syncs twice a second.

    What cannot be written waits in memory, in order, and ``trouble`` says so until it is written.
    """

    def __init__(
        self,
        folder: SessionFolder,
        info: StreamInfo,
        protocol: Protocol,
        models: Sequence[Model],
        facts: Mapping[str, Any],
    ) -> None:
        self.folder, self._tables = folder, events.EventTables(info.sfreq)
        self._files: list[AppendFile] = []
        self._lock = folder.recording_lock()
        try:
            folder.own.mkdir()
            self._lock.acquire()
            write_whole(folder.own / "protocol.toml", protocol.text)
            self._create(info, protocol)
            made = {"protocol": protocol.name, "source": info.identity}
            describe(folder, info, protocol.name, models, {**facts, **made})
        except OSError:
            self._close_files()
            raise
        self._waiting: deque[tuple[AppendFile, bytes]] = deque()
        self._queued = self._written = self._markers = 0
        self._error: str | None = None
        self._overflowed = False
        self._flushed = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def _create(self, info: StreamInfo, protocol: Protocol) -> None:
        def growing(datatype: str, ending: str, start: str) -> AppendFile:
            path = self.folder.file(datatype, protocol.name, ending)
            path.parent.mkdir(exist_ok=True)
            self._files.append(AppendFile(path, start.encode()))
            return self._files[-1]

        kind = info.modality.lower()
        header = self.folder.file(kind, protocol.name, f"{kind}.vhdr")
        self._signal = growing(kind, f"{kind}.eeg", "")
        self._marks = growing(kind, f"{kind}.vmrk", brainvision.marker_header(header.stem))
        self._events = growing(kind, "events.tsv", tables.row(events.EVENT_COLUMNS))
        if any(isinstance(block, Dmts) for block in protocol.blocks):
            self._trials = growing("beh", "beh.tsv", tables.row(events.TRIAL_COLUMNS))
            notes = events.sidecar(events.TRIAL_COLUMNS)
            sidecar = self.folder.file("beh", protocol.name, "beh.json")
            write_json(sidecar, {"TaskName": protocol.name} | notes)

    @property
    def trouble(self) -> str | None:
        if self._overflowed:
            return "The disk refused for so long that the rest of the session is not recorded."
        if self._error:
            return (
                f"The recording cannot be written ({self._error}). Make room on the disk now: the "
                "signal is kept in memory until the session ends."
            )
        slow = time.monotonic() - self._flushed > _SLOW_SECONDS + _WRITE_SECONDS
        return "The disk is slow; the signal is kept in memory meanwhile." if slow else None

    def write(self, chunk: Chunk) -> None:
        """Queue a chunk whose markers have their samples; they go first, so no gap is unmarked."""
        self._overflowed |= self._queued - self._written > _MAX_WAITING_BYTES
        if self._overflowed:
            return
        for marker in chunk.markers:
            self._markers += 1
            self._queue(self._marks, brainvision.marker_line(self._markers, marker).encode())
            rows, trials = self._tables.add(marker)
            self._queue(self._events, events.lines(rows).encode())
            if trials:
                self._queue(self._trials, events.lines(trials, events.TRIAL_COLUMNS).encode())
        self._queue(self._signal, brainvision.frames(chunk.data))

    def _queue(self, file: AppendFile, piece: bytes) -> None:
        self._queued += len(piece)
        self._waiting.append((file, piece))

    def _work(self) -> None:
        self._closing.wait(_WRITE_SECONDS / 5)
        while not self._closing.is_set():
            self._flush()
            self._closing.wait(_WRITE_SECONDS)
        self._flush()

    def _flush(self) -> None:
        self._flushed = time.monotonic()
        try:
            for _ in range(len(self._waiting)):
                file, piece = self._waiting[0]
                file.append(piece)
                self._waiting.popleft()
                self._written += len(piece)
            for file in self._files:
                file.sync()
            self._error = None
        except OSError as error:
            self._error = error.strerror or str(error)

    def _close_files(self) -> None:
        for file in self._files:
            with suppress(OSError):  # whatever could not be written has been reported
                file.close()
        self._lock.release()

    def close(self) -> str | None:
        """Write what is left. Gives a warning for the result if the recording is incomplete."""
        self._queue(self._events, events.lines(self._tables.flush()).encode())
        self._closing.set()
        self._thread.join()
        self._close_files()
        if self._error or self._overflowed:
            return (
                f"The end of the recording could not be written ({self._error or 'disk refused'}). "
                "What is on disk is valid, but may not give this score again."
            )
        return None
