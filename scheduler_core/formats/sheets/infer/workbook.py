"""From the cells of a file, and what its user has said of them, to a mapping."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from scheduler_core.errors import Mistake
from scheduler_core.formats.notes import gathered
from scheduler_core.formats.sheets.cells import Sheet, folded, heading
from scheduler_core.formats.sheets.columns import COLUMNS, columns_of, sheet_kind
from scheduler_core.formats.sheets.infer.draft import Draft, draft_of
from scheduler_core.formats.sheets.infer.earlier import state_newer
from scheduler_core.formats.sheets.infer.grids import Grid
from scheduler_core.formats.sheets.infer.lecture_columns import LectureColumns, is_from_a_form
from scheduler_core.formats.sheets.infer.list_columns import decide_lecturers, decide_slots, people_in
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.infer.other_columns import Known, decide_by_cells, judge_the_rest
from scheduler_core.formats.sheets.infer.polls import poll_in
from scheduler_core.formats.sheets.infer.rows import pass_over_rows
from scheduler_core.formats.sheets.infer.sheet_kinds import choose
from scheduler_core.formats.sheets.infer.statuses import decide_statuses
from scheduler_core.formats.sheets.mapping import UNUSED, Mapping, Shape, SheetMap, flag
from scheduler_core.formats.sheets.name_lists import roughly_named
from scheduler_core.formats.sheets.rows.settings import read_settings
from scheduler_core.formats.sheets.rows.slots import read_slots
from scheduler_core.formats.sheets.rows.tables import Table
from scheduler_core.formats.sheets.typos import nearest
from scheduler_core.formats.sheets.values import shown
from scheduler_core.model.entities import ENTITIES
from scheduler_core.wording import listed

_NEEDS = {"slots": ("id", "start"), "lectures": ("id", "title"), "rules": ("rule",), "costs": ("cost",)}
_NEEDS |= {"rooms": ("id",), "lecturers": ("id",), "breaks": ("title",)}
"""One of these columns. The last is what a user is most likely to have under another header."""


class Inference:
    """Decides the sheets in the order in which they refer to each other."""

    def __init__(self, sheets: Sequence[Sheet], meanings: Meanings, aliases: Collection[str]) -> None:
        """`aliases` are further names by which the user says that people go."""
        self._sheets, self._meanings, self._aliases = sheets, meanings, aliases
        self._drafts: dict[str, Draft] = {}
        self.mistakes: list[Mistake] = []
        self.is_whole = True
        """Whether the sheets and columns are there without which nothing can be read."""

    def mapping(self, what: str) -> Mapping:
        """`what` is the word for one of the sheets: sheet or file."""
        chosen = choose(self._sheets, self._meanings, what, self.mistakes)
        self.is_whole = all(mistake.place for mistake in self.mistakes)
        for kind in filter(chosen.__contains__, COLUMNS):
            self._drafts[kind] = draft_of(chosen[kind], columns_of(kind), self._meanings)
        settings = self._settings()
        shape = self._shape(settings.get("version", 1))
        for draft in self._drafts.values():
            draft.shape = shape
        known = self._decide_columns(settings.get("timezone"))
        maps = {draft.sheet.label: self._finished(kind, draft) for kind, draft in self._drafts.items()}
        for sheet in (sheet for sheet in self._sheets if sheet.label not in maps):
            unused = SheetMap(text=sheet.name, key=sheet.name, label=sheet.label, meaning=UNUSED)
            maps[sheet.label] = poll_in(sheet, self._meanings, shape, known, self.mistakes) or unused
        return Mapping(sheets=tuple(maps.values()), shape=shape)

    def _shape(self, version: int) -> Shape:
        is_declared = version > 1
        named = {
            kind: draft
            for kind, draft in self._drafts.items()
            if sheet_kind(draft.sheet.name) == kind in ENTITIES
        }
        with_ids = {
            kind for kind, one in named.items() if one.has("id") or one.candidates("id", phrases=False)
        }
        has_titles = "lectures" in named and named["lectures"].named("title")
        is_first = not is_declared and {*with_ids, *["lectures"] * bool(has_titles)} >= ENTITIES.keys()
        is_form = "lectures" in self._drafts and is_from_a_form(self._drafts["lectures"])
        tops = ([sheet.name, *(c for _, row in sheet.rows[:3] for c in row[:200])] for sheet in self._sheets)
        counts = Counter(text for top in tops for text in {folded(shown(cell)) for cell in top})
        return Shape(
            is_own=(is_declared or with_ids >= ENTITIES.keys()) and not is_form,
            is_declared=is_declared,
            oldest=1 if is_first else max(version, 2),
            lists_people="lecturers" in self._drafts and "lectures" in named,
            shared=frozenset(text for text, count in counts.items() if count > 1),
        )

    def _table(self, kind: str) -> Table | None:
        """A sheet as decided so far, to see what it says. Its mistakes are found again when it is read."""
        if kind not in self._drafts:
            return None
        pass_over_rows(draft := self._drafts[kind].copy())
        return Table(draft.sheet, draft.frozen(kind), [])

    def _settings(self) -> dict[str, Any]:
        if (draft := self._drafts.get("settings")) is None:
            return {}
        if not (draft.fill_by_header().has("setting") and draft.has("value")):
            # Two bare columns, under a title at most.
            draft = self._drafts["settings"] = Draft(draft.sheet, COLUMNS["settings"], Meanings(), None)
            draft.take(0, "setting")
            draft.take(1, "value")
            draft.passed_rows.update(number for number, cells in draft.body if cells[1:2] in ([], [None]))
        with gathered():
            table = self._table("settings")
            return dict(read_settings(table, {}, self._meanings.of)) if table else {}

    def _decide_columns(self, zone: str | None) -> Known:
        drafts, lecturers, lectures = (
            self._drafts,
            self._drafts.get("lecturers"),
            self._drafts.get("lectures"),
        )
        for kind in drafts.keys() & {"rooms", "breaks", "rules", "costs"}:
            drafts[kind].fill_by_header()
        if "slots" in drafts:
            decide_slots(drafts["slots"])
        with gathered():
            slots = read_slots(
                self._table("slots"), self._table("breaks"), zone, is_first_version=False
            ).names
        rooms = {*self._names("rooms", "id"), *self._names("slots", "room")}
        if lectures:
            is_timed = bool(slots.minutes) or not slots.is_sound
            LectureColumns(lectures, set(self._names("lecturers", "id"))).decide(rooms, is_timed=is_timed)
        people = people_in(lectures) if lectures else set()
        if lecturers:
            decide_lecturers(lecturers, people, by_ids=bool(lectures and lectures.has("speaker_ids")))
            people |= people_in(lecturers)
        known = Known(slots, people | set(map(folded, self._aliases)), rooms)
        if "slots" in drafts:
            Grid(drafts["slots"], known).people_across(has_times=True)
        for draft in (drafts[kind] for kind in ("rooms", "lecturers", "lectures") if kind in drafts):
            if draft.header:
                Grid(draft, known).times_across()
                decide_by_cells(draft, known)
        return known

    def _names(self, kind: str, field: str) -> list[str]:
        if (draft := self._drafts.get(kind)) is None:
            return []
        positions = [draft.at(field), *draft.candidates(field)]
        return roughly_named(cell for position in positions for cell in draft.cells(position))

    def _finished(self, kind: str, draft: Draft) -> SheetMap:
        pass_over_rows(draft)
        decide_statuses(draft)
        judge_the_rest(draft)
        state_newer(kind, draft)
        if cause := _lack(kind, draft):
            self.is_whole &= kind not in ENTITIES
            place = draft.sheet.place(draft.row) if draft.row else draft.sheet.label
            draft.mistakes.append(Mistake(cause, place=place))
        self.mistakes += draft.mistakes
        return draft.frozen(kind)


def _lack(kind: str, draft: Draft) -> str | None:
    """Why a sheet cannot be read at all."""
    needed = _NEEDS.get(kind, ())
    if not draft.sheet.rows:
        return "is empty" if kind in ENTITIES else None
    if not needed or (kind == "lecturers" and draft.has("first_name")):
        return None
    if not any(map(draft.has, needed)):
        texts = [cell for cell in draft.sheet.rows[0][1] if isinstance(cell, str)]
        example = next((text for text in texts if nearest(heading(text), needed[-1:])), "HEADER")
        names = listed(list(map(repr, needed)), joiner="or")
        return f"has no column headed {names}; if one has another header, add {flag(example, needed[-1])}"
    is_empty = not any(map(draft.is_filled, needed)) and any(map(draft.is_filled, draft.columns))
    return "the column 'id' is empty" if is_empty and kind in ENTITIES else None
