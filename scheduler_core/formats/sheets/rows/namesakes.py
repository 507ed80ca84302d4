"""Where one person may have been taken for two, or two for one."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from scheduler_core.formats.namesakes import contained_names, words_of
from scheduler_core.formats.sheets.cells import Cell, folded
from scheduler_core.formats.sheets.mapping import flag
from scheduler_core.formats.sheets.rows.tables import Record, Table, rows_named
from scheduler_core.wording import listed, quoted

_HONORIFICS = {"dr", "prof", "professor", "mr", "ms", "mrs", "mx", "phd"}
_MOST_NAMED = 20


def is_honorific(cell: Cell) -> bool:
    """Whether a cell holds only what stands before a name, such as `Prof. Dr.`"""
    return isinstance(cell, str) and _HONORIFICS.issuperset(words_of(cell))


def state_namesakes(
    table: Table,
    rows: Sequence[tuple[dict[str, Any], Record]],
    names: Sequence[str],
    added: Collection[str],
    same: Collection[str],
) -> None:
    """`added` are those whom only the lectures name, and `same` those whom the user has declared one."""
    pairs = [
        (whole, part)
        for part, whole in contained_names(names if added else ())
        if part in added or whole in added
    ]
    addresses: dict[str, dict[str, int]] = defaultdict(dict)
    owners: dict[str, str] = {}
    for lecture, record in rows:
        address, people = record.cells.get("address"), lecture.get("lecturers") or []
        if len(people) == 1 and people[0] in added and isinstance(address, str) and address.count("@") == 1:
            addresses[people[0]].setdefault(folded(address), record.row)
            if (owner := owners.setdefault(folded(address), people[0])) != people[0]:
                pairs.append((people[0], owner))
    if pairs := list(dict.fromkeys(pairs)):
        cases = "; ".join(f"{quoted(other)} and {quoted(name)}" for name, other in pairs[:_MOST_NAMED])
        more = f"; and {len(pairs) - _MOST_NAMED:,} more" * (len(pairs) > _MOST_NAMED)
        advice = f"{flag(*pairs[0], '--same-person')} makes them one, and 'and' parts two people in a cell"
        table.assume(
            "may-be-one", f"taken as different people, though they may be one: {cases}{more}; {advice}"
        )
    if shared := [
        f"{quoted(n)} ({rows_named(at.values())})"
        for n, at in addresses.items()
        if len(at) > 1 and n not in same
    ]:
        said = f"taken as one person, though the addresses differ: {listed(shared, _MOST_NAMED)}"
        table.assume("may-be-two", f"{said}; spell their names differently if they are two")
    named = {
        name
        for lecture, _ in rows
        for key in ("lecturers", "co_lecturers")
        for name in lecture.get(key) or ()
    }
    if idle := [quoted(name) for name in names if added and name not in named and name not in added]:
        table.warn("idle-lecturers", f"no row names {listed(idle, joiner='or')}, whom the lecturers list")
