"""From the labels that a device wrote to channels: what each measures, and where on the head."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rtmci.core.caps import CAPS, GENERAL, Cap, get_cap, name_net
from rtmci.core.electrodes import MASTOIDS, site
from rtmci.core.errors import RtmciError, listed
from rtmci.core.findings import Finding, source_warning
from rtmci.core.remedies import remedy
from rtmci.core.signal import Channel, Kind
from rtmci.core.spelling import LINKED, parse_label, type_kind

MEG_REGIONS = frozenset(side + lobe for side in "LR" for lobe in "FTPOC")
#: In a list of names: leave this channel out, and leave all the remaining ones out.
SKIP, SKIP_REST = "-", "..."
#: Amplifiers often have a few more inputs than the cap has electrodes.
_SPARE_INPUTS = 5
_BANK = re.compile(r"[A-H]\d+", re.IGNORECASE)
#: Scalp sites that we have no position for: the 10-5 system, T1 and T2, Neuroscan's CB1 and CB2.
_OTHER_SITE = re.compile(r"[AFCTPOIN]{1,3}p?(\d{1,2}h?|z)|CB[12]", re.IGNORECASE)


def identify(
    labels: Sequence[str],
    types: Sequence[str] | None = None,
    *,
    cap: str | None = None,
    channels: Sequence[str] | None = None,
) -> tuple[tuple[Channel, ...], list[Finding]]:
    """One channel for each label, and warnings about what was assumed.

    ``types`` are the source's own words for its channels. ``channels`` names either the EEG
    channels or all channels, in order; ``cap`` does so only where the labels do not. Raises only
    if these do not fit.
    """
    kinds = [type_kind(word) for word in types or [""] * len(labels)]
    if set(kinds) == {"other"}:  # MNE types every channel "misc" unless told otherwise
        kinds = [None] * len(labels)
    found, warnings = _interpret(labels, kinds)
    named: dict[int, str] = {}
    notes: list[Finding] = []
    if channels:
        named = _by_list(found, channels)
    elif cap:
        named, notes = _by_cap(found, get_cap(cap))
    if named:
        found, warnings = _rename(found, named)
    found, auxiliary = _unknown_as_auxiliary(found)
    return _unique(found), notes + warnings + auxiliary


def _interpret(
    labels: Sequence[str], kinds: Sequence[Kind | None]
) -> tuple[list[Channel], list[Finding]]:
    """Read each label, then drop the sites that the other labels make ambiguous."""
    found = _parsed(labels, kinds)
    if {c.name.upper() for c in found} >= MEG_REGIONS:
        return [
            Channel(c.name.upper(), "region", label=c.label) if c.name.upper() in MEG_REGIONS else c
            for c in found
        ], []
    facts = []
    ambiguities = (
        (_numbered, "Numbered inputs, not electrodes"),
        (_bipolar, "Bipolar pairs, not electrodes"),
        (_repeated, "Not taken for electrodes, as more than one channel has the name"),
    )
    for find, what in ambiguities:
        rows = find(found)
        for row in rows:
            old = found[row]
            name = f"{old.site}-{old.reference}" if find is _bipolar else old.name
            found[row] = Channel(name, "eeg", label=old.label)
        if rows:
            names = listed(dict.fromkeys(found[row].name for row in rows))
            facts.append(f"{what}: {names}.")
    eeg = [c for c in found if c.kind == "eeg"]
    if eeg and not any(c.site for c in eeg):
        facts = facts or [f"None of the {len(eeg)} EEG channels has an electrode's name."]
        facts[0] += _likely_net([c.name.upper() for c in eeg])
    return found, [Finding("channel_names", fact, remedy="name_channels") for fact in facts]


def _likely_net(names: Sequence[str]) -> str:
    """A hint at the net whose inputs are numbered like these."""
    maker = "biosemi" if "A1" in names else "egi" if "E1" in names else ""
    count = sum(bool(_BANK.fullmatch(name)) for name in names)
    nets = (net for net in (f"{maker}{count}", f"{maker}{count - 1}") if net in CAPS)
    return next((f" If it is the maker's standard net, its cap is {net}." for net in nets), "")


def _parsed(labels: Sequence[str], kinds: Sequence[Kind | None]) -> list[Channel]:
    """An ending that most electrodes share, such as ``-X1``, is the name of their reference."""
    found = [parse_label(label, kind) for label, kind in zip(labels, kinds, strict=True)]
    unplaced = (c.name.rpartition("-") for c in found if c.kind == "eeg" and not c.site)
    endings = Counter(ending for start, _, ending in unplaced if site(start))
    for ending, count in endings.most_common(1):
        if count > max(2, sum(c.kind == "eeg" for c in found) / 2):
            for row, c in enumerate(found):
                if c.name.endswith(f"-{ending}"):
                    renamed = parse_label(c.name.removesuffix(ending) + "REF", kinds[row])
                    found[row] = replace(renamed, label=c.label)
    return found


def _numbered(found: Sequence[Channel]) -> list[int]:
    """Banks of inputs such as BioSemi's A1 to H32, some of which look like electrodes."""
    electric = [row for row, c in enumerate(found) if c.kind in ("eeg", "mastoid")]
    rows = [row for row in electric if _BANK.fullmatch(found[row].name)]
    unknown = [found[row].name[0].upper() for row in rows if found[row].site is None]
    sites = sum(c.kind == "eeg" and bool(c.site) and not _BANK.fullmatch(c.name) for c in found)
    if len(unknown) <= sites:
        return []
    banks = {letter for letter in unknown if _counts_from_one(letter, [found[r] for r in rows])}
    return [r for r in rows if not (sites and found[r].site) or found[r].name[0].upper() in banks]


