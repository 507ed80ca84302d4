"""A sheet while its columns are given meanings. Each is decided once, by the first rule that knows it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import islice
from typing import Any

from msgspec.structs import replace

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.notes import assume
from scheduler_core.formats.sheets.cells import Cell, Sheet, column_letters, folded, heading, trimmed
from scheduler_core.formats.sheets.columns import Column, headings, meanings_of, since
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.mapping import UNUSED, Basis, ColumnMap, Shape, SheetMap, flag
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.formats.sheets.values import shown
from scheduler_core.model.limits import MOST_ITEMS
from scheduler_core.wording import listed, quoted

ROWS_SEARCHED = 30
NOTES = ("note", UNUSED, "comment", "comments", "remark", "remarks", "description")
_CELLS_SEARCHED = 10_000
_MAX_COLUMNS = MOST_ITEMS["slots"] + 100
"""Enough for a grid of marks with a column for each slot."""
_REPEATABLE = ("co_lecturers", "minutes")
_FILLER = set(
    "a an and any applicable are be do does enter expected for full give have if in is it list of optional "  # noqa: SIM905
    "please proposed provide s the this to what which who will would you your".split()
)
_CLERICAL = re.compile(
    r"(^|_)(e_?mails?|mail|phone|mobile|address|timestamp|abstract|bio|biography|owner|submitter|contact"
    r"|submitted|created|updated|modified|completion|notified|reviewers?|by|keywords)(_|$)"
)


def is_clerical(header: str) -> bool:
    """Whether a header is one that forms have for their own ends, such as an address or an abstract."""
    return bool(_CLERICAL.search(re.sub(r"\W+", "_", folded(header[:200]))))


class Draft:
    """A sheet, with one of its rows taken as the header of some columns."""

    def __init__(
        self, sheet: Sheet, columns: Sequence[Column], meanings: Meanings, index: int | None
    ) -> None:
        """`index` is that of the header among the sheet's rows; None if it has none."""
        self.sheet, self.meanings, self.columns = sheet, meanings, {column.name: column for column in columns}
        self.header = range(0) if index is None else range(index, index + 1)
        """The header's rows; a grid may have several."""
        self.row, cells = (0, []) if index is None else sheet.rows[index]
        self.texts = [trimmed(cell) if isinstance(cell, str) else shown(cell) for cell in cells]
        self.words = [heading(text) if text else "" for text in self.texts]
        self.decided: dict[int, ColumnMap] = {}
        self.mistakes: list[Mistake] = []
        self.shape = Shape()
        self.passed_rows: set[int] = set()
        self.details: dict[str, Any] = {}
        """Its statuses and its grid, as fields of a SheetMap."""
        self._fields = meanings_of(columns)
        self._first: dict[str, int] = {}
        self._take_given()

    def _take_given(self) -> None:
        among = {*self._fields, UNUSED}
        for n in range(max(len(self.texts), 26) if self.meanings.headers else 0):
            names = (f"column {column_letters(n)}", self.text(n))
            if not (
                word := next(filter(None, (self.meanings.of(k, self.sheet.name, among) for k in names)), None)
            ):
                continue
            # `Raum=rooms` holds for the sheet Rooms too, where that column is `room`.
            word = word if word in among else word.removesuffix("s")
            if self.has(field := self._fields.get(word, "")) and field not in _REPEATABLE:
                self.refuse(n, f"the column {quoted(self.text(n))} is there twice")
            else:
                self.take(n, word, "given")

    def copy(self) -> "Draft":
        """One that can be finished apart."""
        other = copy(self)
        other.decided, other.mistakes, other.passed_rows = dict(self.decided), [], set(self.passed_rows)
        return other

    @property
    def body(self) -> list[tuple[int, list[Cell]]]:
        return self.sheet.rows[self.header.stop :]

    @property
    def titles(self) -> list[str]:
        """The texts above the header."""
        return [
            cell
            for _, cells in self.sheet.rows[: self.header.start]
            for cell in cells
            if isinstance(cell, str)
        ]

    def text(self, position: int) -> str:
        return self.texts[position] if position < len(self.texts) else ""

    def cells(self, position: int | None, most: int | None = None) -> list[Cell]:
        """The first filled cells of a column."""
        if position is None:
            return []
        rows, passed = islice(self.sheet.rows, self.header.stop, None), self.passed_rows
        column = (cells[position] for number, cells in rows if position < len(cells) and number not in passed)
        return list(islice((cell for cell in column if cell is not None), most))

    def at(self, field: str) -> int | None:
        """The position of the first column that has been given this field."""
        return self._first.get(field)

    def field_of(self, meaning: str) -> str:
        """Empty if no column of this sheet can have that meaning."""
        return self._fields.get(meaning, "")

    def has(self, field: str) -> bool:
        return field in self._first

    def is_filled(self, field: str) -> bool:
        return any(self.cells(n, 1) for n, column in self.decided.items() if column.field == field)

    def others(self) -> list[int]:
        """The positions that have a header and no meaning yet."""
        return [n for n, text in enumerate(self.texts) if text and n not in self.decided]

    def named(self, *words: str) -> list[int]:
        """Those of the others that have one of these headers, in that order."""
        found = [n for n in self.others() if self.words[n] in words]
        return sorted(found, key=lambda n: (words.index(self.words[n]), is_clerical(self.texts[n])))

    @cached_property
    def _gists(self) -> list[str]:
        """`what_is_the_title_of_your_talk` is `title_talk`. What a form explains after it does not count."""
        words = (heading(re.split(r"\n(?=\W)|\n\n|(?<=\?)\s", text, maxsplit=1)[0]) for text in self.texts)
        return ["_".join(part for part in word.split("_") if part not in _FILLER) for word in words]

    def matching(self, *patterns: str) -> list[int]:
        """Those of the others whose headers, without their small words, match; by pattern."""
        others = self.others() if patterns else ()
        found = (
            n for pattern in map(re.compile, patterns) for n in others if pattern.fullmatch(self._gists[n])
        )
        return list(dict.fromkeys(found))

    def candidates(self, field: str, *, phrases: bool = True) -> list[int]:
        """The others that are headed by a field's name, and then those that a form would call so."""
        column = self.columns[field]
        named = self.named(*headings([column]))
        return list(dict.fromkeys([*named, *self.matching(*column.phrases if phrases else ())]))

    def fill(
        self, meaning: str, positions: Iterable[int], fits: Callable[[int], object] = lambda _: True
    ) -> None:
        """Give a meaning to the first of these that fits, unless another has it."""
        field = self._fields[meaning]
        for position in positions:
            if (not self.has(field) or field in _REPEATABLE) and fits(position):
                self.take(position, meaning)

    def fill_by_header(self, fields: Iterable[str] | None = None) -> "Draft":
        """Give these fields, or all, to the columns that are headed so. A name goes before any phrase."""
        wanted = list(self.columns if fields is None else fields)
        for phrases in (False, True):
            for field in wanted:
                self.fill(field, self.candidates(field, phrases=phrases))
        return self

    def take(self, position: int, meaning: str, basis: Basis = "certain", field: str = "") -> None:
        """Decide a column."""
        text, field = self.text(position), field or self._fields.get(meaning, "")
        column, word = self.columns.get(field), heading(text)
        if column and meaning not in column.variants:
            meaning = field
        self.decided[position] = ColumnMap(
            text=text,
            meaning=meaning,
            basis=basis,
            position=position,
            field=field,
            since=since(column, word) if column else 2,
        )
        if field:
            self._first.setdefault(field, position)

    def guess(self, position: int, meaning: str, reason: str, instead: str) -> None:
        """Decide a column on an assumption. `reason` has `{}` for its header."""
        self.take(position, meaning, "assumed")
        effect = "says so" if instead == meaning else "leaves it out" if instead == UNUSED else "changes that"
        message = (
            f"{reason.replace('{}', quoted(self.text(position)), 1)}; {self.flag(position, instead)} {effect}"
        )
        self.assume("column", message, column=self.key(position))

    def ask(self, position: int, cause: str, meanings: Sequence[str], *, insist: bool = False) -> None:
        """Leave a column unread until its user picks a meaning. A declared workbook is refused until then."""
        free = [one for one in meanings if not self.has(field := self.field_of(one)) or field in _REPEATABLE]
        ways = [self.flag(position, meaning) for meaning in (*free, UNUSED)]
        advice = f"say what it means with {listed(ways, joiner='or')}"
        if insist or self.shape.is_declared:
            self.refuse(position, f"{cause}; {advice}")
        else:
            self.take(position, UNUSED, "assumed")
            self.assume("column", f"{cause}, but is not used; {advice}", column=self.key(position))

    def refuse(self, position: int, cause: str) -> None:
        """Record a mistake in a column's header."""
        self.take(position, UNUSED, "assumed")
        self.mistakes.append(Mistake(cause, place=self.sheet.place(self.row, position)))

    def refuse_slip(self, position: int, cause: str) -> None:
        """The same, for a header that format version 1 refused too."""
        self.refuse(position, cause)
        self.decided[position] = replace(self.decided[position], since=1)

    def assume(self, code: str, message: str, **arguments: str) -> None:
        assume(code, without_addresses(message), place=self.sheet.label, **arguments)

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(map(folded, self.texts))

    def key(self, position: int) -> str:
        """The shortest name by which `--column` means this column and no other."""
        text = " ".join(self.text(position).split())
        if not text or self._counts[folded(text)] > 1 or len(text) > 100 or "@" in text:
            return f"{self.sheet.name}!column {column_letters(position)}"
        return f"{self.sheet.name}!{text}" if folded(text) in self.shape.shared else text

    @property
    def sheet_key(self) -> str:
        """The name by which `--column` means this sheet, and no header."""
        return "!" * (folded(self.sheet.name) in self.shape.shared) + self.sheet.name

    def flag(self, position: int, meaning: str) -> str:
        return flag(self.key(position), meaning)

    def frozen(self, kind: str, *, is_guess: bool = False) -> SheetMap:
        """What has been decided. The other columns are notes."""
        for position in self.others():
            self.take(position, UNUSED)
        filled = {n for _, cells in self.body for n, cell in enumerate(cells) if cell is not None}
        return SheetMap(
            text=self.sheet.name,
            key=self.sheet.name,
            label=self.sheet.label,
            meaning=kind,
            basis="given" if self.meanings.of(self.sheet.name) else "assumed" if is_guess else "certain",
            passed_rows=frozenset(self.passed_rows),
            header_rows=tuple(self.sheet.rows[n][0] for n in self.header),
            columns=tuple(
                replace(column, key=self.key(n), is_filled=n in filled) for n, column in self.decided.items()
            ),
            **self.details,
        )


