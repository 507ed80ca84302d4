"""What makes rules, and the fields that count minutes, fit their instance."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from typing import TYPE_CHECKING

from scheduler_core.errors import Mistake, Path
from scheduler_core.model.clock import blocks, daily_hours, zone_named
from scheduler_core.model.entities import Rule
from scheduler_core.model.limits import LARGEST_COST, MOST_CELLS, MOST_RULES
from scheduler_core.model.rules import OPTIONS, RULE_KINDS, SET_KINDS, RuleKind, Trait, has_trait, set_kind
from scheduler_core.model.validation import Positions, Values
from scheduler_core.wording import listed, quoted, unknown

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

_SUBJECTS = ("lectures", "tracks", *SET_KINDS, "each")
_NEEDED = {
    "lectures": "a list of lectures, in their order",
    "tracks": "a list of tracks",
    "room": "a room, or each room",
    "limit": "a limit",
    "hours": "hours, such as 08:00-21:00",
    "timezone": "a timezone, such as Asia/Tokyo",
}
_MOST_MISTAKEN_RULES = 200


def field_conflicts(instance: "Instance", used: Values) -> Iterator[Mistake]:
    """Fields that contradict each other, or that need clock times which the slots lack."""
    if ("lectures", "minutes") in used or ("lectures", "no_lecturer") in used:
        for index, lecture in enumerate(instance.lectures):
            if lecture.minutes is not None and lecture.length != 1:
                yield Mistake("give either minutes or a length in slots", ("lectures", index, "minutes"))
            if lecture.no_lecturer and lecture.lecturers is not None:
                cause = "no_lecturer contradicts its lecturers; list who must be there under co_lecturers"
                yield Mistake(cause, ("lectures", index, "no_lecturer"))
    timed = (("lectures", "minutes"), ("lectures", "changeover"), ("rules", "minutes"), ("rules", "hours"))
    for part, name in (*timed, ("settings", "changeover")):
        if any(values := used.get((part, name), ())):
            first = next(index for index, value in enumerate(values) if value)
            yield from _clock_mistakes(instance, (name,) if part == "settings" else (part, first, name))
    largest_audience = max(filter(None, used.get(("lectures", "audience"), ())), default=0)
    if abs(instance.short_seat_cost) * largest_audience > LARGEST_COST:
        cause = f"times the largest audience is more than the largest cost, {LARGEST_COST:g}"
        yield Mistake(cause, ("short_seat_cost",))


def _clock_mistakes(instance: "Instance", path: Path) -> Iterator[Mistake]:
    if untimed := next((slot for slot in instance.slots if slot.start is None or slot.end is None), None):
        yield Mistake(f"needs clock times, and slot {quoted(untimed.id)} lacks a start or an end", path)


def rule_mistakes(instance: "Instance", positions: Positions) -> Iterator[Mistake]:
    """Rules that are misshapen or name nothing known, and rules past the limits on size."""
    if len(instance.rules) > MOST_RULES:
        yield Mistake(f"{len(instance.rules):,} rules are more than the limit of {MOST_RULES:,}", ("rules",))
        return
    members = {
        "track": Counter(lecture.track for lecture in instance.lectures if lecture.track is not None),
        "group": Counter(group for lecture in instance.lectures for group in lecture.groups),
    }
    known: dict[str, Collection[str]] = {
        **members,
        "lecture": positions["lectures"],
        "slot": positions["slots"],
        "lecturer": positions["lecturers"],
        "room": positions["rooms"],
    }
    mistaken = 0
    for index, rule in enumerate(instance.rules):
        faults = [*_shape_faults(rule), *_name_faults(rule, known)] or list(_fit_faults(rule, instance))
        for field, cause in faults:
            yield Mistake(cause, ("rules", index, field) if field else ("rules", index))
        mistaken += bool(faults)
        if mistaken >= _MOST_MISTAKEN_RULES:
            break
    if not mistaken:
        yield from _size_mistakes(instance, known, members)


def _shape_faults(rule: Rule) -> Iterator[tuple[str, str]]:
    if rule.weight is not None and rule.weight <= 0:
        yield "weight", "a wish's weight must be above 0; leave it out for a rule that must hold"
    subjects = [name for name in _SUBJECTS if getattr(rule, name) is not None]
    if not subjects:
        yield "", f"the rule names no lectures; give one of {listed(_SUBJECTS, joiner='or')}"
    elif len(subjects) > 1:
        yield subjects[1], f"a rule is about one set, but this has {listed(subjects)}; write a rule for each"
    if (kind := RULE_KINDS.get(rule.rule)) is None:
        if rule.rule:
            yield "rule", unknown("rule", rule.rule, RULE_KINDS)
        return
    if kind.about and subjects and kind.about not in (*subjects, rule.each):
        yield subjects[0], f"{rule.rule} needs {_NEEDED[kind.about]}"
    yield from _option_faults(rule, kind)


def _option_faults(rule: Rule, kind: RuleKind) -> Iterator[tuple[str, str]]:
    for name in OPTIONS:
        if getattr(rule, name) is None and name in kind.needs:
            yield name, f"{rule.rule} needs {_NEEDED[name]}"
        elif getattr(rule, name) is not None and name not in (*kind.needs, *kind.takes):
            yield name, f"{rule.rule} takes no {name}"
    if kind.per and rule.per not in (None, kind.per):
        yield "per", f"{rule.rule} can be counted per {kind.per}, not per {quoted(rule.per)}"
    elif kind.per and rule.per and rule.minutes:
        yield "per", "give either minutes or per"
    for name, read in (("hours", daily_hours), ("timezone", zone_named)):
        try:
            if getattr(rule, name) is not None:
                read(getattr(rule, name))
        except ValueError as error:
            yield name, str(error)


def _name_faults(rule: Rule, known: Mapping[str, Collection[str]]) -> Iterator[tuple[str, str]]:
    if rule.each is not None and rule.each not in SET_KINDS:
        yield "each", unknown("kind of set", rule.each, SET_KINDS)
    for kind in SET_KINDS:
        if (name := getattr(rule, kind)) is not None and name not in known[kind]:
            yield kind, unknown(kind, name, known[kind])
    for field in ("lectures", "tracks", "slots", "rooms"):
        if (names := getattr(rule, field)) is None:
            continue
        kind = field[:-1]
        if not names:
            yield field, "the list is empty, so the rule is about nothing"
        for name in [name for name in names if name not in known[kind]][:5]:
            yield field, unknown(kind, name, known[kind])
        if field in _SUBJECTS and len(set(names)) < len(names):
            yield field, f"{kind} {quoted(Counter(names).most_common(1)[0][0])} is listed twice"


def _fit_faults(rule: Rule, instance: "Instance") -> Iterator[tuple[str, str]]:
    """For a rule that is sound in itself: what it asks of the rest of the instance."""
    if has_trait(rule, Trait.WHOLE_TRACK):
        lectures = [instance.lectures[instance.positions["lectures"][name]] for name in rule.lectures or ()]
        if stray := next((k for k in lectures if k.track is None or k.track != lectures[0].track), None):
            where = "has no track" if stray.track is None else f"is not in track {quoted(lectures[0].track)}"
            yield "lectures", f"position counts within one track, and {quoted(stray.id)} {where}"
    if rule.hours and instance.timezone is None and _lacks_an_offset(instance):
        yield "timezone", "the slots' own time zone is not known; set the instance's timezone"


def _lacks_an_offset(instance: "Instance") -> bool:
    """The first slot stands for all. A time that cannot be read is a mistake of its own."""
    try:
        return any(datetime.fromisoformat(slot.start or "").tzinfo is None for slot in instance.slots[:1])
    except ValueError:
        return False


def _size_mistakes(
    instance: "Instance", known: Mapping[str, Collection[str]], members: Mapping[str, Counter[str]]
) -> Iterator[Mistake]:
    lectures = len(instance.lectures)
    everyone = len(instance.lecturers)
    in_all_sets = {kind: counts.total() for kind, counts in members.items()} | {
        "room": lectures * len(instance.rooms),
        "lecturer": sum(
            (everyone if lecture.lecturers is None else len(lecture.lecturers)) + len(lecture.co_lecturers)
            for lecture in instance.lectures
        ),
    }
    sets = memberships = 0
    for rule in instance.rules:
        kind = set_kind(rule)
        if RULE_KINDS[rule.rule].about != "lectures":
            sets += len(known[kind]) if rule.each else 1
        if has_trait(rule, Trait.WHOLE_TRACK):
            first = instance.lectures[instance.positions["lectures"][(rule.lectures or ())[0]]]
            memberships += members["track"][first.track or ""]
        elif rule.lectures is not None:
            memberships += len(rule.lectures)
        elif rule.tracks is not None:
            memberships += sum(members["track"][name] for name in rule.tracks)
        elif rule.each:
            memberships += in_all_sets[kind]
        elif kind in members:
            memberships += members[kind][getattr(rule, kind)]
        else:
            memberships += lectures
    if sets * max(len(instance.slots), len(instance.rooms)) > MOST_CELLS:
        cause = f"{sets:,} sets × the slots or rooms are more than the limit of {MOST_CELLS:,} combinations"
        yield Mistake(cause, ("rules",))
    if memberships > MOST_CELLS:
        cause = f"their sets can hold {memberships:,} lectures in all, more than the limit of {MOST_CELLS:,}"
        yield Mistake(cause, ("rules",))


def session_mistakes(instance: "Instance") -> Iterator[Mistake]:
    """The rules that keep a figure for each session, past the limit on size. All else must be sound."""
    tracks = len({lecture.track for lecture in instance.lectures})
    groups = len({group for lecture in instance.lectures for group in lecture.groups})
    in_all = {
        "track": tracks,
        "group": groups,
        "lecturer": len(instance.lecturers),
        "room": len(instance.rooms),
    }
    avoiding = {
        tuple(getattr(rule, name) for name in _SUBJECTS): in_all[rule.each] if rule.each else 1
        for rule in instance.rules
        if has_trait(rule, Trait.FIGURE_PER_SESSION)
    }
    rooms = sum(
        in_all["room"] if rule.each else 1
        for rule in instance.rules
        if has_trait(rule, Trait.FIGURE_PER_TRACK)
    )
    if figures := sum(avoiding.values()) * len(instance.rooms) + rooms * tracks:
        figures *= len(blocks(instance.slots, instance.timezone))
    if figures > MOST_CELLS:
        cause = f"avoid and one_track span {figures:,} combinations, more than the limit of {MOST_CELLS:,}"
        yield Mistake(cause, ("rules",))
