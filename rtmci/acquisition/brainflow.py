"""Boards through BrainFlow."""

import difflib
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams

from rtmci.acquisition.boards import board_facts
from rtmci.acquisition.liblsl import clock
from rtmci.acquisition.live import Description, LiveSource, Packet
from rtmci.core import markers
from rtmci.core.caps import get_cap
from rtmci.core.errors import RtmciError
from rtmci.core.signal import Array
from rtmci.formats.recording import ReadOptions

BOARDS = {
    board.name.lower().replace("_board", ""): board.value
    for board in BoardIds
    if board != BoardIds.NO_BOARD
}
_RECONNECT_SECONDS = 5.0
_COUNTER_WRAP = 256  # any power of two from here up gives the same differences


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
            "sfreq": facts.get("sampling_rate"),
            "electrodes": _electrodes(BOARDS[name], facts),
            "title": (known := board_facts(name)).title,
            "connection": known.connection,
            "fixed": known.fixed,
            "defect": known.defect,
            "warnings": [*filter(None, [known.defect]), *known.warnings, *known.advice],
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
        value: str | int = text
        if key == "master_board":
            value = _board_id(text)
        elif isinstance(getattr(parameters, key), int):
            if not text.isdecimal():
                raise RtmciError(f"BrainFlow's {key} must be a whole number, not {text!r}.")
            value = int(text)
        setattr(parameters, key, value)
    return parameters


class _Board(BoardShim):
    def __del__(self) -> None:
        """BrainFlow's own would release the board even when the next session has taken it."""


class PackageCounter:
    """Finds loss by a board's counter, once it has shown that it steps evenly with each sample."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._trial = np.empty(0)
        self._step = 0.0

    def missing(self, counts: Array) -> Array:
        """How many samples are missing before each of these."""
        if not len(counts):
            return counts
        steps = np.diff(counts, prepend=counts[0] if self._last is None else self._last)
        steps, self._last = steps % _COUNTER_WRAP, float(counts[-1])
        if not self._step:
            self._trial = np.append(self._trial, steps)[-200:]
            usual = float(np.median(self._trial))
            if len(self._trial) < 30 or not usual or np.mean(self._trial == usual) < 0.9:
                return np.zeros(len(counts))
            self._step = usual
        return np.asarray(np.maximum(np.ceil(steps / self._step) - 1, 0))


class BrainFlowSource(LiveSource):
    """Any board by its name or number; ``parameters`` are BrainFlow's, such as ``serial_port``."""

    stamp_tolerance = 0.4  # its stamps are taken as bunches arrive

    def __init__(
        self,
        board: str,
        parameters: Mapping[str, str],
        options: ReadOptions,
        commands: Sequence[str] = (),
    ) -> None:
        self._commands = commands
        BoardShim.disable_board_logger()
        self._name, self._board = f"BrainFlow board {board}", _board_id(board)
        self._parameters, self._counter = _parameters(parameters), PackageCounter()
        self._mending: threading.Thread | None = None
        self._tried = clock()
        try:
            self._shim = _Board(self._board, self._parameters)
            facts = BoardShim.get_board_descr(self._shim.get_board_id())
            said = self._describe(facts, options.cap)
            self._connect()
        except BrainFlowError as error:
            raise RtmciError(
                f"{self._name} could not be started ({error}). Check that it is on and not in use, "
                "and give what it needs with --serial-port or --board-option KEY=VALUE."
            ) from None
        self._layout = facts
        self.correction = clock() - time.time()
        try:
            self.begin(said, replace(options, unit=options.unit or "uV"))
        except BaseException:
            self.close()
            raise

    def _describe(self, facts: Mapping[str, Any], cap: str | None) -> Description:
        eeg = facts.get("eeg_channels")
        if not eeg:
            raise RtmciError(
                f"{self._name} has no EEG channels. rtmci sources lists those that do."
            )
        master = self._shim.get_board_id()
        names = _electrodes(master, facts) or []
        if cap or len(names) != len(eeg):  # a board's names are only its usual wiring
            names = [""] * len(eeg)
        eog = [row for row in facts.get("eog_channels", ()) if row not in eeg]
        self._rows = [*eeg, *eog]
        return Description(
            self._name,
            float(facts["sampling_rate"]),
            [*names, *(f"EOG{number}" for number in range(1, len(eog) + 1))],
            ["EEG"] * len(eeg) + ["EOG"] * len(eog),
            ["uV"] * len(self._rows),
            identity={"kind": "brainflow", "board": self._board, "name": facts.get("name")},
            test_signal=master == BoardIds.SYNTHETIC_BOARD,
        )

    def _connect(self) -> None:
        self._shim.prepare_session()
        try:
            for command in self._commands:
                self._shim.config_board(command)
            self._shim.start_stream()
        except BrainFlowError:
            self._release()
            raise

    def receive(self, wanted: int, timeout: float) -> Packet:
        table = np.empty((self._layout["num_rows"], 0))
        if self._mending and self._mending.is_alive():
            time.sleep(timeout)
        else:
            waiting = 0
            with suppress(BrainFlowError):  # shows as a stall, and is mended there
                waiting = self._shim.get_board_data_count()
            time.sleep(min(timeout, max(0, wanted - waiting) / self._layout["sampling_rate"]))
            with suppress(BrainFlowError):
                table = self._shim.get_board_data()
        stamps, codes = (
            table[self._layout["timestamp_channel"]],
            table[self._layout["marker_channel"]],
        )
        notes = tuple(
            markers.marker(markers.NOTE, stamps[i] + self.correction, text=f"{codes[i]:g}")
            for i in np.flatnonzero(codes)
        )
        missing = self._counter.missing(table[self._layout["package_num_channel"]])
        return Packet(table[self._rows], stamps, missing, notes)

    def recover(self) -> None:
        """Reconnect in the background, every few seconds. A played file has simply ended."""
        busy = self._mending and self._mending.is_alive()
        due = clock() - max(self._tried, self._heard) > _RECONNECT_SECONDS
        if due and not busy and self._board != BoardIds.PLAYBACK_FILE_BOARD:
            self._mending = threading.Thread(target=self._reconnect, daemon=True)
            self._mending.start()

    def _reconnect(self) -> None:
        self._release()
        with suppress(BrainFlowError):  # still away: the stall goes on, and so do the attempts
            self._connect()
        self._tried, self._counter = clock(), PackageCounter()

    def _release(self) -> None:
        with suppress(BrainFlowError):  # it was not prepared
            self._shim.release_session()

    def close(self) -> None:
        if self._mending:
            self._mending.join()
        self._release()
