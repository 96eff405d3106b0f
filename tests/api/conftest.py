import mne
import pytest

from tests.signals import samples, simulated


def as_raw(recording):
    info = mne.create_info([c.name for c in recording.info.channels], recording.info.sfreq, "eeg")
    return mne.io.RawArray(samples(recording) * 1e-6, info, verbose="error")


@pytest.fixture(scope="package")
def rest():
    """A minute's rest: its samples in microvolts, its channels' names and its rate."""
    recording = simulated(60, "cap8")
    return samples(recording), [c.name for c in recording.info.channels], recording.info.sfreq


@pytest.fixture(scope="package")
def raw():
    return as_raw(simulated(60, "cap8"))


@pytest.fixture(scope="package")
def people():
    """Ten rests in memory, and their labels."""
    labels = ["ill", "well"] * 5
    made = (
        simulated(45, "cap8", seed=seed, slowed=label == "ill") for seed, label in enumerate(labels)
    )
    return list(map(as_raw, made)), labels
