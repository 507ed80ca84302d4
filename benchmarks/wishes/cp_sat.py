"""The peers for ITC-2007: a CP-SAT model of each of its two course-timetabling problems."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TypeVar

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LinearExprT

from benchmarks.peers import Answer, Settings, run_cp_sat
from scheduler_core import Instance, Placement
from scheduler_core.model.entities import Lecture, Rule

Key = TypeVar("Key")
When = dict[int, IntVar]
"""Whether a course or event is held, for each slot in which it may be."""


def curricula(instance: Instance, seconds: float, settings: Settings, seed: int = 0) -> Answer:
    """Track 3 with its whole objective, as `--all-terms` reads it. A course's lectures are merged."""
    began, model = time.perf_counter(), CpModel()
    courses = defaultdict(list)
    for lecture in instance.lectures:
        courses[lecture.track].append(lecture)
    firsts = {name: lectures[0] for name, lectures in courses.items()}
    when = {name: _slots_of(model, instance, lecture) for name, lecture in firsts.items()}
    for name, lectures in courses.items():
        model.add(sum(when[name].values()) == len(lectures))
    _forbid_clashes(model, instance, firsts, when)

    where, in_room = {}, defaultdict(list)
    costs: list[LinearExprT] = []
    for name, lecture in firsts.items():
        for t, held in when[name].items():
            where[name, t] = [model.new_bool_var("") for _ in instance.rooms]
            model.add_exactly_one([~held, *where[name, t]])
            for i, there in enumerate(where[name, t]):
                in_room[i, t].append(there)
            standing = [max(0, (lecture.audience or 0) - (room.capacity or 0)) for room in instance.rooms]
            costs.append(LinearExpr.weighted_sum(where[name, t], standing))
    for rivals in in_room.values():
        model.add_at_most_one(rivals)
    # Implied, but it lets the search see a full slot before it has chosen the rooms.
    for t in range(len(instance.slots)):
        model.add(sum(own[t] for own in when.values() if t in own) <= len(instance.rooms))

    for rule in instance.rules:
        breaches: list[LinearExprT]
        match rule:
            case Rule(rule="min_days", track=str(name), limit=int(limit)):
                breaches = [_days_short(model, instance, when[name], limit)]
            case Rule(rule="no_isolated", each="group"):
                alike = Counter(map(tuple, _sets(firsts, lecturers=False)))
                breaches = [
                    count * _isolated(model, instance, [when[name] for name in curriculum])
                    for curriculum, count in alike.items()
                ]
            case Rule(rule="same_room", each="track"):
                breaches = [_extra_rooms(model, [where[name, t] for t in when[name]]) for name in courses]
            case _:
                raise ValueError(f"the model has no place for {rule}")
        costs.append(int(rule.weight) * LinearExpr.sum(breaches))
    total = LinearExpr.sum(costs)
    model.minimize(total)

    answer, solver = run_cp_sat(model, began, seconds, settings, seed)
    if answer.objective is None:
        return answer
    waiting = {name: iter(lectures) for name, lectures in courses.items()}
    schedule = [
        _placement(instance, next(waiting[name]), room.id, t)
        for (name, t), rooms in where.items()
        for room, there in zip(instance.rooms, rooms, strict=True)
        if solver.value(there)
    ]
    # CP-SAT reports the objective of its presolved model, which may differ from the timetable's own cost.
    return answer._replace(objective=solver.value(total), schedule=tuple(schedule))


def _days_short(model: CpModel, instance: Instance, when: When, limit: int) -> IntVar:
    by_day = defaultdict(list)
    for t, held in when.items():
        by_day[instance.slots[t].day].append(held)
    used = [model.new_bool_var("") for _ in by_day]
    for day, lectures in zip(used, by_day.values(), strict=True):
        model.add_max_equality(day, lectures)
    short = model.new_int_var(0, limit, "")
    model.add_max_equality(short, [0, limit - sum(used)])
    return short


def _isolated(model: CpModel, instance: Instance, courses: list[When]) -> LinearExpr:
    slots, busy = instance.slots, {}
    for t in range(len(slots)):
        if now := [when[t] for when in courses if t in when]:
            busy[t] = model.new_bool_var("")
            model.add_exactly_one([~busy[t], *now])
    isolated = []
    for t in busy:
        beside = [busy[u] for u in (t - 1, t + 1) if u in busy and slots[u].day == slots[t].day]
        alone = model.new_bool_var("")
        model.add_bool_or([~busy[t], *beside, alone])
        model.add_bool_and([busy[t], *(~other for other in beside)]).only_enforce_if(alone)
        isolated.append(alone)
    return LinearExpr.sum(isolated)


