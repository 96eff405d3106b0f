"""Channels that a file marks as bad, outright or by notes of artefacts that are tied to them."""

from collections.abc import Sequence
from dataclasses import replace

from rtmci.core.errors import RtmciError, listed
from rtmci.core.findings import Finding, source_warning
from rtmci.core.remedies import remedy
from rtmci.core.signal import BRAIN_KINDS, Channel, StreamInfo
from rtmci.core.spelling import parse_label
from rtmci.formats.annotations import is_artefact, to_markers
from rtmci.formats.contents import Contents, Note
from rtmci.formats.notes.vocabulary import Vocabulary

#: An electrode whose own artefacts last this long in all is interpolated throughout. For less,
#: it costs less to leave those seconds out of every channel.
_LASTING_SECONDS = 20.0
#: With artefacts on more than one electrode in this many, the stretch is at fault, not they.
_ONE_IN = 6


def _is_named(channel: Channel, label: str, channels: Sequence[Channel]) -> bool:
    """By the file's own label, or else by another spelling of the site."""
    folded = label.strip().casefold()
    if any(other.label.strip().casefold() == folded for other in channels):
        return channel.label.strip().casefold() == folded
    return channel.site is not None and channel.site == parse_label(label).site


def with_bad(
    channels: Sequence[Channel], bad: Sequence[str], name: str
) -> tuple[tuple[Channel, ...], list[Finding]]:
    """A bad electrode keeps its site, for the cleaning to fill; a bad ear or eye lead goes."""

    def judged(c: Channel) -> Channel:
        if not any(_is_named(c, label, channels) for label in bad):
            return c
        if c.kind in BRAIN_KINDS:
            return replace(c, bad=True)
        return Channel(c.name, "other", label=c.label, bad=True)

    after = tuple(map(judged, channels))
    names = [channel.name for channel in after if channel.bad]
    return after, [source_warning(f"{name} marks as bad: {listed(names)}.")] if names else []


def with_bads_asked(info: StreamInfo, bads: Sequence[str]) -> StreamInfo:
    """Return the stream with the channels that the user names as bad. Each must be there."""
    if not bads:
        return info
    if absent := [
        b for b in bads if not any(_is_named(c, b, info.channels) for c in info.channels)
    ]:
        raise RtmciError(
            remedy("{bads} names {}, which {} does not have.", listed(absent), info.name),
            f"It has {listed(channel.name for channel in info.channels)}.",
        )
    warnings = (*info.warnings, source_warning(f"Taken as bad, as asked: {listed(bads)}."))
    return replace(info, channels=with_bad(info.channels, bads, info.name)[0], warnings=warnings)


def noted_channels(
    found: Contents, channels: Sequence[Channel], words: Vocabulary
) -> tuple[list[str], list[str]]:
    """Return the labels that notes make bad, and all those whose artefacts leave nothing out.

    The second also has channels that are no part of the EEG, and those that were bad already.
    """
    notes: dict[str, list[Note]] = {}
    for note in found.notes:
        text, label = note.parts
        if label and is_artefact(text, words):
            notes.setdefault(label, []).append(note)
    lasting, unused = [], []
    for label, own in notes.items():
        named = [c for c in channels if _is_named(c, label, channels)]
        gaps = to_markers(own, found.n_samples, found.sfreq, None, words)[0]
        if named and all(c.kind not in BRAIN_KINDS or c.bad for c in named):
            unused.append(label)
        elif named and sum(gap.skipped for gap in gaps) >= _LASTING_SECONDS * found.sfreq:
            lasting.append(label)
    brain = [channel for channel in channels if channel.kind in BRAIN_KINDS]
    few = len(lasting) + sum(channel.bad for channel in brain) <= len(brain) / _ONE_IN
    return (lasting, unused + lasting) if few else ([], unused)
