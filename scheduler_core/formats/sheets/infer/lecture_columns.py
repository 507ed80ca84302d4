"""The columns of a list of lectures, whether it was typed for us or exported by a call for papers."""

import re
from collections.abc import Collection

from msgspec.structs import replace

from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.columns import NAME, TALK, TOPIC
from scheduler_core.formats.sheets.durations import is_duration, unit_of
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.mapping import UNUSED
from scheduler_core.formats.sheets.name_lists import roughly_named
from scheduler_core.formats.sheets.rows.namesakes import is_honorific
from scheduler_core.formats.sheets.values import NO, YES, shown
from scheduler_core.wording import quoted

_A_CHOICE = ("lecturers", "lecturer", "teachers", "teacher")
_FEWEST_MINUTES = 5
_CLASS = r"class(es)?|form|year|grade|cohort|(student|year)_groups?"
_HOW_OFTEN = r"periods|lessons|(weekly_)?hours"
_JOB = re.compile(r"\b(c[etio]o|engineer|developer|manager|director|founder|professor|student)$", re.I)
_IN_DOUBT = {"id", "title", "lecturers", "co_lecturers", "first_name", "last_name", "speaker_ids"}
_IN_DOUBT |= {"audience", "length", "minutes", "track", "rooms", "needs", "start", "end", "type"}
"""The fields for which a header is not enough."""


def is_from_a_form(draft: Draft) -> bool:
    """Whether its titles or speakers are headed as only a form would, or it has the times of a draft."""
    is_worded = any(
        draft.candidates(key) and not draft.candidates(key, phrases=False) for key in ("title", "lecturers")
    )
    is_worded &= not draft.has("title") and not draft.has("lecturers") and bool(draft.candidates("title"))
    return is_worded or bool(draft.named("room") and draft.matching("scheduled_at|start"))


