"""Small aids for tests against real processes."""

import socket
import time

import numpy as np


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    """Poll until ``condition()`` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def gather(source, count, seconds=90):
    """Pull at least ``count`` samples: their data, times and markers."""
    chunks, deadline = [], time.monotonic() + seconds
    while sum(map(len, chunks)) < count:
        assert time.monotonic() < deadline, "the samples did not come"
        chunks.append(source.pull(50, 0.1))
    markers = [marker for chunk in chunks for marker in chunk.markers]
    return np.hstack([c.data for c in chunks]), np.concatenate([c.times for c in chunks]), markers
