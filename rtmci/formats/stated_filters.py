"""The filters that a file says its signal went through, in words for the report.

Only numbers are taken from a header, since its free text may name a person.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable

#: The key of these words in a stream's ``extras``.
FILTERS = "filters"
_NUMBER = r"\d+(?:[.,]\d+)?"
#: The first channel's row in either of the Recorder's tables: a time constant, then two cut-offs.
_RECORDER_ROW = re.compile(
    r"Low Cutoff \[(s|Hz)\].*\n1\s+(?:.*V\s+)?(DC|Off|[\d.]+)\s+(Off|[\d.]+)\s+(Off|[\d.]+)"
)


def _hz(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(_NUMBER, text) else 0.0


def _cutoff(time_constant: float) -> float:
    return 1 / (2 * math.pi * time_constant) if time_constant else 0.0


def in_words(high_pass: float, low_pass: float, notch: float = 0.0) -> str:
    """Return the filters of these frequencies in Hz; 0 stands for none, or for unknown."""
    named = {"high-pass": high_pass, "low-pass": low_pass, "notch": notch}
    return ", ".join(f"{name} {hz:.3g} Hz" for name, hz in named.items() if hz > 0)


def of_edf(fields: Iterable[bytes]) -> str:
    """Return what most of the channels' prefiltering fields say, as in ``HP:0.1Hz LP:75Hz``."""
    text = Counter(fields).most_common(1)[0][0].decode("latin-1")

    def stated(key: str) -> float:
        match = re.search(rf"(?<![a-z])(?:{key}): *({_NUMBER}) *(s?)", text, re.IGNORECASE)
        return 0.0 if not match else _cutoff(_hz(match[1])) if match[2] else _hz(match[1])

    return in_words(stated("HP"), stated("LP"), stated("N|Notch"))


def of_brainvision(header: str) -> str:
    """Return the narrowest of the amplifier's and the Recorder's software filters."""
    rows = _RECORDER_ROW.findall(header)
    highs = (_cutoff(_hz(high)) if unit == "s" else _hz(high) for unit, high, _, _ in rows)
    lows, notches = ([hz for row in rows if (hz := _hz(row[at]))] for at in (2, 3))
    return in_words(max(highs, default=0), min(lows, default=0), max(notches, default=0))


def of_channel_table(cells: Iterable[tuple[str, ...]], sfreq: float) -> str:
    """Return what most rows of a BIDS table give as low cut-off, high cut-off and notch."""
    low, high, notch = map(_hz, Counter(cells).most_common(1)[0][0])
    if low > high > 0:  # data sets take the two columns either way round
        low, high = high, low
    return in_words(low, high * (high < sfreq / 2), notch)
