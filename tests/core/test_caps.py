"""Headsets and numbered nets, against their makers' positions as MNE and BrainFlow have them."""

import mne
import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim

from rtmci.core.caps import CAPS, NETS
from rtmci.core.electrodes import POSITIONS, site
from rtmci.core.errors import RtmciError
from rtmci.core.labels import identify

EGI = {32: "32", 64: "65_1.0", 128: "129", 256: "257"}


def sites(labels, cap):
    channels, warnings = identify(labels, cap=cap)
    return {c.label: c.site for c in channels if c.site}, " ".join(warnings)


def banks(count):
    return [f"{'ABCDEFGH'[n // 32]}{n % 32 + 1}" for n in range(count)]


@pytest.mark.parametrize(
    ("cap", "board"),
    [("unicorn", "UNICORN"), ("crown", "CROWN"), ("brainbit", "BRAINBIT"), ("muse", "MUSE_2")],
)
def test_headsets_are_in_their_drivers_order(cap, board):
    assert list(CAPS[cap].electrodes) == BoardShim.get_eeg_names(BoardIds[f"{board}_BOARD"])


@pytest.mark.parametrize("net", NETS, ids=lambda net: net.name)
def test_a_net_s_channels_lie_at_their_sites(net):
    egi = net.name.startswith("egi")
    made = mne.channels.make_standard_montage(
        f"GSN-HydroCel-{EGI[net.inputs]}" if egi else net.name
    )
    places = made.get_positions()["ch_pos"]
    labels = list(places) if egi else banks(net.inputs)
    named, _ = sites(labels, net.name)
    assert sorted(named.values()) == sorted(net.electrodes)
    for label, point in zip(labels, places.values(), strict=True):
        if label in named:
            nearness = {s: POSITIONS[s] @ point / np.linalg.norm(point) for s in net.electrodes}
            assert nearness[named[label]] > np.cos(np.radians(25 if egi else 10)), label
    if len(net.electrodes) == net.inputs:
        assert list(net.electrodes) == [site(name) for name in places]


def test_a_net_s_channels_are_found_by_number_and_named_as_stand_ins():
    named, said = sites([f"E{n}" for n in range(128, 0, -1) if n not in (17, 83)], "egi128")
    assert (named["E70"], len(named)) == ("O1", 17)
    assert "E70 for O1" in said


@pytest.mark.parametrize("label", ["EEG {:03}", "Ch{}", "{}"])
@pytest.mark.parametrize("first", [0, 1])
def test_plainly_numbered_channels_are_taken_in_order(label, first):
    labels = [label.format(n + first) for n in range(64)]
    assert sites(labels, "biosemi64")[0][labels[26]] == "O1"


def test_inputs_after_a_net_are_left_alone():
    named, _ = sites([*banks(32), *(f"EXG{n}" for n in range(1, 9)), "Status"], "biosemi32")
    assert list(named) == banks(32)


@pytest.mark.parametrize("count", [64, 256])
def test_a_net_of_another_size_is_refused(count):
    with pytest.raises(RtmciError, match=f"egi128 has 128 channels.* number {count}"):
        identify([f"E{n + 1}" for n in range(count)], cap="egi128")
