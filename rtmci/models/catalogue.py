"""The models that ship with rtmci, and the choice among them."""

from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.signal import StreamInfo
from rtmci.models.file import EXTENSION, load_model
from rtmci.models.model import Model

DEFAULT = "slowing"
FOLDER = Path(__file__).with_name("pretrained")


def shipped() -> dict[str, Path]:
    """The file of each shipped model, by name."""
    return {path.stem: path for path in sorted(FOLDER.glob(f"*{EXTENSION}"))}


def choose(spec: str | Path | None, info: StreamInfo | None = None) -> Model:
    """The model that ``spec`` names: a shipped one, a family such as ``slowing``, or a file.

    Of a family, the largest version whose electrodes ``info`` has; if it suits none, the smallest,
    so that scoring names the fewest missing electrodes.
    """
    spec = DEFAULT if spec is None else spec
    files = shipped()
    if spec in files:
        return load_model(files[str(spec)])
    family = [load_model(path) for name, path in files.items() if name.rpartition("-")[0] == spec]
    if spec and family:
        family.sort(key=lambda model: -len(model.extraction.electrodes))
        for model in family:
            if info is None or set(model.extraction.electrodes) <= set(info.electrodes):
                return model
        return family[-1]
    path = Path(spec).expanduser()
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return load_model(path)
    raise RtmciError(
        f"There is no model called {str(spec)!r}. Choose one of "
        f"{', '.join(dict.fromkeys([DEFAULT, *files]))}, or give the path of a {EXTENSION} file."
    )
