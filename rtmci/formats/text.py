"""The one place where the bytes of a user's text become characters."""

import codecs
import locale
import re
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


def encoding_of(data: bytes, *, whole: bool = True) -> str:
    """The encoding of a text, or of its start: by its mark, its zero bytes, or what decodes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > min(len(data), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    local = locale.getencoding()  # on Windows, the code page that Excel saves in
    for encoding in ("utf-8", local if local.startswith("cp") else "cp1252", "cp1252"):
        try:
            codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def decode_bytes(data: bytes) -> str:
    """A short field of a binary file: UTF-8 if it is valid, else Latin-1."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def decode(path: str | Path, limit_bytes: int) -> str:
    """The text of a file, with no byte-order mark and with ``\\n`` for every line ending."""
    path = Path(path)
    if not path.is_file():
        what = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise RtmciError(f"{path} {what}. Check the path.")
    check_size(path, limit_bytes)
    data = path.read_bytes()
    text = data.decode(encoding_of(data), errors="replace").rstrip("\x1a\0").lstrip("\ufeff")
    if "\0" in text:
        raise RtmciError(f"{path.name} is not a text file. Save it as UTF-8 text.")
    return re.sub(r"\r*\n|\r", "\n", text)
