"""The description of the resting EEG's background, as a result holds it. See docs/background.md."""

import re
from typing import Literal, TypedDict

from rtmci.core.electrodes import POSITIONS, REGIONS
from rtmci.core.measures import Measure
from rtmci.core.records import Fraction, HealthyRange, Seconds

#: In Hz, with the lower end and without the upper. Relative power is a share of all four.
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 25)}
#: Slowing is judged page by page, as a reader does it.
PAGE_SECONDS = 10
#: To be said wherever the findings are shown in full.
NOT_SOUGHT = (
    "rtmci does not look for spikes, seizures or periodic discharges, and names no diagnosis. "
    "An EEG without findings here may still be abnormal."
)

Side = Literal["left", "right", "both", "midline"]


class BackgroundFinding(TypedDict):
    """Something that a reader would remark on. It ``needs_reading`` if it is plainly abnormal.

    ``sites`` are where it shows best. ``start`` is when the page that shows it best begins, in
    seconds of the recording. ``share`` is that of the pages with it, for findings that are counted.
    """

    code: str
    side: Side | None
    text: str
    needs_reading: bool
    sites: list[str]
    start: Seconds | None
    share: Fraction | None


class Background(TypedDict):
    """The rests with closed eyes, or else those with open ones, on the average of ``sites``.

    ``measures`` are named as in ``BACKGROUND_MEASURES``, and lack what the cap cannot show; a
    rhythm of None was sought and not found. There are none if nothing could be described.
    ``ranges`` are those of the people whom ``healthy`` describes. ``power`` has each band's µV² at
    each of the sites. ``unseen`` says what could not be examined, and why.
    """

    findings: list[BackgroundFinding]
    eyes: str | None
    seconds: Seconds
    sites: list[str]
    measures: dict[str, float | None]
    ranges: dict[str, HealthyRange]
    healthy: str | None
    power: dict[str, list[float]]
    unseen: list[str]


def _left_of(site: str) -> str:
    return re.sub(r"\d+", lambda number: str(int(number[0]) - 1), site)


#: Each site on the left, with its mirror image.
PAIRS = {_left_of(site): site for site, point in POSITIONS.items() if point[0] > 1e-6}

#: The measures of the whole head, in the order in which a reader reports them.
MAIN_MEASURES: dict[str, Measure] = {
    "rhythm_left": Measure("Posterior dominant rhythm, left", "Hz"),
    "rhythm_right": Measure("Posterior dominant rhythm, right", "Hz"),
    "reactivity": Measure("Share of its power that goes when the eyes open", limits=(-99, 1)),
    "amplitude": Measure("Amplitude (RMS, 2-25 Hz)", "µV", ratio=True),
    "gradient": Measure("Alpha at the front, as a share of front and back", limits=(0, 1)),
    "slow_share": Measure("Share of slow activity (2-8 Hz in 2-25 Hz)", limits=(0, 1)),
    "theta_alpha_ratio": Measure("Theta/alpha ratio", ratio=True),
    "asymmetry": Measure("Asymmetry, mean over the pairs", limits=(0, 1), ratio=True),
}
BACKGROUND_MEASURES: dict[str, Measure] = {
    **MAIN_MEASURES,
    **{
        f"{kind}.{band}.{region}": Measure(
            f"{kind.title()} {band} power, {region.replace('_', ' ')}", unit, limits, ratio=True
        )
        for kind, unit, limits in (("absolute", "µV²", (0, float("inf"))), ("relative", "", (0, 1)))
        for band in BANDS
        for region in REGIONS
    },
    **{
        f"asymmetry.{left}-{right}": Measure(f"Asymmetry, {right} over {left}", limits=(-1, 1))
        for left, right in PAIRS.items()
    },
}
