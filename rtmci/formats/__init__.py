"""Reading recordings and tables as people really save them: one reader a file format."""

from rtmci.formats.opening import from_mne, is_recording, open_recording
from rtmci.formats.recording import ReadOptions, Recording

__all__ = ["ReadOptions", "Recording", "from_mne", "is_recording", "open_recording"]
