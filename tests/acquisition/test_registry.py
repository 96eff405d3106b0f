"""Sources that another package adds."""

import pytest

from rtmci.acquisition.registry import SourceOptions, open_source
from rtmci.core.errors import RtmciError

MODULE = """
from rtmci.acquisition.simulator import Simulator
from rtmci.core.caps import CAPS

def amplifier(detail, options):
    return Simulator(CAPS[detail])
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "their_amplifier.py").write_text(MODULE)
    (about := tmp_path / "their_amplifier-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: their-amplifier\nVersion: 1\n")
    entries = "amp = their_amplifier:amplifier\nbroken = gone:x\nsimulator = gone:x"
    (about / "entry_points.txt").write_text(f"[rtmci.sources]\n{entries}\nodd = builtins:slice\n")
    monkeypatch.syspath_prepend(tmp_path)


def test_an_added_source_is_opened_and_listed(installed):
    assert len(open_source("amp:cap16", SourceOptions()).info.electrodes) == 16
    assert open_source("simulator", SourceOptions()).info.test_signal
    with pytest.raises(RtmciError, match="BOARD, amp, broken, odd, or simulator"):
        open_source("other", SourceOptions())


@pytest.mark.parametrize(("name", "words"), [("broken", "cannot be loaded"), ("odd", "no Source")])
def test_a_faulty_one_is_blamed(installed, name, words):
    with pytest.raises(RtmciError, match=f"another package adds.*{words}"):
        open_source(name, SourceOptions())
