"""Ids for rows that have none. They follow from what the row says, so they stay when others are added."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from scheduler_core.formats.sheets.cells import heading
from scheduler_core.formats.sheets.rows.tables import Record, Table, rows_named
from scheduler_core.formats.sheets.values import as_text
from scheduler_core.model.limits import LONGEST_TEXT


def written_id(record: Record, column: str = "id") -> str:
    """The text in a row's column for its id; a stand-in, and a mistake, if there is none."""
    if column not in record.cells:
        record.fault(column, f"the {column} is missing")
    return record.read(column, as_text) or f"(row {record.row})"


def name_lectures(table: Table, rows: Sequence[tuple[dict[str, Any], Record]]) -> None:
    """Each by its id or else its title. A title that is repeated gets its speaker: `TBA (Ada)`."""
    column = "id" if table.is_filled("id") or "title" not in table.columns else "title"
    names = [written_id(record, column) for _, record in rows]
    are_titles = column == "title" or (
        "title" not in table.columns and heading(table.columns["id"].text) in ("talk", "name", "lecture")
    )
    counts, repeated = Counter(names if are_titles else ()), []
    taken = Counter(name for name in counts if counts[name] == 1)
    for (lecture, record), name in zip(rows, names, strict=True):
        lecture["id"] = name
        if counts[name] > 1:
            people = lecture.get("lecturers") or []
            stem = (f"{name} ({people[0]})" if len(people) == 1 else name)[: LONGEST_TEXT - 10]
            lecture["title"], lecture["id"] = name, unused_id(stem, taken)
            repeated.append(record.row)
    if repeated and not table.is_filled("groups"):  # a subject is taught to many classes
        said = f"a title is repeated, and each row is a lecture of its own: {rows_named(repeated)}"
        table.assume("repeated-title", f"{said}; a column 'id' ends this message", repeated)


def unused_id(stem: str, taken: Counter[str]) -> str:
    """The stem, or `stem #2` and so on. It is added to `taken`."""
    name = stem
    while taken[name]:
        taken[stem] += 1
        name = f"{stem} #{taken[stem]}"
    taken[name] += 1
    return name
