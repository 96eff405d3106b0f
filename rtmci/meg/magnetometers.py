"""The way from a MEG stream to its regions: optional tSSS, the choice of sensors, the matrix."""

from dataclasses import replace

import mne

from rtmci.core.errors import UnsuitableError
from rtmci.core.findings import Finding
from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp.frontend import Frontend, Pieces
from rtmci.meg.inverse import region_matrix
from rtmci.meg.options import options_of
from rtmci.meg.sensors import Sensors, had_sss, locate, magnetometers
from rtmci.meg.tsss import Tsss

_HIGHEST_HZ = 100.0


class _AfterTsss(Frontend):
    """Gives the sensors ``used``, after tSSS on all of ``rows``."""

    def __init__(self, tsss: Tsss, rows: list[int], used: list[int], sfreq: float) -> None:
        super().__init__([tsss.info.ch_names[index] for index in used], rows, sfreq)
        self._tsss, self._used = tsss, used

    def push(self, data: Array) -> Pieces:
        return [piece[self._used] for piece in self._tsss.push(data[self._rows])]

    def cut(self) -> Pieces:
        return [*(piece[self._used] for piece in self._tsss.cut()), None]


def magnetometers_to_regions(
    stream: StreamInfo, anatomy: bool, noise: str
) -> tuple[Frontend, Array, list[str]]:
    """A front end that gives the magnetometers, the matrix for them, and what was assumed.

    ``noise`` is "measured" or "assumed", as a model was trained, or "auto" for what is given.
    """
    options, sensors = options_of(stream), locate(stream)
    info, notes = sensors.info, list[str](sensors.warnings)
    if not anatomy and (options.anatomy or options.forward):
        notes.append("The model was trained on the sphere, so the anatomy was not used.")
        options = replace(options, anatomy=None, trans=None, forward=None)
    if noise == "measured" and not options.noise:
        fact = "The model was trained with measured sensor noise, and none was given for"
        raise UnsuitableError(Finding("unsuitable", f"{fact} {stream.name}.", remedy="give_noise"))
    if noise == "assumed" and options.noise:
        notes.append("The model was trained without measured noise, so that given was not used.")
        options = replace(options, noise=None)
    if info["lowpass"] < _HIGHEST_HZ:
        notes.append(
            f"{stream.name} was low-passed at {info['lowpass']:g} Hz, and the markers reach "
            f"{_HIGHEST_HZ:g} Hz. Compare it only with recordings filtered alike."
        )
    frontend: Frontend
    if _needs_tsss(stream, sensors, notes):
        tsss = Tsss(sensors, options, stream.sfreq)
        info, used = tsss.info, magnetometers(tsss.info, stream.name)
        frontend = _AfterTsss(tsss, sensors.rows, used, stream.sfreq)
    else:
        used = magnetometers(info, stream.name)
        names = [info.ch_names[index] for index in used]
        frontend = Frontend(names, [sensors.rows[index] for index in used], stream.sfreq)
    info = mne.pick_info(info, used, verbose="error")
    return frontend, region_matrix(info, sensors.centre, options, notes), notes


def _needs_tsss(stream: StreamInfo, sensors: Sensors, notes: list[str]) -> bool:
    options, info = options_of(stream), sensors.info
    if had_sss(info):
        if options.tsss:
            notes.append(f"{stream.name} has had SSS already, so tSSS was not applied.")
        return False
    if options.tsss:
        if not stream.rows("grad"):
            fact = f"{stream.name} has no gradiometers, which SSS needs."
            raise UnsuitableError(Finding("unsuitable", fact, remedy="without_tsss"))
        if not (options.fine_calibration and options.cross_talk):
            fact = "tSSS works better with the site's fine calibration and cross-talk."
            notes.append(Finding("method_warning", fact, remedy="give_calibration"))
        return True
    if info.get("maxshield"):
        fact = f"{stream.name} was recorded with active shielding, which distorts the signal until"
        raise UnsuitableError(Finding("unsuitable", f"{fact} SSS is applied.", remedy="give_tsss"))
    if not stream.test_signal:
        fact = f"Nothing shows that {stream.name} has had temporal SSS, as the method expects."
        notes.append(Finding("method_warning", fact, remedy="add_tsss"))
    return False
