"""An OpenBCI Cyton and its dongle on a pseudo-terminal, for BrainFlow's real drivers to read."""

import os
import select
import threading
import time
from contextlib import suppress

import numpy as np

from rtmci.acquisition.liblsl import clock

RATE = 250
MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)


def packets(signal):
    """Microvolts of 8 rows at 250 Hz, or of 16 at 125 Hz, as (packets, 33) bytes."""
    counts = np.round(signal / MICROVOLTS).astype(">i4").T
    if len(signal) == 16:  # the Daisy's turn comes first, with the even numbers
        counts = counts.reshape(-1, 2, 8)[:, ::-1].reshape(-1, 8)
    framed = np.zeros((len(counts), 33), np.uint8)
    framed[:, 0], framed[:, 1], framed[:, 32] = 0xA0, np.arange(len(counts)) % 256, 0xC0
    framed[:, 2:26] = counts.copy().view(np.uint8).reshape(-1, 8, 4)[..., 1:].reshape(-1, 24)
    return framed


class Cyton:
    """Sends ``signal`` in bursts, less the packets in ``lost``; ``port`` is the dongle's name.

    The person's signal begins with the first ``b``, and goes on whether anybody listens or not.
    """

    def __init__(self, port, signal, burst=120, lost=(), greets=True):
        self.port, self.heard, self.began = port, "", None
        self._packets, self._burst = packets(signal), burst
        self._kept = ~np.isin(np.arange(len(self._packets)), list(lost))
        daisy = "On Daisy ADS1299 Device ID: 0x3E\n" * (len(signal) == 16)
        greeting = f"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{daisy}"
        self._answers = {"v": greeting if greets else "Ready", "d": "default settings"}
        self._answers["?"] = "Failure: not now"

    def plug(self):
        import tty

        self._board, self._dongle = os.openpty()
        tty.setraw(self._dongle)
        os.set_blocking(self._board, False)
        self.port.symlink_to(os.ttyname(self._dongle))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self.port.unlink()
            os.close(self._board)
            os.close(self._dongle)

    def _serve(self):
        sent = first = None
        while not self._unplugged.is_set():
            if select.select([self._board], [], [], 0.002)[0]:
                for letter in os.read(self._board, 100).decode():
                    self.heard += letter
                    if letter in self._answers:
                        self._write(f"{self._answers[letter]}$$$".encode())
                    elif letter == "b":
                        self.began = self.began or clock()
                        sent = first = 2 * round((clock() - self.began) * RATE / 2)
                    elif letter == "s":
                        sent = None
            if sent is not None and clock() >= self.began + (sent + self._burst - 1) / RATE:
                due = slice(sent, sent + self._burst)
                burst = self._packets[due].copy()
                burst[:, 1] -= first % 256  # the counter starts again with each b
                self._write(burst[self._kept[due]].tobytes())
                sent += self._burst

    def _write(self, data):
        while data and not self._unplugged.is_set():
            with suppress(BlockingIOError):
                data = data[os.write(self._board, data) :]
            time.sleep(0.0005 if data else 0)
