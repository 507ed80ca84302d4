"""How a batch's files were read, for its pages. All of it is in the ledger, so any monitor can show it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scheduler_core.model.notes import Note
from workers.ledger.notes import MAX_NOTES, by_weight, read_notes, read_reading
from workers.ledger.records import read_specs
from workers.ledger.store import Store


class Said(NamedTuple):
    """The notes of the jobs on a page."""

    understood: list[Note]
    to_check: list[Note]
    left_out: int

    @property
    def is_of_sheets(self) -> bool:
        """Whether a workbook or CSV files were read."""
        return any(note.code == "columns" for note in self.understood)


def said_of(store: Store, batch: str, indices: Sequence[int]) -> Said:
    """Assumptions come before warnings."""
    notes = by_weight(read_notes(store, batch, indices))
    summaries = [note for note in notes if note.kind == "summary"]
    others = notes[len(summaries) :]
    return Said(summaries[:MAX_NOTES], others[:MAX_NOTES], max(len(others) - MAX_NOTES, 0))


def form_fields(store: Store, batch: str, index: int) -> dict[str, str]:
    """The upload form, filled in as it was for this job."""
    (spec,) = read_specs(store, batch, [index])
    return filled_in(read_reading(store, batch), spec.options.time_limit)


def filled_in(reading: Mapping[str, object], time_limit: float | None) -> dict[str, str]:
    """The upload form with these options."""
    fields = {"time_limit": f"{time_limit:g}"} if time_limit else {}
    for name, value in reading.items():
        fields[name] = "\n".join(value) if isinstance(value, list | tuple) else str(value)
    return fields
