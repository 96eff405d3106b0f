import tomllib
from pathlib import Path

import pytest

from rtmci.core.errors import RtmciError
from rtmci.protocol import languages
from rtmci.protocol.files import load_protocol, parse_protocol, shipped_protocols
from rtmci.protocol.languages import LANGUAGES, in_language, language_tag


def texts(protocol):
    return [*vars(protocol.words).values(), *(block.instructions for block in protocol.blocks)]


@pytest.mark.parametrize("tag", [tag for tag in LANGUAGES if tag != "en"])
def test_every_shipped_line_is_translated_and_marked(tag):
    english = set()
    for protocol in map(load_protocol, shipped_protocols()):
        translated = in_language(protocol, tag)
        assert translated.language == tag
        assert not set(texts(protocol)) & set(texts(translated))
        assert len(set(vars(translated.words).values())) == len(vars(protocol.words))
        (note,) = translated.notes
        assert "model-translated" in note
        english |= set("\n".join(texts(protocol)).splitlines())
    stored = (Path(languages.__file__).parent / "words" / f"{tag}.toml").read_text("utf-8")
    assert set(tomllib.loads(stored)) == english


@pytest.mark.parametrize(
    ("typed", "tag"),
    [
        ("ES", "es"),
        ("pt_BR", "pt"),
        ("Deutsch", "de"),
        ("zh", "zh-Hans"),
        ("zh-CN", "zh-Hans"),
        ("zh-Hans-HK", "zh-Hans"),
        ("zh-TW", "zh-Hant"),
        ("zh-hant", "zh-Hant"),
    ],
)
def test_a_language_is_known_by_its_usual_tags(typed, tag):
    assert language_tag(typed) == tag


def test_an_unknown_language_is_refused_with_the_choices():
    with pytest.raises(RtmciError, match=r"no words in '\.\./es'.*zh-Hant"):
        language_tag("../es")


def test_a_protocols_own_text_stays_and_the_operator_is_told():
    own = parse_protocol(
        "language = 'de-CH'\n[words]\nproceed = 'Los'\n[[block]]\nkind = 'dmts'\n"
        'instructions = "Look at the cross.\\nHallo"',
        "own",
    )
    assert in_language(own, None) == own
    german, french = in_language(own, "de"), in_language(own, "fr")
    assert (german.words.proceed, german.words.same) == ("Los", "Gleich")
    assert french.blocks == own.blocks
    assert "not translated" not in " ".join(german.notes)
    assert "not translated into French" in french.notes[-1]
