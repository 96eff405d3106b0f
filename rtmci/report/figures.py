"""What the reports' figures share: their style, the scalp map, and the way into a page."""

import base64
import hashlib
import io
import pickle
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.rcsetup import cycler

from rtmci.core.electrodes import flat_positions

#: Told apart with any colour vision, and in grey by their lightness.
PATIENTS, CONTROLS, INK, MUTED, FAINT = "#c4550a", "#1a67a3", "#1c2530", "#5b6672", "#d5dbe1"
#: The width of a printed page's text, in inches.
WIDTH = 7.2

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.prop_cycle": cycler(color=[CONTROLS, PATIENTS, "#238a5c", "#8a5ba6", INK, "#b08d00"]),
    "legend.frameon": False,
    "text.parse_math": False,
    "svg.hashsalt": "rtmci",
}
_GRID = 64
#: A point of a line, whose digits beyond a hundredth of a point only make the file larger.
_POINT = re.compile(rb"(?m)^L (-?\d+\.\d\d)\d* (-?\d+\.\d\d)\d* $")
#: The latest images, by a digest of the function and the values that drew each.
_drawn: dict[bytes, str] = {}
_MOST_KEPT = 32


def new_figure(height: float, width: float = WIDTH) -> Figure:
    """A figure that belongs to no window; sizes are in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def image(draw: Callable[[], Figure]) -> str:
    """Draw in the reports' style, and give the figure as the address of an inline SVG image.

    A report is written again whenever its words change, so the latest figures are remembered.
    """
    key = b""
    with suppress(pickle.PicklingError, AttributeError, TypeError):  # a closure has no digest
        key = hashlib.sha256(pickle.dumps(draw)).digest()
    found = _drawn.pop(key, None) or _svg(draw)
    if key:
        _drawn[key] = found
        for old in list(_drawn)[:-_MOST_KEPT]:
            _drawn.pop(old, None)
    return found


def _svg(draw: Callable[[], Figure]) -> str:
    drawn = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = draw()
        if layout := figure.get_layout_engine():  # left to savefig, it would draw everything twice
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(drawn, format="svg", metadata={"Date": None, "Creator": None})
    svg = _POINT.sub(rb"L \1 \2", drawn.getvalue())
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def head(axes: Axes, radius: float = 1.15) -> Circle:
    """The outline of a head from above, nose up, on the scale of ``flat_positions``."""
    outline = Circle((0, 0), radius, fill=False, color=MUTED, linewidth=1, zorder=3)
    axes.add_patch(outline)
    nose = radius * np.array([[-0.11, 0, 0.11], [0.994, 1.11, 0.994]])
    axes.plot(*nose, color=MUTED, linewidth=1)
    axes.set(xlim=(-1.05 * radius, 1.05 * radius), ylim=(-1.05 * radius, 1.14 * radius), aspect=1)
    axes.axis("off")
    return outline


def scalp(
    axes: Axes,
    sites: Sequence[str],
    values: Any,
    limits: tuple[float, float] | None = None,
    colours: str = "viridis",
    marked: Any = None,
) -> AxesImage:
    """A map of one value a site, with a ring around each that is ``marked``.

    Between sites it takes a mean weighted by nearness, which never leaves the measured range.
    """
    points, values = flat_positions(sites), np.asarray(values, dtype=float)
    known = np.isfinite(values)
    radius = 0.15 + max(1.0, float(np.hypot(*points.T).max()))
    line = np.linspace(-radius, radius, _GRID)
    grid = np.stack(np.meshgrid(line, line), axis=-1)
    weights = 1 / (((grid[:, :, None] - points[known]) ** 2).sum(axis=-1) + 0.15) ** 3
    field = weights @ values[known] / np.where(known.any(), weights.sum(axis=-1), np.nan)
    low, high = limits or (None, None)
    extent = (-radius, radius, -radius, radius)
    drawn = axes.imshow(
        field, colours, vmin=low, vmax=high, origin="lower", extent=extent, interpolation="bilinear"
    )
    drawn.set_clip_path(head(axes, radius))
    axes.scatter(points[:, 0], points[:, 1], s=5, color=INK, edgecolors="white", linewidths=0.4)
    if marked is not None:
        x, y = points[np.asarray(marked, dtype=bool)].T
        for colour, width in (("white", 2.4), (INK, 1.1)):
            axes.scatter(x, y, s=55, facecolors="none", edgecolors=colour, linewidths=width)
    return drawn
