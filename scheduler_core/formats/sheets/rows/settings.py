"""The sheet Settings."""

from collections.abc import Callable, Iterator
from typing import Any

from scheduler_core.errors import Path
from scheduler_core.formats.sheets.cells import heading
from scheduler_core.formats.sheets.columns import SETTINGS, headings
from scheduler_core.formats.sheets.rows.field_cells import FieldReader
from scheduler_core.formats.sheets.rows.tables import Record, Table
from scheduler_core.formats.sheets.typos import unknown_word
from scheduler_core.formats.sheets.values import as_text
from scheduler_core.model.fields import FIELDS, Field
from scheduler_core.wording import listed

_FIELDS = {**FIELDS["settings"], "version": Field("version", "count", 1)}
_NAMES = {word: setting.name for setting in SETTINGS for word in headings([setting])}
_COLUMN = ("column", "columns")


def read_settings(
    table: Table, places: dict[Path, str], meant: Callable[[str], str | None]
) -> Iterator[tuple[str, Any]]:
    """Each setting with its value. Its cell is added to `places`. `meant` gives our word for a user's."""
    for record in table:
        if (name := _name(record, meant)) is None:
            continue
        if (name,) in places:
            record.fault("setting", f"{name} is given twice")
            continue
        places[name,] = record.place("value")
        if (value := FieldReader({}).value(_FIELDS[name], record, "value")) is not None:
            yield name, value


def _name(record: Record, meant: Callable[[str], str | None]) -> str | None:
    known = [setting.name for setting in SETTINGS]
    text = record.read("setting", as_text) or ""
    word = heading(text)
    if "setting" not in record.cells:
        record.fault("setting", f"the value has no setting; expected {listed(known, 12, 'or')}")
    elif word in _COLUMN:
        if "=" not in (record.read("value", as_text) or "="):
            record.fault("value", "write the name in the file, then = and its meaning, as in Titre=title")
    elif name := _NAMES.get(word) or _NAMES.get(meant(text) or ""):
        return name
    else:
        record.fault("setting", unknown_word("setting", word, [*known, "column"]))
    return None