class LectureColumns:
    """Decides by the headers, and by the cells where a header means one thing in a form and another here."""

    def __init__(self, draft: Draft, listed: Collection[str]) -> None:
        """`listed` are the folded names on a sheet of lecturers."""
        self._draft, self._listed, self._is_own = draft, listed, draft.shape.is_own

    def decide(self, rooms: Collection[str], *, is_timed: bool) -> None:
        """`rooms` are their folded names, and `is_timed` says whether the slots have clock times."""
        draft = self._draft
        self._speakers()
        self._names()
        draft.fill_by_header(field for field in draft.columns if field not in _IN_DOUBT)
        if not self._is_own:  # a form's `Audience` is for whom it is, and not for how many
            draft.fill(
                "audience", draft.candidates("audience"), lambda n: self._all_match(n, r"\d|^(-|n/a|any)$")
            )
            draft.fill("requirements", draft.named("requirements"))
            self._classes()
        draft.fill_by_header(["needs"])
        self._track()
        self._lengths(is_timed)
        types = self._filled(draft.matching(r"(\w+_)?(format|type|kind|category)(_\w+)?"))
        draft.fill("format", types, lambda n: is_timed and any(map(is_duration, draft.cells(n, 200))))
        draft.fill("type", sorted(types, key=lambda n: "category" in draft.words[n]))
        draft.fill("rooms", draft.named("rooms"))
        if self._is_own:
            draft.fill("audience", draft.candidates("audience", phrases=False))
            draft.fill("rooms", draft.named("room"))
        else:
            self._rooms(rooms, is_planned=self._times(is_timed))

    def _filled(self, positions: list[int]) -> list[int]:
        return [position for position in positions if self._draft.cells(position, 1)]

    def _all_match(self, position: int, pattern: str) -> bool:
        return all(re.search(pattern, str(cell)) for cell in self._draft.cells(position))

    def _holds_people(self, position: int) -> bool:
        cells = [cell for cell in self._draft.cells(position, 50) if folded(str(cell)) not in (*YES, *NO)]
        return bool(cells) and (not self._is_own or any(n in self._listed for n in roughly_named(cells)))

    def _holds_ranks(self, position: int) -> bool:
        """A form's `Title` may be that of the person."""
        cells = self._draft.cells(position)
        return all(map(is_honorific, cells)) or 2 * sum(bool(_JOB.search(str(cell))) for cell in cells) > len(
            cells
        )

    def _holds_ids(self, position: int) -> bool:
        """Without spaces, and each for one title."""
        draft, title = self._draft, self._draft.at("title") or 0
        rows = [(*row, *[None] * (max(position, title) + 1 - len(row))) for _, row in draft.body]
        ids = [one for one, _ in {(shown(row[position]), row[title]) for row in rows if row[title]}]
        return 0 < len(ids) == len(set(ids)) and all(one and " " not in one for one in ids)

    def _speakers(self) -> None:
        """The header alone says whether several people are a choice."""
        draft = self._draft
        for position in draft.candidates("lecturers", phrases=False):
            draft.fill("lecturers" if draft.words[position] in _A_CHOICE else "speakers", [position])
        draft.fill("presenters", draft.candidates("lecturers"), self._holds_people)
        draft.fill("co_lecturers", draft.candidates("co_lecturers", phrases=False)[:1])
        draft.fill("co_lecturers", draft.matching(*draft.columns["co_lecturers"].phrases), self._holds_people)
        if not draft.has("lecturers"):
            draft.fill("first_name", draft.candidates("first_name"), self._holds_people)
            draft.fill_by_header(["last_name"] if draft.has("first_name") else [])
        draft.fill_by_header([] if self._is_own else ["speaker_ids"])

    def _names(self) -> None:
        """A column `Name` may be the id, the title or the speaker."""
        draft = self._draft
        names = draft.named("name")
        draft.fill("id", draft.named("id", "lecture", "lecture_id") + ([] if names else draft.named("talk")))
        titles, has_people = draft.candidates("title"), draft.has("lecturers") or draft.has("first_name")
        if not self._is_own or not (draft.has("id") or (names and has_people)):
            titles += draft.matching(TOPIC)
        draft.fill("title", titles, lambda n: n == titles[-1] or not self._holds_ranks(n))
        if not has_people and (draft.has("title") or not names):
            self._speakers_by_name()
        is_id = self._is_own or not draft.has("title")
        if not self._is_own:
            numbers = [n for n in draft.others() if draft.texts[n] == "#"]
            draft.fill("id", draft.matching(f"{TALK}_(id|number|code|no)") + numbers, self._holds_ids)
        draft.fill("id", draft.named("name"), lambda n: is_id or self._holds_ids(n))
        draft.fill("title", [] if self._is_own else draft.named("name"))

    def _speakers_by_name(self) -> None:
        draft = self._draft
        # Microsoft Forms has a column Name of its own, before the form's question.
        names, senders = draft.matching(NAME)[::-1], [] if self._is_own else draft.matching("owner|submitter")
        if (position := next(filter(self._holds_people, (*names, *senders)), None)) is None:
            return
        if self._is_own or position in senders:
            instead = "id" if self._is_own and not draft.has("id") else UNUSED
            draft.guess(position, "presenters", "{} is read as the speaker", instead)
        else:
            draft.take(position, "presenters")
        draft.fill_by_header(["last_name"] if draft.words[position] == "name" else [])

    def _classes(self) -> None:
        """Beside teachers, some plain words say for whom a subject is, and how often."""
        draft = self._draft
        if not draft.has("repeats") and not {"teacher", "teachers", "instructor", "tutor"} & {*draft.words}:
            return
        for position in self._filled([] if draft.has("groups") else draft.matching(_CLASS))[:1]:
            draft.guess(position, "groups", "the lectures of one name under {} never overlap", UNUSED)
        for position in self._filled([] if draft.has("repeats") else draft.matching(_HOW_OFTEN))[:1]:
            if self._all_match(position, r"^\d\d?$"):
                draft.guess(position, "repeats", "{} is read as how often each is held", UNUSED)

    def _track(self) -> None:
        """A comma may part two tracks, or stand in the name of one."""
        draft = self._draft
        candidates = draft.candidates("track", phrases=not self._is_own)
        if draft.has("track") or not candidates:
            return
        position = (self._filled(candidates) or candidates)[0]
        cells = {folded(shown(cell)): cell for cell in draft.cells(position)}
        with_commas = sorted(text for text in cells if "," in text and not re.search('[;"]', text))
        is_list = any(part.strip() in cells for text in with_commas for part in text.split(","))
        if self._is_own or draft.words[position] == "tracks" or is_list:
            draft.take(position, "tracks")
        elif with_commas:
            draft.guess(
                position, "track", f"under {{}}, {quoted(cells[with_commas[0]])} is one track", "tracks"
            )
        else:
            draft.take(position, "track")

    def _lengths(self, is_timed: bool) -> None:
        """Numbers may count slots, minutes or hours."""
        draft = self._draft
        for position, column in draft.decided.items():  # those given may still have their unit in the header
            unit = unit_of(column.text)
            if column.field in ("minutes", "length") and unit in ("minutes", "hours"):
                draft.decided[position] = replace(column, meaning=unit, field="minutes")
        lengths = [] if draft.has("length") else draft.named("length")[:1]
        for position in dict.fromkeys([*lengths, *draft.candidates("minutes")]):
            word, unit = draft.words[position], unit_of(draft.texts[position])
            texts = (str(cell).strip().replace(",", ".") for cell in draft.cells(position))
            numbers = sorted(float(text) for text in texts if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text))
            if unit == "slots" or (word == "length" and not unit):
                self._length(position, numbers if is_timed and not unit else [])
            elif not is_timed and word != "minutes" and draft.cells(position, 1):
                draft.guess(position, UNUSED, "the durations under {} need times on the slots", UNUSED)
            elif re.search(r"\b(sec(ond)?s?|mm:ss)\b", draft.texts[position].lower()):
                draft.guess(position, UNUSED, "{} counts seconds, so it is not used; give minutes", UNUSED)
            elif not unit and numbers and numbers[len(numbers) // 2] < _FEWEST_MINUTES:
                cause = f"the numbers under {quoted(draft.texts[position])} could be hours, slots or minutes"
                draft.ask(position, cause, ("hours", "length", "minutes"), insist=True)
            else:
                draft.take(position, unit or "minutes")

    def _length(self, position: int, numbers: list[float]) -> None:
        draft, many = self._draft, 10 if self._is_own else _FEWEST_MINUTES
        if numbers and numbers[-1] >= 10 and not self._is_own and not any(number % 5 for number in numbers):
            draft.guess(position, "minutes", "the numbers under {} are minutes, and not slots", "length")
        elif numbers and (numbers[-1] >= 30 if draft.shape.is_declared else numbers[0] >= many):
            draft.guess(position, "length", "{} counts slots", "minutes")
        else:
            draft.fill("length", [position])

    def _times(self, is_timed: bool) -> bool:
        """Whether an export has the times of a draft, which are no demands."""
        draft = self._draft
        starts, ends = (self._filled(draft.candidates(key)) for key in ("start", "end"))
        if not draft.has("start") and (
            not starts or "completion_time" in draft.words
        ):  # of filling in a form
            return False
        if is_timed and not draft.is_filled("minutes") and not draft.is_filled("length"):
            draft.fill("end", ends)
        if not draft.has("start"):
            said = "the times under {} are planned afresh" + ", and give only the durations" * draft.has(
                "end"
            )
            draft.guess(starts[0], "start", said, "start")
        for position in {
            *starts,
            *ends,
            *draft.matching("(start_|end_)?(date|day|time)"),
        } - draft.decided.keys():
            draft.take(position, UNUSED)
        return True

    def _rooms(self, rooms: Collection[str], *, is_planned: bool) -> None:
        draft = self._draft
        for position in self._filled([] if draft.has("rooms") else draft.candidates("rooms"))[:1]:
            is_demand = draft.words[position] == "room" and not is_planned
            are_ours = any(name in rooms for name in roughly_named(draft.cells(position, 200)))
            if are_ours and is_demand:
                draft.guess(position, "rooms", "each lecture is held in its room under {}", UNUSED)
            elif are_ours:
                draft.guess(position, UNUSED, "the rooms under {} are chosen afresh", "rooms")
            elif is_demand:
                draft.guess(position, UNUSED, "{} names none of the rooms, so it is not used", UNUSED)
