"""What the user knows about one MEG recording. It travels in ``StreamInfo.extras``."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtmci.core.errors import RtmciError
from rtmci.core.findings import source_warning
from rtmci.core.remedies import remedy
from rtmci.core.signal import StreamInfo

#: Stands for MNE's own transform between the head and the fsaverage template.
TEMPLATE = "fsaverage"
SURFACE_FILES = tuple(
    f"surf/{side}.{kind}" for side in ("lh", "rh") for kind in ("white", "sphere")
)
ATLAS_FILES = ("label/lh.aparc.annot", "label/rh.aparc.annot")

_KEY = "meg"


@dataclass(frozen=True)
class MegOptions:
    """Paths may hold ``{participant}`` and ``{recording}`` (the file's path less ``.fif``).

    ``anatomy`` is one subject's FreeSurfer folder, ``trans`` the head-to-MRI transform, ``noise``
    a covariance or an empty-room recording, and ``geometry`` a FIF that has the sensor and head
    positions of a stream. ``fine_calibration`` and ``cross_talk`` serve ``tsss``.
    """

    anatomy: str | Path | None = None
    trans: str | Path | None = None
    forward: str | Path | None = None
    noise: str | Path | None = None
    geometry: str | Path | None = None
    tsss: bool = False
    fine_calibration: str | Path | None = None
    cross_talk: str | Path | None = None

    def __post_init__(self) -> None:
        if self.trans and (self.forward or not self.anatomy):
            raise RtmciError(
                remedy("{trans} goes with {anatomy}, and a {forward} file has its own.")
            )
        if self.anatomy and not (self.trans or self.forward):
            raise RtmciError(
                remedy("{anatomy} needs to know where the head was."),
                remedy(
                    "Add {trans:FILE} from MNE's coregistration, {trans:{}} for that template,",
                    TEMPLATE,
                ),
                remedy("or {forward:FILE}."),
            )
        if (self.fine_calibration or self.cross_talk) and not self.tsss:
            raise RtmciError(remedy("{fine_calibration} and {cross_talk} go with {tsss}. Add it."))

    @property
    def paths(self) -> dict[str, str]:
        """The options that name a file or a folder."""
        given = {name: str(value) for name, value in vars(self).items() if value}
        return {
            name: value
            for name, value in given.items()
            if name != "tsss" and (name, value) != ("trans", TEMPLATE)
        }


def with_meg(info: StreamInfo, options: MegOptions, participant: str | None = None) -> StreamInfo:
    """The stream with these options attached, their placeholders filled and their files found."""
    if options == MegOptions():
        return info
    if not info.rows("mag"):
        warning = f"{info.name} has no magnetometers, so the MEG options were not used."
        return replace(info, warnings=(*info.warnings, source_warning(warning)))
    found: dict[str, Any] = {
        name: _find(name, text, info, participant) for name, text in options.paths.items()
    }
    return replace(info, extras={**info.extras, _KEY: replace(options, **found)})


def _find(option: str, text: str, info: StreamInfo, participant: str | None) -> Path:
    flag = f"--{option.replace('_', '-')}"
    recording = str(info.extras.get("path") or "").removesuffix(".gz").removesuffix(".fif")
    for placeholder, value in (("{participant}", participant), ("{recording}", recording)):
        if placeholder in text and not value:
            raise RtmciError(f"{flag} has {placeholder}, which {info.name} lacks. Write it out.")
        text = text.replace(placeholder, value or "")
    path = Path(text).expanduser()
    if not (path.is_dir() if option == "anatomy" else path.is_file()):
        what = "folder" if option == "anatomy" else "file"
        raise RtmciError(f"There is no {what} {path}, which {flag} names. Check the path.")
    return path.resolve()


def options_of(info: StreamInfo) -> MegOptions:
    """The options attached to a stream."""
    options: MegOptions = info.extras.get(_KEY, MegOptions())
    return options


def fingerprint(info: StreamInfo) -> str:
    """Changes with the file's geometry, the options and their files' contents; empty for EEG."""
    if not info.rows("mag"):
        return ""
    options = options_of(info)
    digest = hashlib.sha256(repr((options.tsss, options.trans == TEMPLATE)).encode())
    if known := info.extras.get("mne_info"):
        from mne.utils import object_hash

        facts = ("bads", "chs", "dev_head_t", "dig", "lowpass", "maxshield", "projs")
        state = [len(known["proc_history"]), *map(known.get, facts)]
        digest.update(str(object_hash(state)).encode())
    kept = {"geometry": info.extras["geometry"]} if "geometry" in info.extras else {}
    for name, text in (kept | options.paths).items():
        inside = (*SURFACE_FILES, *ATLAS_FILES) if name == "anatomy" else ("",)
        for path in filter(Path.is_file, (Path(text, part) for part in inside)):
            with path.open("rb") as file:
                digest.update(name.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
