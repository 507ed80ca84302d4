"""Cost tables from the sheet Costs, whose filled columns choose the table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.rows.tables import Record
from scheduler_core.model.entities import TABLE_AXES
from scheduler_core.model.limits import MOST_SHEET_CELLS
from scheduler_core.model.validation import cost_fault
from scheduler_core.wording import listed, quoted

_TABLE_BY_AXES = {frozenset(axes): name for name, axes in TABLE_AXES.items()}
_PAIRS = [" and ".join(axis[:-1] for axis in axes) for axes in TABLE_AXES.values() if len(axes) == 2]


class CostReader:
    """Collects cost tables in the JSON form."""

    def __init__(self, names: Mapping[str, Names], lectures: Sequence[Mapping[str, Any]]) -> None:
        """`names` has the ids of each list, and `lectures` are in the JSON form."""
        self.costs: dict[str, Any] = {}
        groups, tracks = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        for lecture in lectures:
            for group in lecture.get("groups", ()):
                groups[group].append(lecture["id"])
            if "track" in lecture:
                tracks[lecture["track"]].append(lecture["id"])
        titles = [(lecture["title"], lecture["id"]) for lecture in lectures if "title" in lecture]
        # A track goes before its group, which also has the plenaries.
        self._names = {**names, "lectures": Names("lecture", names["lectures"].ids, titles, groups | tracks)}
        self._tracks, self._members = Names("track", list(tracks)), tracks
        self._rows: dict[tuple[str, ...], int] = {}
        """The row that gave each entry."""

    def read_row(self, record: Record) -> None:
        """Add the entries that one row stands for."""
        axes = frozenset("lectures" if key == "track" else f"{key}s" for key in record.cells if key != "cost")
        cost = record.read("cost", record.table.locale.number)
        if axes not in _TABLE_BY_AXES:
            record.fault("", f"a cost is for {listed(_PAIRS, joiner='or')}, or for all four")
        elif "cost" not in record.cells:
            record.fault("cost", "the cost is missing")
        elif fault := cost_fault(cost or 0):
            record.fault("cost", fault)
        else:
            self._add(record, _TABLE_BY_AXES[axes], cost)

    def _add(self, record: Record, name: str, cost: float | None) -> None:
        choices: list[Sequence[str]] = []
        for axis in TABLE_AXES[name]:
            named = record.ids(axis[:-1], self._names[axis])
            if axis == "lectures" and "lecture" not in record.cells:
                tracks = record.ids("track", self._tracks)
                named = [
                    k
                    for track in (self._tracks.ids if tracks is None else tracks)
                    for k in self._members[track]
                ]
            choices.append(self._names[axis].ids if named is None else list(dict.fromkeys(named)))
        if len(self._rows) + prod(map(len, choices)) > MOST_SHEET_CELLS:
            cause = f"makes more costs than the limit of {MOST_SHEET_CELLS:,}"
            raise InputError([Mistake(cause, place=record.place(""))])
        root = self.costs.setdefault(name, {})
        for ids in product(*choices):
            earlier = self._rows.setdefault((name, *ids), record.row)
            if earlier != record.row:
                record.fault(
                    "cost", f"row {earlier} already gives a cost for {listed(list(map(quoted, ids)))}"
                )
                return
            node = root
            for key in ids[:-1]:
                node = node.setdefault(key, {})
            node[ids[-1]] = cost
