"""Changes that may mend an instance beyond the paper's rules. Only solving with them tells."""

from collections.abc import Iterator, Sequence
from itertools import chain

from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_ITEMS
from scheduler_core.model.result import Change, Explanation
from scheduler_core.solvers.infeasible.parts import new_room_names, people_in
from scheduler_core.solvers.infeasible.phrases import Phrases, room_named
from scheduler_core.solvers.infeasible.remedies import lecture_dropped, room_added

Fix = tuple[Change, ...]

_MAX_OF_A_KIND = 3
_OF_ROOMS = {"room_available", "room_clash"}


def likely_fixes(instance: Instance, explanation: Explanation) -> Iterator[Fix]:
    """Each lifts a limit that the explanation names, or all of a kind; the last, all. The mildest first."""
    words, kinds = Phrases(instance), {limit.kind for limit in explanation.limits}
    lectures = [instance.lectures[instance.positions["lectures"][name]] for name in explanation.lectures]
    by_kind = [
        *([_opened_rooms(words, lectures)] if kinds & _OF_ROOMS else []),
        _freed_people(words, lectures, explanation),
        _raised_limits(instance, lectures, explanation),
        _unpinned(words, lectures, kinds),
        _wishes(words, explanation),
        *([_added_room(instance)] if kinds & _OF_ROOMS else []),
    ]
    found = [fixes for own in by_kind if (fixes := list(own))]
    for fixes in found:
        yield from fixes[:_MAX_OF_A_KIND]
        if len(fixes) > 1:
            yield tuple(chain(*fixes))
    if len(found) > 1:
        yield tuple(chain(*chain(*found)))


def leaving_out(instance: Instance, names: Sequence[str]) -> Fix:
    """Of these lectures, those that must be held."""
    words, lectures = Phrases(instance), instance.positions["lectures"]
    return tuple(
        lecture_dropped(words, name) for name in names if instance.lectures[lectures[name]].drop_cost is None
    )


def _lacking(words: Phrases, available: Sequence[str] | None, lectures: list[Lecture]) -> list[int]:
    """The slots that these lectures may use and that are not among those available."""
    if available is None:
        return []
    every = words.instance.positions["slots"]
    wanted = {name for own in {k.slots for k in lectures} for name in (every if own is None else own)}
    return words.positions(wanted.difference(available))


def _opened_rooms(words: Phrases, lectures: list[Lecture]) -> Iterator[Fix]:
    for room in words.instance.rooms:
        users = [k for k in lectures if k.rooms is None or room.id in k.rooms]
        if slots := _lacking(words, room.available, users):
            message = f"Open {room_named(room.id)} {words.when(slots, every=True)}"
            names = (words.instance.slots[t].id for t in slots)
            yield tuple(Change(kind="open_room", message=message, room=room.id, slot=name) for name in names)


def _freed_people(words: Phrases, lectures: list[Lecture], explanation: Explanation) -> Iterator[Fix]:
    if not any(
        limit.kind in ("lecturer_available", "lecturer_clash", "group_clash") for limit in explanation.limits
    ):
        return
    for person in people_in(words.instance, lectures):
        if slots := _lacking(words, person.available, lectures):
            message = f"Make {person.id} available {words.when(slots, every=True)}"
            names = (words.instance.slots[t].id for t in slots)
            yield tuple(
                Change(kind="free_lecturer", message=message, lecturer=person.id, slot=t) for t in names
            )


def _raised_limits(instance: Instance, lectures: list[Lecture], explanation: Explanation) -> Iterator[Fix]:
    kinds = {limit.kind for limit in explanation.limits}
    if "max_parallel" in kinds and (most := instance.max_parallel) is not None:
        message = f"Raise max_parallel from {most} to {most + 1}"
        yield (Change(kind="raise_max_parallel", message=message, value=most + 1),)
    for person in people_in(instance, lectures) if "max_lectures" in kinds else ():
        if (most := person.max_lectures) is not None:
            own = sum(k.lecturers == (person.id,) or person.id in k.co_lecturers for k in instance.lectures)
            load = max(own, most + 1)
            message = f"Raise max_lectures of {person.id} from {most} to {load}"
            yield (Change(kind="raise_max_lectures", message=message, lecturer=person.id, value=load),)


def _unpinned(words: Phrases, lectures: list[Lecture], kinds: set[str]) -> Iterator[Fix]:
    for lecture in lectures if kinds & {"slots", "rooms"} else ():
        title = words.lectures([lecture.id])
        if "slots" in kinds and lecture.slots is not None:
            yield (
                Change(kind="allow_any_slot", message=f"Let {title} be held at any time", lecture=lecture.id),
            )
        if "rooms" in kinds and lecture.rooms is not None:
            yield (Change(kind="allow_any_room", message=f"Let {title} use any room", lecture=lecture.id),)


def _wishes(words: Phrases, explanation: Explanation) -> Iterator[Fix]:
    for index in dict.fromkeys(limit.rule for limit in explanation.limits):
        if index is not None:
            must = words.must(words.instance.rules[index]).message
            message = f"Give rule {index + 1} ({must}) a weight, which makes it a wish"
            yield (Change(kind="make_wish", message=message, value=index),)


def _added_room(instance: Instance) -> Iterator[Fix]:
    if len(instance.rooms) < MOST_ITEMS["rooms"]:
        yield tuple(map(room_added, new_room_names(instance, 1)))
