"""Choosing a stream's electrodes, and the cleaning that they go through."""

from collections.abc import Mapping, Sequence
from typing import Any

from rtmci.core.electrodes import site
from rtmci.core.errors import UnsuitableError, listed
from rtmci.core.findings import Finding
from rtmci.core.signal import Eyes, StreamInfo
from rtmci.dsp.cleaning import Cleaner
from rtmci.dsp.frontend import Frontend
from rtmci.dsp.ica import IcaCleaner


def electrode_rows(info: StreamInfo, electrodes: Sequence[str]) -> list[int]:
    """The stream's rows for these electrodes, or an error that names the missing ones."""
    present = info.electrodes
    missing = [name for name in electrodes if name not in present]
    if missing and not present and info.rows("mag", "grad", "region"):
        fact = f"{info.name} is MEG, and the model is for scalp EEG."
        raise UnsuitableError(Finding("missing_electrodes", fact, remedy="train_meg"))
    if missing:
        lacking = " or ".join(filter(None, [", ".join(missing[:-1]), missing[-1]]))
        names = info.names("eeg")
        found = listed(names, 24) if names else "no EEG channel"
        if set(missing) & set(names):
            found += ", which look like numbered inputs and not electrodes"
        fact = f"{info.name} has no {lacking}, which the model needs. It has {found}."
        raise UnsuitableError(Finding("missing_electrodes", fact, remedy="name_or_train"))
    return [present[name] for name in electrodes]


def _refuse_bipolar(info: StreamInfo) -> None:
    names = info.names("eeg")
    pairs = [name for name in names if "-" in name and all(map(site, name.split("-")))]
    if len(pairs) > len(names) / 2:
        fact = (
            f"{info.name} is a bipolar montage ({', '.join(pairs[:3])}, ...), and the model needs "
            "each electrode against one common reference. Export it with a referential montage."
        )
        raise UnsuitableError(Finding("bipolar", fact))


def eeg_frontend(
    info: StreamInfo,
    electrodes: Sequence[str],
    cleaning: Mapping[str, Any] | None,
    eyes: Eyes | None = None,
    pass_mastoids: bool = False,
) -> Frontend:
    """The front end of the EEG methods. With no ``electrodes`` it takes every EEG channel.

    Give ``eyes`` if every block will be a rest of that state, which the cleaning then follows.
    """
    if electrodes or cleaning is not None:
        _refuse_bipolar(info)
    if electrodes:
        names, rows = list(electrodes), electrode_rows(info, electrodes)
    else:
        names, rows = info.names("eeg"), info.rows("eeg")
    if not rows:
        fact = f"{info.name} has no EEG channel."
        raise UnsuitableError(Finding("missing_electrodes", fact, remedy="list_channels"))
    if cleaning is None:
        return Frontend(names, rows, info.sfreq)
    if cleaning.get("ica"):
        return IcaCleaner(info, names, rows, cleaning, eyes)
    return Cleaner(info, names, rows, cleaning, eyes, pass_mastoids)