def _extra_rooms(model: CpModel, by_slot: list[list[IntVar]]) -> IntVar:
    used = []
    for in_one_room in zip(*by_slot, strict=True):
        used.append(model.new_bool_var(""))
        model.add_max_equality(used[-1], in_one_room)
    extra = model.new_int_var(0, len(used) - 1, "")  # so that its bound starts at 0, not at -1
    model.add(extra == sum(used) - 1)
    return extra


def enrolment(instance: Instance, seconds: float, settings: Settings, seed: int = 0) -> Answer:
    """Track 2's hard rules. Rooms that suit the same events are merged."""
    began, model = time.perf_counter(), CpModel()
    events = {lecture.id: lecture for lecture in instance.lectures}
    when = {name: _slots_of(model, instance, lecture) for name, lecture in events.items()}
    for own in when.values():
        model.add_exactly_one(own.values())
    _forbid_clashes(model, instance, events, when)

    alike = defaultdict(list)
    for room in instance.rooms:
        alike[tuple(name for name, k in events.items() if k.rooms is None or room.id in k.rooms)].append(
            room.id
        )
    kinds_of = {name: [kind for kind, suited in enumerate(alike) if name in suited] for name in events}
    in_kind = defaultdict(dict)
    for name, kinds in kinds_of.items():
        for t, held in when[name].items():
            choices = [held] if len(kinds) == 1 else [model.new_bool_var("") for _ in kinds]
            if len(kinds) != 1:
                model.add_exactly_one([~held, *choices])
            for kind, there in zip(kinds, choices, strict=True):
                in_kind[kind, t][name] = there
    rooms = list(alike.values())
    for (kind, _), rivals in in_kind.items():
        model.add(sum(rivals.values()) <= len(rooms[kind]))
    for t in range(len(instance.slots)):
        model.add(sum(own[t] for own in when.values() if t in own) <= len(instance.rooms))

    for rule in instance.rules:
        if rule.rule != "order" or rule.weight:
            raise ValueError(f"the model has no place for {rule}")
        for earlier, later in pairwise(rule.lectures):
            for t, held in when[later].items():
                model.add_bool_or([~held, *(before for u, before in when[earlier].items() if u < t)])
            for t, held in when[earlier].items():
                model.add_bool_or([~held, *(after for u, after in when[later].items() if u > t)])

    answer, solver = run_cp_sat(model, began, seconds, settings, seed)
    if answer.objective is None:
        return answer
    schedule = []
    for (kind, t), rivals in in_kind.items():
        present = [events[name] for name, there in rivals.items() if solver.value(there)]
        schedule += [_placement(instance, k, room, t) for k, room in zip(present, rooms[kind], strict=False)]
    return answer._replace(schedule=tuple(schedule))


def _slots_of(model: CpModel, instance: Instance, lecture: Lecture) -> When:
    allowed = (
        t for t, slot in enumerate(instance.slots) if lecture.slots is None or slot.id in lecture.slots
    )
    return {t: model.new_bool_var("") for t in allowed}


def _sets(lectures: Mapping[Key, Lecture], *, lecturers: bool) -> Iterable[list[Key]]:
    """The members of each group, and if asked, of each lecturer."""
    members = defaultdict(list)
    for key, lecture in lectures.items():
        for group in lecture.groups:
            members["group", group].append(key)
        if lecturers:
            members["lecturer", lecture.lecturers[0]].append(key)
    return members.values()


def _forbid_clashes(
    model: CpModel, instance: Instance, lectures: Mapping[Key, Lecture], when: Mapping[Key, When]
) -> None:
    """One lecture a slot for each group and lecturer, leaving out sets that lie within another."""
    kept: list[set[Key]] = []
    for members in sorted(_sets(lectures, lecturers=True), key=len, reverse=True):
        if len(members) > 1 and not any(larger.issuperset(members) for larger in kept):
            kept.append(set(members))
            for t in range(len(instance.slots)):
                model.add_at_most_one([when[key][t] for key in members if t in when[key]])


def _placement(instance: Instance, lecture: Lecture, room: str, t: int) -> Placement:
    return Placement(lecture.id, lecture.lecturers[0], room, instance.slots[t].id)
