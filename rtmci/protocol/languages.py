"""The participant's words in other languages. Every translation is model-translated."""

import tomllib
from dataclasses import replace
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.protocol.spec import Protocol, Words

ENGLISH = "en"
#: Each language's name in English and in itself, by its tag.
LANGUAGES = {
    ENGLISH: ("English", "English"),
    "es": ("Spanish", "Español"),
    "de": ("German", "Deutsch"),
    "fr": ("French", "Français"),
    "pt": ("Portuguese", "Português"),
    "ja": ("Japanese", "日本語"),
    "zh-Hans": ("Simplified Chinese", "简体中文"),
    "zh-Hant": ("Traditional Chinese", "繁體中文"),
}
_TRADITIONAL = {"hant", "tw", "hk", "mo"}


def _shipped(text: str) -> str | None:
    said = text.strip().casefold()
    first, *rest = said.replace("_", "-").split("-")
    if first == "zh":
        return "zh-Hant" if _TRADITIONAL & set(rest) and "hans" not in rest else "zh-Hans"
    named = (tag for tag, names in LANGUAGES.items() if said in map(str.casefold, names))
    return first if first in LANGUAGES else next(named, None)


def language_tag(text: str) -> str:
    """Return the shipped language that a name, or a tag such as ``pt-BR`` or ``zh-TW``, means."""
    if tag := _shipped(text):
        return tag
    raise RtmciError(
        f"rtmci has no words in {text!r}. Choose one of {', '.join(LANGUAGES)}, or write them in a "
        "protocol of your own."
    )


def in_language(protocol: Protocol, language: str | None) -> Protocol:
    """Return the protocol with all that rtmci wrote in it translated; its own text stays.

    With no ``language`` it is as it was written.
    """
    if not language:
        return protocol
    tag = language_tag(language)
    if tag == ENGLISH == _shipped(protocol.language):
        return protocol
    lines = {}
    if tag != ENGLISH:
        lines = tomllib.loads((Path(__file__).parent / "words" / f"{tag}.toml").read_text("utf-8"))
    own: list[str] = []

    def translated(text: str) -> str:
        """A text is translated whole or not at all, so that it is never in two languages."""
        if text and not set(text.splitlines()) <= set(lines):
            own.append(text)
            return text
        return "\n".join(lines[line] for line in text.splitlines())

    blocks = tuple(replace(b, instructions=translated(b.instructions)) for b in protocol.blocks)
    words = Words(**{key: translated(text) for key, text in vars(protocol.words).items()})
    name, notes = LANGUAGES[tag][0], []
    if (blocks, words) != (protocol.blocks, protocol.words):
        notes.append(f"The {name} words are model-translated; no native speaker has checked them.")
    if own and _shipped(protocol.language) != tag:
        notes.append(f"This protocol has text of its own, which is not translated into {name}.")
    return replace(protocol, blocks=blocks, words=words, language=tag, notes=tuple(notes))
