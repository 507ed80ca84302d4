"""Bytes to text, by what the file itself marks."""

import codecs

from scheduler_core.errors import InputError, Mistake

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
    """For formats that are Unicode by their specification. Line ends become \\n."""
    encoding = unicode_encoding(data)
    try:
        return tidy(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"is not valid {encoding.removesuffix('-sig').upper()}; save the file as UTF-8"
        raise InputError([Mistake(cause, place=f"line {line}")]) from None


def tidy(text: str) -> str:
    """Without the marks that editors and old systems put at either end, and with one kind of line end."""
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
