"""Bytes to text, by what the file itself marks."""

import codecs
import re
import unicodedata

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.notes import assume
from scheduler_core.wording import quoted

_BYTES_SAMPLED = 2**21
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(start: bytes) -> str:
    """The encoding that a byte-order mark, or the zero bytes of wide ASCII, announce; else UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in start[:4])
    if len(zeros) == 4 and sum(zeros) == 3:
        return "utf-32-be" if zeros[0] else "utf-32-le"
    if len(zeros) >= 2 and zeros[0] != zeros[1]:
        return "utf-16-be" if zeros[0] else "utf-16-le"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    """The text of a file whose format is Unicode by its specification. Line ends become \\n."""
    encoding = unicode_encoding(data)
    try:
        return plain_text(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        cause = f"is not valid {encoding.removesuffix('-sig').upper()}; save the file as UTF-8"
        raise InputError([Mistake(cause, place=f"line {line}")]) from None


def plain_text(text: str) -> str:
    """The text with one kind of line end, and without the marks that editors put at either end."""
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def composed(text: str) -> str:
    """The text in composed form (NFC): macOS and some editors write é as two characters."""
    return unicodedata.normalize("NFC", text)


def without_controls(text: str) -> str:
    """The text with spaces for control characters, for formats that cannot hold them."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f\ufffe\uffff]", " ", text)


def on_one_line(text: str) -> str:
    """As `without_controls`, for a place that cannot hold a line break either."""
    return without_controls(text).replace("\n", " ")


def is_unicode(data: bytes) -> bool:
    """Whether bytes are text in a Unicode encoding, even if a little damaged."""
    if unicode_encoding(data) != "utf-8-sig" or data.startswith(codecs.BOM_UTF8):
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        # If the rest is good UTF-8 with accents, this is a damaged file and not an old code page.
        text = data.decode(errors="replace")
        return len(text) - len(text.encode("ascii", "ignore")) > 5 * text.count("\ufffd")
    return True


def code_page(data: bytes) -> str:
    """The likely code page: 1251 if words outside ASCII are wholly so, as Cyrillic ones are, else 1252."""
    words = set(re.findall(rb"[A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\xff]+", data[:_BYTES_SAMPLED]))
    foreign = [word for word in words if not word.isascii()]
    cyrillic = sum(len(word) > 1 and min(word) > 127 for word in foreign)
    accented = sum(min(word) < 128 for word in foreign)
    if cyrillic > 2 * accented:
        return "cp1251"
    if not foreign or accented > 2 * cyrillic:
        return "cp1252"
    readings = " or ".join(quoted(min(foreign).decode(page, "replace")) for page in ("cp1252", "cp1251"))
    raise InputError(f"is not UTF-8, and could say {readings}; save it as UTF-8")


def decode_saved(data: bytes, neighbours: bytes = b"") -> str:
    """The text of a file that may have been saved in a code page. `neighbours` were saved alike."""
    if is_unicode(data):
        return decode(data)
    try:
        page = code_page(data)
    except InputError:
        page = code_page(data + b"\n" + neighbours)
    try:
        text = plain_text(data.decode(page))
    except UnicodeDecodeError:
        return decode(data)  # which names the line
    example = re.search(r"\w*[^\x00-\x7f]\w*", text[:_BYTES_SAMPLED])
    is_private = b"@" in data  # as a form's answers are
    shown = f", as in {quoted(example[0])}" if example and not is_private else ""
    assume("encoding", f"not UTF-8, so read as Windows-{page[2:]}{shown}", encoding=page)
    return text
