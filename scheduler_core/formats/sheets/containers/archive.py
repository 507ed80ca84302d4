"""Which format a workbook has, and the zip files that two of them are, which can hold gigabytes."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from scheduler_core.errors import InputError
from scheduler_core.formats.sheets.cells import ErrorCell
from scheduler_core.formats.text import unicode_encoding
from scheduler_core.model.limits import MOST_UNPACKED_BYTES

DAMAGED = "is not a workbook, or is damaged"
HAS_PASSWORD = "has a password; open it and save it without one"
# LibreOffice keeps a stored value unless it is told to compute all anew.
UNCOMPUTED = ErrorCell(
    "holds a formula that was never computed; type its value, or open the workbook, "
    "recalculate it (in LibreOffice, Ctrl+Shift+F9) and save it"
)
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".emf")
_OTHER_FORMATS = {"xl/workbook.bin": "a binary workbook (.xlsb)", "Index/Document.iwa": "a Numbers file"}


def workbook_format(data: bytes) -> str:
    """The extension that a workbook should have, whichever it has. Raises InputError if it is none."""
    if not data:
        raise InputError("is empty")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return ".xls"
    if not data.startswith(b"PK") and not zipfile.is_zipfile(io.BytesIO(data)):
        raise _not_a_workbook(data)
    with workbook_archive(data) as archive:
        names = set(archive.namelist())
        if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(HAS_PASSWORD)
    for name in names & _OTHER_FORMATS.keys():
        raise InputError(f"is {_OTHER_FORMATS[name]}, which is not read; open it and save it as .xlsx")
    return ".ods" if "content.xml" in names else ".xlsx"


def _not_a_workbook(data: bytes) -> InputError:
    """Web sites give a workbook's name to tables in HTML and in text."""
    start = data[:1000].decode(unicode_encoding(data), "replace").lstrip()
    if re.search(r"[\x00-\x08]", start):
        return InputError(DAMAGED)
    kind = "a web page or XML" if start.startswith("<") else "text"
    return InputError(f"is {kind}, not a workbook; open it in a spreadsheet program and save it as .xlsx")


@contextmanager
def workbook_archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    """A workbook as an open zip file. Raises InputError if it is too large, or the block finds it damaged."""
    with refusing_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than an entry declares.
        parts = [entry for entry in archive.infolist() if not entry.filename.endswith(_PICTURES)]
        if sum(entry.file_size for entry in parts) > MOST_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**20} MB")
        yield archive


@contextmanager
def refusing_damage() -> Iterator[None]:
    """The libraries have no error of their own for a damaged part."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(DAMAGED) from None


def pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """One file of an archive, unpacked a little at a time."""
    with archive.open(name) as part:
        while piece := part.read(2**16):
            yield piece
