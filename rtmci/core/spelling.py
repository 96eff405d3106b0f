"""What a single channel label or type word says, in the spellings that devices use."""

import re
from functools import lru_cache

from rtmci.core.electrodes import MASTOIDS, site
from rtmci.core.signal import Channel, Kind

#: The reference that is the mean of both ears.
LINKED = "A1+A2"

_REFERENCES = {
    "REF": r"REF\d?|R|G2|CMS|GND|RF|COM|ORG",
    "AVG": r"AVG?|AVE|AVR|AR|CAR|AVERAGE",
    LINKED: r"C?LE|LM|AA|[AM]12|\(?[AM]1 ?[+/&,]? ?[AM]2\)?(/2)?|LINKED.*|EARS",
}
_AUXILIARY: dict[Kind, str] = {
    "eog": r".*EOG.*|[HV]EO[GLRU]?|[LR]OC|EYE(?! ?DETECTION).*|[LSI]O[12]|RLC|LUC",
    "ecg": r".*E[CK]G.*",
    "trigger": r"STATUS|STI(M.*|[ _]?\d.*)?|.*TRIG.*|TRG|MARK.*|MKR.*|EVENT.*|DIG.*|TTL.*|SYNC.*",
    "other": r".*EMG.*|.*AUX.*|ACC.*|GYRO.*|MAGN.*|RESP.*|TEMP.*|PHOTIC.*|PULSE.*|PLETH.*|PPG.*|"
    r"S[AP]O2.*|GSR.*|EDA|ERG\d|BATT.*|.*COUNTER.*|TIME.*|SAMPLE.*|PACKE?[AT].*|INDEX|ANALOG.*|"
    r"MISC.*|REF(_.*|ERENCE)?|GND|DRL|CMS|IMP.*|DC ?\d+|CHIN.*|SNORE|.*FLOW|THOR.*|ABD.*|POS.*|"
    r"IBI|BURSTS|SUPPR|HR|VALIDATION.*|INTERPOLATED|NOT USED|OTHER.*|\$.*|[XYZ]|"
    r"(RAW_?)?CQ.*|(EQ|POW|MOT|PM|HSI|DELTA|THETA|ALPHA|BETA|GAMMA)[._ ].*|HEADBAND.*|"
    r".*TIME_?STAMP.*|EPOCH|CONDITION|LABEL|CLASS|EYE ?DETECTION|FW.*",
}
_TYPES: dict[Kind, str] = {
    "eeg": r"EEG|EXG",
    "mag": r"(MEG)?_?MAG(NETOMETER)?",
    "grad": r"(MEG)?_?GRAD.*",
    **_AUXILIARY,
    "other": _AUXILIARY["other"] + "|BIO|CHPI|IAS|SYST|EXCI|SEEG|ECOG|DBS|CSD|AUDIO|ADC|HB[OR]",
}
_PREFIX = re.compile(r"(EEG|POL|RAW)[\s._:-]*(?=.)|\d+[-:] ?(?=[A-Z])", re.IGNORECASE)
#: An electrode under its old and its new name: ``T7/T3``, ``T3(T7)``.
_TWO_NAMES = re.compile(r"([TPAM]\d) ?[/=(_ -] ?([TPAM]\d)\)?(?!\d)", re.IGNORECASE)
_UNIT = re.compile(r"[\s_]*[(\[]([^()\[\]]*)[)\]]$")


def _match(text: str, patterns: dict[Kind, str]) -> Kind | None:
    return next((kind for kind, p in patterns.items() if re.fullmatch(p, text.upper())), None)


def type_kind(word: str) -> Kind | None:
    """The kind that a channel type such as ``EOG`` or ``stim`` stands for, if any."""
    return _match(word.strip(), _TYPES)


def split_unit(label: str) -> tuple[str, str]:
    """``Fp1 (uV)`` as its name and what stands in the brackets."""
    found = _UNIT.search(label)
    return (label[: found.start()], found[1].strip()) if found and found.start() else (label, "")


def _reference(text: str) -> str | None:
    general = (name for name, p in _REFERENCES.items() if re.fullmatch(p, text.upper()))
    return site(text) or next(general, None)


def _electrode(text: str) -> tuple[str, str | None] | None:
    """The electrode as written and its reference, if the text is no more than these."""
    if (both := _TWO_NAMES.match(text)) and site(both[1]) and site(both[1]) == site(both[2]):
        text = both[1] + text[both.end() :]
    first, *rest = re.split(r"[\s.]*[-\u2013\u2212:_/\s][\s.]*", text, maxsplit=1)
    if not rest or rest[0].upper() == "EEG":
        return (first, None) if site(first) else None
    second = _reference(rest[0].removeprefix("EEG").strip())
    return (first, second) if second and site(first) else None


@lru_cache(maxsize=4096)
def parse_label(label: str, kind: Kind | None = None) -> Channel:
    """A channel from its label alone, and from the kind that the source gave it."""
    text = "".join(c if c.isprintable() else " " for c in label[:80]).strip(" '\"")
    if prefix := _PREFIX.match(text):
        text = text[prefix.end() :]
    bare, bracket = split_unit(text)
    if not _reference(bracket):
        text = bare
    elif site(bare):
        text = f"{bare}-{bracket}"
    text = text.strip(" .")
    electrode = _electrode(text)
    if electrode and electrode[1] in MASTOIDS and site(electrode[0]) in MASTOIDS:
        return Channel(f"{site(electrode[0])}-{electrode[1]}", "other", None, label, electrode[1])
    if electrode and (kind in (None, "eeg") or site(electrode[0]) in MASTOIDS):
        place = site(electrode[0])
        kind = "mastoid" if place in MASTOIDS else "eeg"
        return Channel(electrode[0], kind, place, label, electrode[1])
    name, _, suffix = text.rpartition("-")
    name = name if name and _reference(suffix) in ("REF", LINKED) else text
    if kind in (None, "eeg", "other"):
        kind = _match(name, _AUXILIARY) or kind
    name = f"EEG {name}" if prefix and name.isdecimal() else name
    return Channel(name, kind or "eeg", label=label)
