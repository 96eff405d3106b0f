"""Boards through BrainFlow."""

import difflib
import inspect
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams

from rtmci.acquisition import openbci
from rtmci.acquisition.boards import Board, board_facts, commanded_rate
from rtmci.acquisition.health import Fault
from rtmci.acquisition.liblsl import clock
from rtmci.acquisition.live import Description, LiveSource, Packet
from rtmci.acquisition.ports import port_name, ports_in_words
from rtmci.core import markers
from rtmci.core.caps import get_cap
from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, source_warning
from rtmci.core.remedies import Message
from rtmci.core.signal import Array
from rtmci.formats.recording import ReadOptions

BOARDS = {
    board.name.lower().replace("_board", ""): board.value
    for board in BoardIds
    if board != BoardIds.NO_BOARD
}
_NAMES = {number: name for name, number in BOARDS.items()}
_CYTONS = (BoardIds.CYTON_BOARD, BoardIds.CYTON_DAISY_BOARD)
_RECONNECT_SECONDS = 3.0
_POLL_SECONDS = 0.008


def _board_id(name: str) -> int:
    key = name.strip().lower().replace("-", "_").replace("_board", "")
    known = BOARDS | {"playback": BOARDS["playback_file"]} | {str(v): v for v in BOARDS.values()}
    if key not in known:
        near = difflib.get_close_matches(key, BOARDS, n=3)
        hint = f"Did you mean {' or '.join(near)}? " if near else ""
        raise RtmciError(f"BrainFlow has no board called {name!r}. {hint}rtmci sources lists them.")
    return known[key]


def _electrodes(board: int, facts: Mapping[str, Any]) -> list[str] | None:
    if board == BoardIds.SYNTHETIC_BOARD:
        return list(get_cap("cap16").electrodes)
    return facts["eeg_names"].split(",") if "eeg_names" in facts else None


def list_boards() -> list[dict[str, Any]]:
    """Return the boards that give EEG, and those that pass on another board's."""
    BoardShim.disable_board_logger()
    described = {name: BoardShim.get_board_descr(board) for name, board in BOARDS.items()}
    return [
        {
            "name": name,
            "channels": len(facts.get("eeg_channels", ())) or None,
            "sfreq": commanded_rate(board_facts(name).commands) or facts.get("sampling_rate"),
            "electrodes": _electrodes(BOARDS[name], facts),
            "title": (known := board_facts(name)).title,
            "connection": known.connection,
            "fixed": known.fixed,
            "defect": known.defect,
            "warnings": [*filter(None, [known.defect]), *known.warnings],
        }
        for name, facts in described.items()
        if facts.get("eeg_channels") or BOARDS[name] < 0
    ]


def _parameters(given: Mapping[str, str]) -> BrainFlowInputParams:
    parameters = BrainFlowInputParams()
    for key, text in given.items():
        if key not in vars(parameters):
            known = ", ".join(vars(parameters))
            raise RtmciError(f"BrainFlow has no parameter {key!r}. It has {known}.")
        value: str | int = port_name(text) if key == "serial_port" else text
        if key == "master_board":
            value = _board_id(text)
        elif isinstance(getattr(parameters, key), int):
            if not text.isdecimal():
                raise RtmciError(f"BrainFlow's {key} must be a whole number, not {text!r}.")
            value = int(text)
        setattr(parameters, key, value)
    return parameters


def _help(board: Board) -> str:
    ports = ports_in_words() if board.connection == "serial" else ""
    return Message(board.advice(), ports)


class _Board(BoardShim):
    def __del__(self) -> None:
        """BrainFlow's own would release the board even when the next session has taken it."""


