"""The words of ``words.toml`` and of a clinic's own file, and where they stand in a note."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from rtmci.core.errors import RtmciError
from rtmci.formats.limits import MAX_PROTOCOL_BYTES
from rtmci.formats.text import decode

#: The newest version of the word file that this release reads.
FORMAT = 1
EYE_STATES = ("closed", "open")
LEFT_OUT = (
    "hyperventilation",
    "photic",
    "drowsiness",
    "sleep",
    "seizure",
    "calibration",
    "artefact",
)
#: What a note can be about.
SUBJECTS = (*EYE_STATES, "awake", "rest", "task", *LEFT_OUT, "stage_letter")
QUALIFIERS = ("start", "stop", "before", "after", "no", "omitted", "attempt")
_EYE_PARTS = ("eye", "closing", "opening")
_OTHERS = ("or", "then", "from", "filler", "seconds", "minutes", "hertz")
#: The kinds of what is in no list.
UNKNOWN, NUMBER, COMMA = "", "number", ","

_BESIDE_LONE = {*QUALIFIERS, *EYE_STATES, NUMBER, "filler", "seconds", "minutes", "rest", "then"}
_BESIDE_LONE |= {"closing", "opening", "from"}
_IN_COMPOUNDS = {*EYE_STATES, "eye", "hyperventilation", "photic", "seizure", "artefact", "rest"}
#: Recorders cut a note off at one of these lengths, or a character before it for a closing zero.
_FIELD_WIDTHS = (19, 20, 39, 40)
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_TOKEN = re.compile(rf"\d+(?:[.,:]\d+)*|[{_UNSPACED}]|[^\W\d_{_UNSPACED}]+|,")
_LETTERS = str.maketrans({"ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "\u0131": "i", "đ": "d"})
_DIGRAPHS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_REWRITES = (
    (r"(?<=\d) ?(''|[\"\u201d]|\u2032\u2032)", " sec "),
    (r"(?<=\d) ?['\u2019\u2032]", " min "),
    (r"-+>|=>|\u2192", " then "),
    (r"[;()\[\]!|\n\u3001\u3002]|(?<=[^\W\d]{2})\. +(?=[A-Z\u0410-\u042f])", " , "),
    (r"(?<=[a-z\u0430-\u044f])(?=[A-Z\u0410-\u042f])", " "),
)


class Word(NamedTuple):
    """A piece of a note. ``side`` is -1 or 1 if it can only belong to what precedes or follows."""

    kind: str
    text: str
    side: int = 0


#: Lists whose words stand for a subject and a qualifier at once.
_PAIRS = {
    f"{subject}_{phase}": [Word(subject, ""), Word(phase, "", -1)]
    for subject in ("seizure", "rest")
    for phase in ("start", "stop")
}
LISTS = (*SUBJECTS, *_PAIRS, "harmless", "setting", *QUALIFIERS, *_EYE_PARTS, *_OTHERS)


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).translate(_LETTERS)


def _spellings(word: str) -> Iterator[str]:
    """The word, and what an export to ASCII leaves of it: ``müde`` as ``muede`` and ``m?de``."""
    yield word
    if word.isascii() or not _unaccented(word).isascii():
        return
    yield word.translate(_DIGRAPHS)
    damaged = re.sub(r"[^\x00-\x7f]", "_", word)
    at_edge = damaged.strip("*") != damaged.strip("*_")
    if sum(map(str.isalpha, damaged)) >= (5 if at_edge else 3):
        yield damaged


def tokens(text: str) -> list[str]:
    """Words, numbers, single characters of Chinese, Japanese and Korean, and a comma per clause."""
    text = _unaccented(text[:1000])
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return _TOKEN.findall(text)


@dataclass
class _Entry:
    kind: str
    written: str
    own: bool

    def __post_init__(self) -> None:
        text = _unaccented(self.written).strip()
        self.lone, self.capitals, self.last = text[:1] == "=", text.isupper(), text[-1:] == "."
        self.whole, self.side = text[:1] == "^", text.endswith("-") - text.startswith("-")
        places = [place.split("|") for place in self.written.strip().strip("=^-.").split()]
        if self.kind in (*SUBJECTS, *_EYE_PARTS) and not self.written.isascii():
            places = [[form for word in place for form in _spellings(word)] for place in places]
        self.places = [[_unaccented(word).casefold() for word in place] for place in places]

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        def spelled(word: str) -> str:
            parts = (" ?".join(map(re.escape, _TOKEN.findall(part))) for part in word.split("*"))
            return r"\S*".join(parts)

        body = " ?".join(
            f"(?:{'|'.join(map(spelled, sorted(p, key=len)[::-1]))})" for p in self.places
        )
        if self.whole:
            return re.compile(rf"^(?:{body})(?= [\d ]+$|$)")
        return re.compile(rf"(?<!\S)(?:{body})" + (r"(?= \d|$)" if self.last else r"(?!\S)"))


class _Match(NamedTuple):
    entry: _Entry
    start: int
    stop: int
    lone: bool


class Vocabulary:
    """Entries are compiled when a note first comes near them, which keeps start-up quick."""

    def __init__(self, entries: Sequence[_Entry]) -> None:
        self._entries = entries
        self._by_stem: dict[str, list[_Entry]] = {}
        #: The kind of each word that is an entry by itself, and of those that take any ending.
        self._plain: dict[str, str] = {}
        self._stems: dict[str, str] = {}
        for entry in entries:
            for word in entry.places[0]:
                stem = max(re.split(r"[\W_]", word), key=len)
                self._by_stem.setdefault(stem, []).append(entry)
                if len(entry.places) == 1 and not (entry.lone or entry.whole or "_" in word):
                    self._plain.setdefault(word.strip("*"), entry.kind)
                    if word.endswith("*") and len(word) > 5:
                        self._stems.setdefault(word.strip("*"), entry.kind)

    @cached_property
    def non_ascii(self) -> list[str]:
        """Its words outside ASCII, by which the code page of notes is told."""
        words = (w for e in self._entries for w in re.findall(r"\w{2,}", e.written))
        return sorted({word for word in words if not word.isascii()})

    def read(self, text: str, abbreviations: bool = True) -> list[Word]:
        """The note, piece by piece. Without ``abbreviations``, those in doubt are passed over."""
        words: list[Word] = []
        clause: list[str] = []
        for token in [*tokens(text), COMMA]:
            if token != COMMA:
                clause += self._split_compound(token)
            elif clause:
                words += [*self._clause(clause, abbreviations), Word(COMMA, COMMA)]
                clause = []
        if len(text) in _FIELD_WIDTHS and text[-1].isalpha() and words[-2].kind == UNKNOWN:
            after_eye = len(words) > 2 and words[-3].kind == "eye"
            words[-2] = Word(self._completed(words[-2].text.casefold(), after_eye), words[-2].text)
        return [part for word in words for part in _PAIRS.get(word.kind, [word])]

    def _completed(self, start: str, after_eye: bool) -> str:
        """The kind of a word that was cut off, if the words that start so agree on it."""
        longer = sorted((word for word in self._plain if word.startswith(start)), key=len)
        kinds = [self._plain[word] for word in longer]
        if after_eye and len(states := set(kinds) & {"closing", "opening"}) == 1:
            return states.pop()
        agreed = len(set(kinds)) == 1 or set(kinds) == {"sleep", "drowsiness"}
        return kinds[0] if agreed and len(start) >= 3 else UNKNOWN

    def _split_compound(self, token: str) -> list[str]:
        """``HVSTART``, ``augenzu`` or ``Posthyperventilation`` as its two words."""
        word = token.casefold()
        if 5 <= len(word) == len(token) <= 40 and word not in self._plain:
            for at in range(2, len(word) - 1):
                first, second = self._plain.get(word[:at]), self._plain.get(word[at:])
                if first in QUALIFIERS and not second:
                    second = self._stem_kind(word[at:])
                elif second in ("start", "stop") and not first and len(word) - at > 2:
                    first = self._stem_kind(word[:at])
                    first = first if first in ("hyperventilation", "photic") else None
                kinds = {first, second}
                if kinds & _IN_COMPOUNDS and kinds <= {*SUBJECTS, *QUALIFIERS, *_EYE_PARTS}:
                    return [token[:at], token[at:]]
        return [token]

    def _stem_kind(self, word: str) -> str | None:
        stems = (self._stems.get(word[:size]) for size in range(len(word), 4, -1))
        return next(filter(None, stems), None)

    def _matches(self, clause: list[str], abbreviations: bool) -> Iterator[_Match]:
        text = " ".join(clause).casefold()
        joined = text.replace(" ", "")
        near = {id(e): e for stem, some in self._by_stem.items() if stem in joined for e in some}
        for entry in near.values():
            if (
                not abbreviations
                and not entry.own
                and (entry.lone or entry.capitals or entry.whole)
            ):
                continue
            for found in entry.pattern.finditer(text):
                start = text.count(" ", 0, found.start())
                stop = start + found[0].count(" ") + 1
                lower = entry.capitals and not "".join(clause[start:stop]).isupper()
                if not (lower and entry.lone):
                    yield _Match(entry, start, stop, entry.lone or lower)

    def _clause(self, clause: list[str], abbreviations: bool) -> list[Word]:
        single = sum(not token[0].isdigit() for token in clause) == 1

        def rank(match: _Match) -> tuple[int, ...]:
            """A doubtful abbreviation beats a common word only where it stands alone."""
            entry, token = match.entry, clause[match.start].casefold()
            stems = (word.strip("*") for word in entry.places[0])
            spelled = max((len(stem) for stem in stems if stem in token), default=0)
            return entry.own, match.stop - match.start, match.lone == single, spelled, entry.last

        matches = sorted(self._matches(clause, abbreviations), key=rank, reverse=True)
        words, tried = _assign(clause, [m for m in matches if not m.lone]), _assign(clause, matches)
        beside = {word.kind for word in tried if word in words}
        gained = {word.kind for word in tried if word not in words}
        allowed = {"hertz"} if "photic" in gained else set()
        return tried if beside <= _BESIDE_LONE | gained | allowed else words


def _assign(clause: list[str], matches: Sequence[_Match]) -> list[Word]:
    """Each match in turn takes its tokens, if all are still free."""
    words = {at: Word(NUMBER if t[0].isdigit() else UNKNOWN, t) for at, t in enumerate(clause)}
    taken: set[int] = set()
    for entry, start, stop, _ in matches:
        if taken.isdisjoint(span := range(start, stop)):
            taken.update(span)
            for at in span[1:]:
                del words[at]
            words[start] = Word(entry.kind, " ".join(clause[start:stop]), entry.side)
    return list(words.values())


def _entries(table: Mapping[str, Any], name: str, own: bool) -> Iterator[_Entry]:
    for key, value in table.items():
        kind = key.strip().casefold().replace("artifact", "artefact")
        phrases = [value] if isinstance(value, str) else value
        if isinstance(value, dict):
            yield from _entries(value, name, own)
        elif kind not in LISTS:
            raise RtmciError(f"{name} has a list {key!r}. The lists are {', '.join(LISTS)}.")
        elif not isinstance(phrases, list) or not all(isinstance(p, str) for p in phrases):
            raise RtmciError(f'In {name}, {key} is no list of words. Write {key} = ["a", "b"].')
        else:
            for phrase in phrases:
                entry = _Entry(kind, phrase, own)
                if own:  # as a note would be cut up, less what holds no letter or digit
                    cut = (
                        place for place in entry.places if _TOKEN.search("".join(place).strip(","))
                    )
                    entry.places = [[w.strip(",") for w in place if w.strip("*,")] for place in cut]
                if not entry.places:
                    raise RtmciError(
                        f"In {name}, {key} has {phrase!r}, which is no word. Remove it."
                    )
                yield entry


def _load(path: Path, own: bool) -> list[_Entry]:
    try:
        table = tomllib.loads(decode(path, MAX_PROTOCOL_BYTES, guess=False))
    except tomllib.TOMLDecodeError as error:
        raise RtmciError(
            f'{path.name} is not valid TOML: {error}. Write lines such as sleep = ["a", "b"].'
        ) from error
    if (version := str(table.pop("format", FORMAT))) != str(FORMAT):
        remedy = "Upgrade rtmci" if version.isdecimal() else f"Write format = {FORMAT}"
        raise RtmciError(
            f"{path.name} has format {version!r}; this rtmci reads {FORMAT}. {remedy}."
        )
    return list(_entries(table, path.name, own))


@lru_cache(maxsize=4)
def _vocabulary(path: Path | None, changed: int) -> Vocabulary:
    own = _load(path, True) if path else []
    return Vocabulary(own + _load(Path(__file__).with_name("words.toml"), False))


def vocabulary(own: str | Path | None = None) -> Vocabulary:
    """Our words, under those of ``own``, else ``$RTMCI_WORDS``, else the user's ``words.toml``."""
    from platformdirs import user_config_path

    named = own or os.environ.get("RTMCI_WORDS")
    path = Path(named).expanduser() if named else user_config_path("rtmci") / "words.toml"
    if path.is_file():
        return _vocabulary(path.absolute(), path.stat().st_mtime_ns)
    return _vocabulary(path if named else None, 0)
