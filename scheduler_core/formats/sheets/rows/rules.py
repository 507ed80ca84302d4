"""Rules from the sheet Rules, and from the columns `after` and `plenary` of the sheet Lectures."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from scheduler_core.errors import InputError, Mistake, Path
from scheduler_core.formats.sheets.cells import folded, heading
from scheduler_core.formats.sheets.columns import spoken
from scheduler_core.formats.sheets.names import ANYTHING, Names
from scheduler_core.formats.sheets.quoting import read_items
from scheduler_core.formats.sheets.rows.field_cells import FieldReader
from scheduler_core.formats.sheets.rows.tables import Record
from scheduler_core.formats.sheets.typos import unknown_word
from scheduler_core.formats.sheets.values import as_text
from scheduler_core.model.fields import FIELDS
from scheduler_core.model.limits import MOST_RULES, MOST_SHEET_CELLS
from scheduler_core.model.rules import RULE_KINDS, SET_KINDS
from scheduler_core.wording import quoted

_MUST = ("must", "hard", "required")
_RULE_NAMES = {name.replace("_", ""): name for name in RULE_KINDS}
_EACH = re.compile(rf"(?:for )?(each|every|all|per)? ?({'|'.join(SET_KINDS)})?s?")


class RuleReader:
    """Collects rules in the JSON form, and remembers the cell that each part of them came from."""

    def __init__(self, names: Mapping[str, Names], lectures: Sequence[Mapping[str, Any]], days: int) -> None:
        """`names` has the ids of each list, `lectures` are in the JSON form, and the slots lie on `days`."""
        self._days, self._slots = max(days, 1), names["slots"]
        self.rules: list[dict[str, Any]] = []
        self._sources: list[tuple[Record, str | None]] = []
        self._members = 0
        titles = [(lecture["title"], lecture["id"]) for lecture in lectures if "title" in lecture]
        self._lectures = Names("lecture", names["lectures"].ids, titles)
        self._fields = FieldReader({**names, "lectures": self._lectures})
        tracks = [lecture["track"] for lecture in lectures if "track" in lecture]
        groups = [group for lecture in lectures for group in lecture.get("groups", ())]
        self._sets = {
            "track": Names("track", tracks),
            "group": Names("group", groups),
            "lecturer": names["lecturers"],
            "room": names["rooms"],
        }

    def place(self, path: Path) -> str:
        """The cell of a path such as ("rules", 2, "limit"), or the row of one that ends in a rule."""
        record, column = self._sources[int(path[1])]
        return record.place(column or (str(path[2]) if len(path) > 2 else ""))

    def read_row(self, record: Record) -> None:
        """Add the rule in a row of the sheet Rules, unless a cell of it cannot be read."""
        faults_before = record.faults
        if "rule" not in record.cells:
            record.fault("rule", "the rule is missing")
        rule: dict[str, Any] = {}
        for column in record.cells:
            for field, value in self._fields_in(record, column).items():
                if rule.setdefault(field, value) != value:
                    record.fault(column, "a rule is about one kind of set; write a row for each")
        if isinstance(rule.get("limit"), str):
            rule["limit"] = self._limit_by_days(rule, record)
        if record.faults == faults_before:
            self._add(rule, record, None)

    def _limit_by_days(self, rule: Mapping[str, Any], record: Record) -> int:
        """The words that keep a rule right when days or lectures are added."""
        if rule["limit"] == "all":
            if rule.get("rule") != "min_days":
                record.fault("limit", "'all' is the number of days, and goes with 'min days'")
            return self._days
        if rule.get("rule") != "max_per_day" or "lectures" not in rule:
            record.fault("limit", "'even' goes with 'max per day' and a list under 'lectures'")
        return math.ceil(len(rule.get("lectures", ())) / self._days)

    def add_plenary(self, lecture: str, record: Record) -> None:
        """Add the `alone` that a row of the sheet Lectures asks for."""
        self._add({"rule": "alone", "lectures": [lecture]}, record, "plenary")

    def read_after(self, lecture: str, record: Record) -> None:
        """Add an `order` for each lecture that a row of the sheet Lectures must come after."""
        if "after" not in record.cells:
            return
        earlier = record.ids("after", self._lectures)
        if earlier is None:
            earlier = [other for other in self._lectures.ids if other != lecture]
        for other in dict.fromkeys(earlier):
            if other == lecture:
                record.fault("after", "a lecture cannot come after itself")
            else:
                self._add({"rule": "order", "lectures": [other, lecture]}, record, "after")

    def _add(self, rule: dict[str, Any], record: Record, column: str | None) -> None:
        self.rules.append(rule)
        self._sources.append((record, column))
        # The word "all" makes much of little, so these are counted before they fill memory.
        self._members += len(rule.get("lectures") or ())
        if len(self.rules) > MOST_RULES:
            cause = f"makes more rules than the limit of {MOST_RULES:,}"
        elif self._members > MOST_SHEET_CELLS:
            cause = f"makes the rules list more lectures than the limit of {MOST_SHEET_CELLS:,}"
        else:
            return
        raise InputError([Mistake(cause, place=record.place(column or ""))])

    def _fields_in(self, record: Record, column: str) -> dict[str, Any]:
        """What one cell says, by field."""
        text = record.read(column, as_text)
        if text is None:
            return {}
        if column == "rule":
            return {"rule": _rule_named(text, record)}
        if column == "weight" and folded(text) in _MUST:
            return {}
        if column == "weight" and not any(map(str.isdigit, text)):  # a dash might be meant as "off"
            record.fault(column, f"must be a number for a wish, or 'must', not {quoted(text)}")
            return {}
        if column == "limit" and folded(text) in ("all", "even"):
            return {"limit": folded(text)}
        if column == "each":
            each = _EACH.fullmatch(folded(text))
            return {"each": each[2] if each and each[2] else text}
        if column in SET_KINDS:
            return self._set_in(record, column, text)
        if column == "per":
            return {"per": folded(text).removeprefix("per ")}
        if column == "tracks":
            return {"tracks": record.ids(column, self._sets["track"]) or self._sets["track"].ids}
        if column == "slots":  # to avoid a time is to avoid any part of it
            return {"slots": record.ids(column, self._slots, away=True)}
        if column == "lectures":
            return self._lectures_in(record, text)
        return {column: self._fields.value(FIELDS["rules"][column], record, column)}

    def _set_in(self, record: Record, kind: str, text: str) -> dict[str, Any]:
        names = self._sets[kind]
        if (name := names.find(text)) is not None:
            return {kind: name}
        each = _EACH.fullmatch(folded(text))
        if folded(text) in ANYTHING or (each and each[1] and each[2] in (None, kind)):
            return {"each": kind}
        items = [names.find(item) for item, _ in read_items(text, ";,\n")]
        if len(items) > 1 and None not in items:
            hint = ", or list them under 'tracks'" if kind == "track" else ""
            record.fault(kind, f"a rule is about one {kind}; write a row for each{hint}")
        return {kind: items[0] or text if len(items) == 1 else text}

    def _lectures_in(self, record: Record, text: str) -> dict[str, Any]:
        each = _EACH.fullmatch(folded(text))
        if each and each[1] and each[2] and self._lectures.find(text) is None:
            return {"each": each[2]}
        listed = record.ids("lectures", self._lectures)
        return {"lectures": self._lectures.ids if listed is None else listed}


def _rule_named(text: str, record: Record) -> str | None:
    name = _RULE_NAMES.get(heading(text).replace("_", ""))
    if name is None:
        record.fault("rule", unknown_word("rule", text, [spoken(known) for known in RULE_KINDS]))
    return name