class BrainFlowSource(LiveSource):
    """Any board by its name or number; ``parameters`` are BrainFlow's, such as ``serial_port``.

    ``commands`` are sent to the board each time that it is connected, before it starts.
    """

    def __init__(
        self,
        board: str,
        parameters: Mapping[str, str],
        options: ReadOptions,
        commands: Sequence[str] = (),
    ) -> None:
        BoardShim.disable_board_logger()
        self._name, self._board = f"BrainFlow board {board}", _board_id(board)
        self._parameters = _parameters(parameters)
        self._mending: threading.Thread | None = None
        self._tried, self._reconnected = clock(), False
        self._last_half = np.array([np.nan])
        self._greeted_daisy: bool | None = None
        own = board_facts(_NAMES[self._board])
        own.require_library(Path(inspect.getfile(BoardShim)).with_name("lib"))
        self._commands = [*own.commands, *commands]
        try:
            self._shim = _Board(self._board, self._parameters)
            self._master = self._shim.get_board_id()
            self._known, self._layout = (
                board_facts(_NAMES[self._master]),
                BoardShim.get_board_descr(self._master),
            )
            said = self._describe(options)
            self._connect()
        except BrainFlowError as error:
            raise RtmciError(f"{self._name} could not be started ({error}).", _help(own)) from None
        self.defect = Finding("source_fault", self._known.defect) if self._known.defect else None
        self.correction = clock() - time.time()
        self.opening_seconds = 2.0 if self._master in _CYTONS else 1.0
        cap = None if self._known.fixed else options.cap
        try:
            self.begin(said, replace(options, cap=cap, unit=options.unit or self._known.unit))
        except BaseException:
            self.close()
            raise
        self._greeted_daisy = None

    def _describe(self, options: ReadOptions) -> Description:
        facts, known = self._layout, self._known
        eeg = facts.get("eeg_channels")
        if not eeg:
            raise RtmciError(
                f"{self._name} has no EEG channels. rtmci sources lists those that do."
            )
        names, warnings = _electrodes(self._master, facts) or [], []
        if known.fixed and (options.cap or options.channels):
            done = "renamed as asked" if options.channels else "the cap given was not used"
            fact = f"The {known.title} has fixed electrodes ({', '.join(names)}); {done}."
            warnings.append(source_warning(fact))
        elif options.cap or len(names) != len(eeg):  # a board's names are only its usual wiring
            names = [""] * len(eeg)
        eog = [row for row in facts.get("eog_channels", ()) if row not in eeg]
        self._rows = [*eeg, *eog]
        self._sfreq = commanded_rate(self._commands) or float(facts["sampling_rate"])
        identity = {"kind": "brainflow", "board": self._board, "name": facts.get("name")}
        return Description(
            self._name,
            self._sfreq,
            [*names, *(f"EOG{number}" for number in range(1, len(eog) + 1))],
            ["EEG"] * len(eeg) + ["EOG"] * len(eog),
            [known.unit] * len(self._rows),
            identity=identity | ({"commands": self._commands} if self._commands else {}),
            test_signal=self._master == BoardIds.SYNTHETIC_BOARD,
            warnings=tuple(warnings),
            wrap=known.wrap,
            own_clock=known.clock == "headset",
        )

    def _connect(self) -> None:
        self._shim.prepare_session()
        try:
            if self._board in _CYTONS:
                self._greet()
            for command in self._commands:
                self._send(command)
            self._shim.start_stream()
        except BaseException:
            self._release()
            raise

    def _greet(self) -> None:
        """The firmware says whether it has a Daisy, even while no electrode is on."""
        if {"c", "C"} & set(self._commands):  # these take the Daisy out of use, or into it
            return
        with suppress(UnicodeDecodeError):  # it was still streaming
            self._greeted_daisy = openbci.greeting_names_daisy(self._shim.config_board("v"))
        if self._greeted_daisy and self._board == BoardIds.CYTON_BOARD:
            raise RtmciError(openbci.STRAY_DAISY.finding)

    def _send(self, command: str) -> None:
        try:
            answer = self._shim.config_board(command) or ""
        except UnicodeDecodeError:
            answer = ""
        except BrainFlowError as error:
            answer = f"Failure: {error}"
        if answer.startswith("Failure"):
            raise RtmciError(
                f"{self._name} refused the command {command!r} ({answer.strip('$ ')[:100]!r}). "
                "Check --board-command against BrainFlow's page on this board."
            )

    def examine(self, data: Array) -> Fault | None:
        if self._master == BoardIds.CYTON_BOARD and openbci.alternates(data, self._sfreq):
            return openbci.STRAY_DAISY
        if self._master == BoardIds.CYTON_DAISY_BOARD:
            copies = openbci.halves_are_copies(data, self._sfreq)
            if copies or (copies is None and self._greeted_daisy is False):
                return openbci.NO_DAISY
        return None

    def receive(self, wanted: int, timeout: float) -> Packet:
        table, layout = self._drain(wanted, timeout), self._layout
        if self._master == BoardIds.CYTON_DAISY_BOARD and table.shape[1]:
            table = self._without_halves(table)
        stamps, codes = table[layout["timestamp_channel"]], table[layout["marker_channel"]]
        offset = clock() - stamps[-1] if self._known.clock == "headset" and len(stamps) else None
        notes = [
            markers.marker(markers.NOTE, stamp + (offset or self.correction), text=f"{code:g}")
            for stamp, code in zip(stamps[codes != 0], codes[codes != 0], strict=True)
        ]
        if self._reconnected and len(stamps):
            self._reconnected = False
            notes.append(self._after_reconnecting().marker(markers.WARNING, clock()))
        return Packet(table[self._rows], stamps, table[layout["package_num_channel"]], tuple(notes))

    def _drain(self, wanted: int, timeout: float) -> Array:
        """Look often, so that the time of a burst's arrival is known."""
        until = clock() + timeout
        if not (self._mending and self._mending.is_alive()):
            with suppress(BrainFlowError):  # shows as a stall, and is mended there
                while self._shim.get_board_data_count() < wanted and clock() < until:
                    time.sleep(min(_POLL_SECONDS, timeout))
                return np.asarray(self._shim.get_board_data())
        time.sleep(max(0.0, until - clock()))
        return np.empty((self._layout["num_rows"], 0))

    def _without_halves(self, table: Array) -> Array:
        """Where the Daisy's packet is lost, the driver repeats its last: that sample is lost."""
        counts = table[self._layout["package_num_channel"]]
        halves = np.vstack([counts, table[self._rows[8:16]]])
        before = np.column_stack([np.broadcast_to(self._last_half, len(halves)), halves[:, :-1]])
        self._last_half = halves[:, -1]
        return table[:, (halves != before).any(axis=0)]

    def _after_reconnecting(self) -> Finding:
        given = self._parameters
        named = getattr(given, self._known.chosen_by) or given.serial_number or given.ip_address
        unsure = self._known.connection in ("bluetooth", "wifi") and not named
        fact = f"{self._name} went silent and was connected again."
        return source_warning(fact, "choose_headset" if unsure else None)

    def recover(self) -> None:
        """Reconnect in the background, every few seconds. A played file has simply ended."""
        busy = self._mending and self._mending.is_alive()
        due = clock() - max(self._tried, self._heard) > _RECONNECT_SECONDS
        if due and not busy and self._board != BoardIds.PLAYBACK_FILE_BOARD:
            self._mending = threading.Thread(target=self._reconnect, daemon=True)
            self._mending.start()

    def _reconnect(self) -> None:
        self._release()
        with suppress(BrainFlowError, RtmciError):  # the stall goes on, and so do the attempts
            self._connect()
            self._reconnected = True
        self._tried, self._greeted_daisy = clock(), None

    def _release(self) -> None:
        with suppress(BrainFlowError):  # it was not prepared
            self._shim.release_session()

    def close(self) -> None:
        if self._mending:
            self._mending.join()
        self._release()
