"""What makes rules, and the fields that count minutes, fit their instance."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING

from scheduler_core.errors import Mistake, Path
from scheduler_core.model.entities import Rule
from scheduler_core.model.limits import LARGEST_COST, MOST_CELLS, MOST_RULES
from scheduler_core.model.rules import RULE_KINDS, SET_KINDS, set_kind
from scheduler_core.model.validation import Positions, Values
from scheduler_core.wording import listed, quoted, unknown

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

_SUBJECTS = ("lectures", *SET_KINDS, "each")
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
    timed = (("lectures", "minutes"), ("lectures", "changeover"), ("rules", "minutes"))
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
        "lectures": positions["lectures"],
        "lecturer": positions["lecturers"],
        "room": positions["rooms"],
    }
    mistaken = 0
    for index, rule in enumerate(instance.rules):
        faults = [*_shape_faults(rule), *_name_faults(rule, known)]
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
    if kind.sequence and subjects and rule.lectures is None:
        yield subjects[0], f"{rule.rule} needs a list of lectures, in their order"
    if kind.takes == "limit" and rule.limit is None:
        yield "limit", f"{rule.rule} needs a limit"
    for name in ("limit", "minutes"):
        if getattr(rule, name) is not None and kind.takes != name:
            yield name, f"{rule.rule} takes no {name}"


def _name_faults(rule: Rule, known: Mapping[str, Collection[str]]) -> Iterator[tuple[str, str]]:
    if rule.each is not None and rule.each not in SET_KINDS:
        yield "each", unknown("kind of set", rule.each, SET_KINDS)
    for kind in SET_KINDS:
        if (name := getattr(rule, kind)) is not None and name not in known[kind]:
            yield kind, unknown(kind, name, known[kind])
    if rule.lectures == ():
        yield "lectures", "the list is empty, so the rule is about nothing"
    strangers = [name for name in rule.lectures or () if name not in known["lectures"]]
    for name in strangers[:5]:
        yield "lectures", unknown("lecture", name, known["lectures"])
    if rule.lectures and len(set(rule.lectures)) < len(rule.lectures):
        yield "lectures", f"lecture {quoted(Counter(rule.lectures).most_common(1)[0][0])} is listed twice"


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
        if not RULE_KINDS[rule.rule].sequence:
            sets += len(known[kind]) if rule.each else 1
        if rule.lectures is not None:
            memberships += len(rule.lectures)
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
