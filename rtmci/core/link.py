"""The limits and the words for a faulty link to a headset, the same in alarms and in results."""

from rtmci.core.findings import Finding

#: The models read frequencies: at 5% a 10 Hz rhythm is misplaced by half a hertz.
RATE_WARNING, RATE_REFUSAL = 0.01, 0.05
#: Shares of the samples lost on the way. Bridging more than the second can move a score.
LOSS_WARNING, LOSS_REFUSAL = 0.03, 0.10
#: So many unbridged losses a minute cost much of the signal, however few samples they are.
BREAKS_A_MINUTE = 6
#: A longer loss is an outage, not a poor radio link.
OUTAGE_SECONDS = 1.0
MARKER_SECONDS = 0.02

RADIO_REMEDY = (
    "Bring the receiver within two metres of the headset, on a USB extension lead and away from "
    "WiFi and USB 3 devices, and charge the battery."
)
UNSETTLED = Finding(
    "unsettled", "The signal is not of the size of EEG, so it is left out.", remedy="gel_or_unit"
)


def wrong_rate(stated: float, measured: float, blind: bool = False) -> str:
    """Return the words for a wrong rate. With ``blind``, lost samples would look the same."""
    other = " If the rate is right, samples are being lost: bring the receiver closer."
    return (
        f"The stream says {stated:g} Hz but sent {measured:.1f} samples a second, which shifts "
        "every frequency. Correct the rate in the program that sends it."
        + other
        * (blind and measured < stated)
    )


def uncertain_timing(seconds: float) -> str:
    return (
        f"The samples arrived unevenly, so they may lie {1000 * seconds:.0f} ms from the markers. "
        "That matters for measures timed to the task, not for rests. Close other programs."
    )
