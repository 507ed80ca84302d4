"""Who gives each lecture. Those whom no sheet lists follow from these cells."""

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.mapping import Shape, flag
from scheduler_core.formats.sheets.name_lists import AND, NOBODY, OR, NameLists, unescaped
from scheduler_core.formats.sheets.names import ANYTHING, NOTHING, Names, Remark
from scheduler_core.formats.sheets.quoting import ADDRESS
from scheduler_core.formats.sheets.rows.tables import Record, Table
from scheduler_core.formats.sheets.typos import nearest
from scheduler_core.formats.sheets.values import as_text, shown
from scheduler_core.model.limits import MOST_ITEMS
from scheduler_core.wording import listed, quoted

_MAX_COMPARED = 50
_SURNAME_FIRST = re.compile(r"[^ ,]+, [^,]+")


def full_name(record: Record, column: str) -> str | None:
    """Where first and last names have a column each, both."""
    first = column if column in record.table.columns else "first_name"
    return " ".join(filter(None, (record.read(key, as_text) for key in (first, "last_name")))) or None


class People:
    """Reads the columns `lecturers` and `co_lecturers`."""

    def __init__(self, table: Table, names: Names, same: Mapping[str, str], shape: Shape) -> None:
        """`names` are those on the sheet of lecturers. `same` has, for a name, the person whom it means."""
        self._table, self._shape, self.names = table, shape, names
        self._same = {folded(name): meant for name, meant in same.items()}
        self.column = next((k for k in ("lecturers", "first_name", "speaker_ids") if k in table.columns), "")
        """That of the people who give a lecture; empty if there is none."""
        self._keys = [*filter(None, [self.column]), *table.keys("co_lecturers")]
        texts = [cell for row in table for key in self._keys if isinstance(cell := row.cells.get(key), str)]
        self._lists = NameLists(texts, self._known)
        self._choices: dict[tuple[Record, str], list[list[str]]] = {}
        self._strangers: list[str] = []
        self.is_open = True
        """Whether someone who is not listed is a new person, and no mistake."""
        self.added: dict[str, tuple[Record, str]] = {}
        """The new people, each with the row and column that first names them."""

    def _known(self, name: str) -> str | None:
        meant = self._same.get(folded(name))
        return self.names.find(name) if meant is None else self.names.find(meant) or meant

    def gather(self, records: Sequence[Record], *, lists_limits: bool) -> None:
        """Add those whom these rows name to `names`. `lists_limits` if each who is listed has hours."""
        self._choices = {(record, key): self._split(record, key) for record in records for key in self._keys}
        self._tell_namesakes_apart(records if self.column != "speaker_ids" else ())
        spellings: dict[str, str] = {}
        for (record, key), choices in self._choices.items():
            for name in (name for choice in choices for name in choice):
                if self.names.find(name) is None and folded(name) not in ANYTHING:
                    self.added.setdefault(spellings.setdefault(folded(name), name), (record, key))
            if len(self.added) > (most := MOST_ITEMS["lecturers"]):
                cause = f"makes more lecturers than the limit of {most:,}"
                raise InputError([Mistake(cause, place=record.place(key))])
        if self._shape.lists_people:
            self._judge_the_list(lists_limits)
        elif self.column == "speaker_ids" and self.added:
            said = f"no name is known for {listed(list(map(quoted, self.added)))}, so they go by their ids"
            self._table.assume("no-names", f"{said}; a sheet Speakers with 'id' and 'name' gives them")
        self.names = self.names.extended(self.added)

    def _judge_the_list(self, lists_limits: bool) -> None:
        """A list that lacks one name, or only slips of its own, was meant to have everyone."""
        known = [folded(name) for name in self.names.ids[:5_000]]
        self._strangers = [n for n in list(self.added)[:_MAX_COMPARED] if not nearest(folded(n), known, 0.6)]
        self.is_open = not known or bool(self._same) or len(self._strangers) > (not lists_limits)
        if not self.is_open:
            self.added.clear()
        elif self.added:
            names = listed(list(map(quoted, self.added)))
            said = f"taken as always free, since the lecturers do not list them: {names}"
            self._table.assume("not-listed", f"{said}; a row for each ends this message")

    def _split(self, record: Record, key: str) -> list[list[str]]:
        is_split = key == self.column and "last_name" in record.cells
        cell = full_name(record, key) if is_split else record.cells.get(key)
        if not isinstance(cell, str):
            return [[as_text(cell)]] if isinstance(cell, int | float) and not isinstance(cell, bool) else []
        column, shape = self._table.columns[key], self._shape
        is_plural = re.search(r"s\b|\(s\)", column.meaning if column.basis == "given" else column.text)
        choices = self._lists.split(cell if shape.is_own else unescaped(cell), is_plural=bool(is_plural))
        nobody = NOTHING if shape.is_own and shape.lists_people and key == self.column else NOBODY
        choices = [[n for n in choice if self.names.find(n) or folded(n) not in nobody] for choice in choices]
        return list(filter(None, choices))

    def _tell_namesakes_apart(self, records: Sequence[Record]) -> None:
        """One name with two ids is two people, each called `Name (id)`."""
        codes: dict[str, list[tuple[str, list[str], int]]] = defaultdict(list)
        for record in records:
            own = re.findall(r"[^\s;,]+", shown(record.cells.get("speaker_ids")))
            choices = self._choices.get((record, self.column), ())
            places = [(choice, n) for choice in choices for n in range(len(choice))]
            if len(own) == len(places):
                for code, (choice, n) in zip(own, places, strict=True):
                    codes[choice[n]].append((code, choice, n))
        for name, uses in codes.items():
            if (count := len({code for code, _, _ in uses})) > 1 and folded(name) not in self._same:
                for code, choice, n in uses:
                    choice[n] = self.names.find(code) or f"{name} ({code})"
                said = f"{quoted(name)} has {count} ids, and is taken as so many people"
                self._table.assume("namesakes", f"{said}; --same-person {shlex.quote(name)} makes them one")

    def fields(self, record: Record) -> dict[str, Any]:
        """The fields that name people."""
        givers, others = self._listed(record, self.column), list[str]()
        for key in self._table.keys("co_lecturers"):
            if key in record.cells:
                others += self.names.ids if (found := self._listed(record, key)) is None else found
        if givers and len(set(givers)) > 1 and self._are_together(record):
            givers, others = givers[:1], [n for n in dict.fromkeys(givers[1:] + others) if n != givers[0]]
        return {"lecturers": givers, "co_lecturers": others}

    def _listed(self, record: Record, key: str) -> list[str] | None:
        """None for an empty cell, and for anyone."""
        cell = record.cells.get(key)
        if not isinstance(cell, str) and not self._choices.get((record, key)):
            return [] if cell is False else record.ids(key, self.names)
        written = [name for choice in self._choices[record, key] for name in choice]
        found = list(filter(None, map(self.names.find, written)))
        if not found and len(written) == 1 and folded(written[0]) in ANYTHING:
            return None
        for name in (name for name in written if self.names.find(name) is None):
            advice = "; add a row for them to the lecturers" * (name in self._strangers)
            record.fault(key, self.names.unknown(name) + advice)
        if (addresses := len(ADDRESS.findall(str(cell)))) and key == self.column and not written:
            record.fault(key, "holds an e-mail address, which would be published; write the name")
        elif addresses > len(written):
            record.assume("address", "an e-mail address in place of a name is not used; write the name")
        if any("," in re.sub(r"\(.*?\)", "", name) and name in self.added for name in written):
            record.assume("name-with-comma", "a name with a comma is taken as one person; 'and' makes two")
        return found

    def _are_together(self, record: Record) -> bool:
        """Whether the several people under `lecturers` all give it, and are no choice."""
        column, text = self._table.columns[self.column], unescaped(shown(record.cells.get(self.column)))
        header, is_given = quoted(column.text), column.basis == "given"
        is_one_list = len(self._choices[record, self.column]) == 1
        is_joined = is_one_list and bool(AND.search(text))
        is_choice = column.meaning == "lecturers" or (column.meaning == "speakers" and not is_one_list)
        if not is_joined and (is_choice or OR.search(text)):
            is_certain = " or " in text or (column.meaning == "lecturers" and (is_given or not is_one_list))
            if not is_certain:
                said = f"only one of those under {header} is chosen; 'and' between them means all"
                record.assume("one-speaks", f"{said}, as does {flag(column.key, 'presenters')}")
            return False
        if not is_given:
            way = "'or' between them" if is_joined else flag(column.key, "lecturers")
            # Format version 1 took every list as a choice.
            is_certain = is_joined or not (
                self._shape.oldest == 1 or ";" in text or _SURNAME_FIRST.fullmatch(text)
            )
            said = f"all under {header} take part; {way} makes them a choice"
            self._table.remark(Remark("all-speak", said, is_certain=is_certain), record.row)
        return True
