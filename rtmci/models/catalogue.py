"""The models that ship with rtmci, and the choice among them."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from rtmci.core.electrodes import POSITIONS
from rtmci.core.errors import RtmciError, listed
from rtmci.core.placement import place
from rtmci.core.signal import StreamInfo
from rtmci.models.file import EXTENSION, load_model
from rtmci.models.model import Model
from rtmci.models.montage import Layout, for_stream, rank

DEFAULT, OPEN = "slowing", "slowing-open"
FOLDER = Path(__file__).with_name("pretrained")
#: Lists the versions of each family, so that choosing one opens no other.
INDEX = FOLDER / "versions.json"
#: A site lies at the back of the head if it is this far behind the ears, in head radii.
_BACK = 0.4


@dataclass(frozen=True)
class Version:
    """One of a family. ``withheld`` says why it is not shipped, if it is not."""

    name: str
    family: str
    layout: Layout
    withheld: str = ""


@cache
def versions(family: str) -> tuple[Version, ...]:
    """Return every version of a family that was measured, the largest first."""
    return tuple(
        Version(
            entry["name"],
            family,
            Layout(tuple(entry["sites"]), tuple(entry["essential"]), entry["spare"]),
            entry["withheld"],
        )
        for entry in json.loads(INDEX.read_bytes())["families"].get(family, ())
    )


def shipped() -> dict[str, Path]:
    """Return the file of each shipped model, by name."""
    return {path.stem: path for path in sorted(FOLDER.glob(f"*{EXTENSION}"))}


@cache
def _load_shipped(name: str) -> Model:
    return load_model(shipped()[name])


def best_version(family: str, electrodes: tuple[str, ...]) -> Version | None:
    """Return the version that makes the most of these electrodes: a shipped one, if any can."""
    suited = [(v, found) for v in versions(family) if (found := v.layout.over(electrodes))]
    ranked = max(suited, key=lambda pair: (not pair[0].withheld, rank(pair[1])), default=None)
    return ranked[0] if ranked else None


def choose(spec: str | Path | Model | None, info: StreamInfo | None = None) -> Model:
    """Return the model that ``spec`` names: a shipped one, a family such as ``slowing``, or a file.

    Given ``info``, a family gives the version for its electrodes, and a ``slowing`` model is
    fitted to them. If no version suits, the model that is returned declines with the reason.
    """
    if isinstance(spec, Model):
        return for_stream(spec, info) if info else spec
    spec = DEFAULT if spec is None else spec
    if offered := [v for v in versions(str(spec)) if not v.withheld]:
        if info is None:
            return _load_shipped(offered[0].name)
        best = best_version(str(spec), tuple(info.electrodes))
        if not best or best.withheld:
            return _declining(offered, best, info)
        spec = best.name
    return choose(_load_shipped(spec) if spec in shipped() else _load_file(spec), info)


def _load_file(spec: str | Path) -> Model:
    path = Path(spec).expanduser()
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return load_model(path)
    raise RtmciError(
        f"There is no model called {str(spec)!r}. Choose one of {', '.join([DEFAULT, *shipped()])}"
        f", or give the path of a {EXTENSION} file."
    )


def _declining(offered: list[Version], tried: Version | None, info: StreamInfo) -> Model:
    """The nearest version, with the reason that it will give for scoring nothing."""
    lacking = {v: place(v.layout.sites, info.electrodes).absent for v in offered}
    nearest = min(offered, key=lambda version: len(lacking[version]))
    model = _load_shipped(nearest.name)
    if 2 * len(info.electrodes) <= len(info.rows("eeg")):
        return model  # the trouble is with the channels' names, as scoring will say
    has = f"{info.name} has {listed(info.electrodes, 24)}"
    if tried:
        why = f"{has}, for which {nearest.family} has no version. {tried.withheld}"
    elif all(POSITIONS[name][1] > -_BACK for name in info.electrodes):
        why = (
            f"{has}, and no electrode over the back of the head (such as O1, O2, T5 or T6), where "
            f"{nearest.family} measures the main rhythm."
        )
    else:
        why = (
            f"{has}, and no version of {nearest.family} was measured on these. The nearest, "
            f"{nearest.name}, also needs {listed(lacking[nearest])}, or electrodes beside them."
        )
    made = replace(model.extraction, settings={"unsuited": why})
    return replace(model, name=nearest.family, extraction=made)