def _headers(sheet: Sheet) -> Iterator[int]:
    searched = 0
    for index, (_, cells) in enumerate(sheet.rows[:ROWS_SEARCHED]):
        if searched <= _CELLS_SEARCHED:
            yield index
        searched += len(cells) - cells.count(None)


def draft_of(sheet: Sheet, columns: Sequence[Column], meanings: Meanings) -> Draft:
    """Under the row that names most columns. What stands above it is a title."""

    def score(index: int) -> int:
        # Its own names count more, or a title such as "Room" could pass for a header.
        decided = Draft(sheet, columns, meanings, index).fill_by_header().decided.values()
        own = sum(heading(column.text) == column.field and column.basis != "given" for column in decided)
        return own + sum(bool(column.field and column.text) for column in decided)

    scores = {index: score(index) for index in _headers(sheet)}
    best = max(scores, key=scores.__getitem__) if any(scores.values()) else None
    draft = Draft(sheet, columns, meanings, best)
    if sum(map(bool, draft.texts)) > _MAX_COLUMNS:
        cause = f"has more columns than the limit of {_MAX_COLUMNS:,}"
        raise InputError([Mistake(cause, place=sheet.place(draft.row))])
    # A header that is merged down over two rows ends with the second.
    if draft.body and any(draft.body[0][0] in merge.rows for merge in sheet.merges.get(draft.row, ())):
        draft.header = range(draft.header.start, draft.header.stop + 1)
    return draft