def _counts_from_one(letter: str, inputs: Sequence[Channel]) -> bool:
    """Whether a letter has most numbers up to its first that is no site. Spares begin later."""
    numbers = {int(c.name[1:]): c.site for c in inputs if c.name[0].upper() == letter}
    first = min(number for number, site in numbers.items() if site is None)
    return 2 * sum(number <= first for number in numbers) > first


def _bipolar(found: Sequence[Channel]) -> list[int]:
    """Pairs of scalp sites, unless most share their second site: that is a reference."""
    rows = [
        row
        for row, c in enumerate(found)
        if c.site and c.reference and c.reference not in (*MASTOIDS, LINKED, "REF", "AVG")
    ]
    shared = Counter(found[row].reference for row in rows)
    return [row for row in rows if shared[found[row].reference] <= max(2, len(rows) / 2)]


def _repeated(found: Sequence[Channel]) -> list[int]:
    counts = Counter(c.site for c in found)
    return [row for row, c in enumerate(found) if c.site and counts[c.site] > 1]


def _mostly_known(found: Sequence[Channel]) -> bool:
    eeg = [c for c in found if c.kind == "eeg"]
    return 2 * sum(c.site is not None for c in eeg) > len(eeg)


def _unknown_as_auxiliary(found: list[Channel]) -> tuple[list[Channel], list[Finding]]:
    """Among good electrode names, a label such as ``X1`` or ``EXG5`` is an auxiliary input."""
    rows = [
        row
        for row, c in enumerate(found)
        if c.kind == "eeg" and not site(c.name) and not _OTHER_SITE.fullmatch(c.name.split("-")[0])
    ]
    if not rows or not _mostly_known(found):
        return found, []
    names = listed(found[row].name or f"channel {row + 1}" for row in rows)
    kept = [
        Channel(c.name, "other", label=c.label) if r in rows else c for r, c in enumerate(found)
    ]
    return kept, [source_warning(f"Left out of the EEG, as no electrode has such a name: {names}.")]


