"""The one place where the bytes of a user's text become characters."""

import codecs
import locale
import re
from collections.abc import Sequence
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.formats.limits import check_size

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp936", "cp932", "cp949", "cp950"]
_OTHER_LATIN = ["cp1250", "cp1254", "cp1257", "cp1258"]
CODE_PAGES = ["cp1252", *_OTHER_LATIN, *_OTHER_SCRIPTS]


def encoding_of(data: bytes, expected: Sequence[str] = ()) -> str:
    """The encoding of a text, or of its start: by its mark, its zero bytes, or what decodes.

    Words that are ``expected`` in it settle the code page, which a short text leaves open.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > min(len(data), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    guess = _guess(data)
    if data.isascii():
        return guess
    words = [word.casefold() for word in expected if not word.isascii()]

    def found(encoding: str) -> int:
        text = data.decode(encoding, "replace").casefold()
        return sum(word in text for word in words)

    return max([guess, "utf-8", *CODE_PAGES], key=found) if words else guess


def _guess(data: bytes) -> str:
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    stray = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - stray
    if sound >= 4 * stray and (sound or data.isascii()):
        return "utf-8"
    return _code_page(data)


def _code_page(data: bytes) -> str:
    """Western text has an accent here and there; other scripts have whole words outside ASCII."""
    local = locale.getencoding()  # on Windows, the code page that Excel saves in
    if local in _OTHER_SCRIPTS or local in _OTHER_LATIN:
        return local
    runs = re.findall(rb"[\x80-\xff]+", data[:100_000])
    if sum(map(len, runs)) > 1.9 * len(runs):
        from charset_normalizer import from_bytes

        if likeliest := from_bytes(data, cp_isolation=_OTHER_SCRIPTS).best():
            return likeliest.encoding
    return "cp1252"


def decode_bytes(data: bytes) -> str:
    """A short field of a binary file: UTF-8 if it is valid, else Latin-1."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def decode(
    path: str | Path, limit_bytes: int, *, guess: bool = True, expected: Sequence[str] = ()
) -> str:
    """The text of a file, with no byte-order mark and with ``\\n`` for every line ending.

    Without ``guess`` only Unicode is taken, as a wrong code page garbles text silently.
    """
    path = Path(path)
    if not path.is_file():
        what = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise RtmciError(f"{path} {what}. Check the path.")
    check_size(path, limit_bytes)
    data = path.read_bytes()
    encoding = encoding_of(data, expected)
    encoding = encoding if guess or encoding.startswith("utf") else "utf-8"
    text = data.decode(encoding, errors="replace").rstrip("\x1a\0").lstrip("\ufeff")
    if "\0" in text:
        raise RtmciError(f"{path.name} is not a text file. Save it as UTF-8 text.")
    text = re.sub(r"\r*\n|\r", "\n", text)
    if not guess and "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise RtmciError(
            f"{path.name}, line {line}, has a character that is not UTF-8, and could come out "
            "garbled. Save the file again with the encoding UTF-8."
        )
    return text


def ini_sections(text: str) -> dict[str, str]:
    """The body of each section, by its name in lower case. Any text is accepted."""
    _, *parts = re.split(r"^\s*\[(.*)\][ \t]*$", text, flags=re.MULTILINE)
    return dict(zip(map(str.lower, parts[::2]), parts[1::2], strict=True))


def ini_values(body: str, fold: bool = True) -> dict[str, str]:
    """The ``key=value`` lines that are no comments; ``fold`` puts the keys in lower case."""
    pairs = re.findall(r"^(?!;)(.*?)=(.*)", body, re.MULTILINE)
    return {(key.lower() if fold else key).strip(): value.strip() for key, value in pairs}


def has_control_characters(text: str) -> bool:
    """Return whether it holds what no line of text may. Soft hyphens and joiners are text."""
    return bool(re.search("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]", text))