def _by_list(found: Sequence[Channel], names: Sequence[str]) -> dict[int, str]:
    """Match the user's names to the EEG rows, those with the mastoids, or all rows."""
    eeg = [row for row, c in enumerate(found) if c.kind == "eeg"]
    wired = [row for row, c in enumerate(found) if c.kind in ("eeg", "mastoid")]
    if names[-1] == SKIP_REST:
        names = [*names[:-1], *[SKIP] * (len(eeg) - len(names) + 1)]
    twice = [s for s, count in Counter(map(site, names)).items() if s and count > 1]
    if twice:
        raise RtmciError(
            remedy("{channels} names {} more than once. Name each site once.", listed(twice))
        )
    for rows in (eeg, wired, list(range(len(found)))):
        if len(rows) == len(names):
            return dict(zip(rows, names, strict=True))
    raise RtmciError(
        remedy("{channels}"),
        f"gives {len(names)} names, but there are {len(eeg)} EEG channels "
        f"({listed(found[row].name or str(row + 1) for row in eeg)}) of {len(found)} in all. "
        f"Give one name for each, in order; {SKIP} leaves one out and {SKIP_REST} the rest.",
    )


def _by_cap(found: Sequence[Channel], cap: Cap) -> tuple[dict[int, str], list[Finding]]:
    """Lay the cap over the EEG rows, unless their labels already say something else."""
    rows = [row for row, c in enumerate(found) if c.kind == "eeg"]
    if cap.inputs and not _mostly_known(found):
        sites, notes = name_net(cap, [found[row].name for row in rows])
        return {rows[index]: name for index, name in sites.items()}, notes
    spare = len(rows) - len(cap.electrodes)
    complete = spare == len(cap.auxiliary)
    other_cap = any(len(other.electrodes) == len(rows) for other in GENERAL)
    fits = spare == 0 or complete or (0 < spare <= _SPARE_INPUTS and not other_cap)
    names = cap.electrodes + (cap.auxiliary if complete else (SKIP,) * spare)
    named = dict(zip(rows, names, strict=True)) if fits else {}
    missing = [name for name in cap.electrodes if name not in {c.site for c in found}]
    if not missing:
        return {}, []
    agrees = all(found[row].site in (None, name) for row, name in named.items())
    if _mostly_known(found) and not (fits and agrees):
        fact = f"The channels' own names are used, not those of {cap.name}: they lack"
        return {}, [source_warning(f"{fact} {listed(missing)}.", "confirm_channels")]
    if not fits:
        raise RtmciError(
            f"{cap.name} has {len(cap.electrodes)} electrodes, but there are {len(rows)} EEG "
            "channels.",
            remedy("Choose another {cap}, or name the channels in order with {channels}."),
        )
    left = [found[row].name or f"channel {row + 1}" for row in rows if named[row] == SKIP]
    note = f"{cap.name} names the first {len(cap.electrodes)} channels; left out: {listed(left)}."
    return named, [source_warning(note)] if left else []


def _rename(found: Sequence[Channel], named: dict[int, str]) -> tuple[list[Channel], list[Finding]]:
    """Read the given names as if the device had written them, keeping its labels on record."""
    given, warnings = _interpret(list(named.values()), [None] * len(named))
    taken = {c.site for c in given if c.site}
    result = [Channel(c.name, "other", label=c.label) if c.site in taken else c for c in found]
    for (row, name), new in zip(named.items(), given, strict=True):
        old = found[row]
        if name.strip() in (SKIP, ""):
            result[row] = Channel(old.name, "other", label=old.label)
        else:
            result[row] = replace(new, label=old.label, reference=new.reference or old.reference)
    if pairs := [found[r].name for r in named if result[r].site and "-" in found[r].name]:
        pairs = [pair for pair in pairs if all(map(site, pair.split("-")))]
    if pairs:
        fact = f"Taken for electrodes as asked, though bipolar: {listed(pairs)}."
        warnings.append(source_warning(fact))
    return result, warnings


def _unique(found: Sequence[Channel]) -> tuple[Channel, ...]:
    """An electrode is called by its site; other names give way to it, and to each other."""
    used = {c.site for c in found if c.site}
    counts = Counter(c.name for c in found if not c.site)
    result = []
    for row, channel in enumerate(found):
        name = channel.site or channel.name or f"ch{row + 1}"
        while not channel.site and (name in used or counts[name] > 1):
            name = f"{name}#{row + 1}"
        used.add(name)
        result.append(replace(channel, name=name))
    return tuple(result)
