"""The vocabulary of rules: what each is called, what it takes, and how it reads to people."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import Flag, auto

from scheduler_core.model.entities import Rule
from scheduler_core.wording import counted, listed

SET_KINDS = ("track", "group", "lecturer", "room")
"""The ways to name a set of lectures other than by listing them; also the values of `each`."""
OPTIONS = ("limit", "minutes", "per", "at", "slots", "rooms", "hours", "timezone")
"""The fields that only some rules take."""


class Trait(Flag):
    """What other code must know of a kind of rule, so that it need not know its name."""

    NONE = 0
    NO_OVERLAP = auto()
    """Without `minutes`, all that it asks is that no two of the set overlap."""
    PLENARY = auto()
    """Its lectures are meant for everyone."""
    ORDERED = auto()
    """Each listed lecture ends before the next starts."""
    WHOLE_TRACK = auto()
    """It lists lectures of one track, and depends on all of that track."""
    FIGURE_PER_SESSION = auto()
    """The search keeps a figure for each of its sets and each session."""
    FIGURE_PER_TRACK = auto()
    """The search keeps a figure for each of its sets, each block and each track."""


@dataclass(frozen=True)
class RuleKind:
    """One of the values of a rule's `rule`."""

    asks: Callable[[Rule], str]
    """What it asks of a set, to follow "the lectures must"."""
    breach: str
    """What counts as one breach, to follow "one for each"."""
    _: KW_ONLY
    is_monotone: bool
    """Whether a schedule that keeps it still does with a lecture taken away.

    Only then does a part of an instance that has no schedule prove that the whole has none.
    """
    traits: Trait
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    """Of OPTIONS, those that it may have besides."""
    per: str | None = None
    """The value that its `per` may have."""
    about: str | None = None
    """The one kind of set that it can be about, if it cannot be about any."""


def _apart(rule: Rule) -> str:
    return f"be at least {counted(rule.minutes, 'minute')} apart" if rule.minutes else "not overlap"


def _same_room(rule: Rule) -> str:
    return "stay in one room within a block" if rule.per else "stay in one room"


def _avoid(rule: Rule) -> str:
    places = []
    if rule.rooms is not None:
        places.append(f"room {listed(rule.rooms, 4, joiner='or')}")
    if rule.slots is not None:
        places.append(f"the block of {listed(rule.slots, 4, joiner='or')}")
    return f"have no session in {' in '.join(places)}" if places else "take as few sessions as can be"


def _position(rule: Rule) -> str:
    first, count = rule.at or 1, len(rule.lectures or ())
    if count == 1:
        return f"be number {first:,} in its track"
    return f"be numbers {first:,} to {first + count - 1:,} in their track"


def _limit(rule: Rule, noun: str) -> str:
    return counted(rule.limit or 0, noun)


RULE_KINDS = {
    "apart": RuleKind(
        _apart,
        "pair that overlaps or is too close",
        is_monotone=True,
        traits=Trait.NO_OVERLAP,
        takes=("minutes", "per"),
        per="slot",
    ),
    "alone": RuleKind(
        lambda _: "run with nothing beside them",
        "other lecture beside one of them",
        is_monotone=True,
        traits=Trait.PLENARY,
    ),
    "order": RuleKind(
        lambda _: "come in this order",
        "lecture that starts before the one listed before it is over",
        is_monotone=True,
        traits=Trait.ORDERED,
        about="lectures",
    ),
    "in_a_row": RuleKind(
        lambda _: "follow each other in one room",
        "lecture that is not the next in the room and block after the one listed before it",
        is_monotone=False,
        traits=Trait.ORDERED,
        about="lectures",
    ),
    "same_start": RuleKind(
        lambda _: "start together", "start beyond the first", is_monotone=True, traits=Trait.NONE
    ),
    "same_room": RuleKind(
        _same_room, "room beyond the first", is_monotone=True, traits=Trait.NONE, takes=("per",), per="block"
    ),
    "max_days": RuleKind(
        lambda rule: f"take at most {_limit(rule, 'day')}",
        "day beyond the limit",
        is_monotone=True,
        traits=Trait.NONE,
        needs=("limit",),
    ),
    "min_days": RuleKind(
        lambda rule: f"spread over at least {_limit(rule, 'day')}",
        "day short of the limit",
        is_monotone=False,
        traits=Trait.NONE,
        needs=("limit",),
    ),
    "max_per_day": RuleKind(
        lambda rule: f"be at most {rule.limit:,} a day",
        "lecture beyond the limit on a day",
        is_monotone=True,
        traits=Trait.NONE,
        needs=("limit",),
    ),
    "no_gaps": RuleKind(
        lambda _: "leave no gap within a day",
        "idle slot between two of them on a day",
        is_monotone=False,
        traits=Trait.NONE,
    ),
    "no_isolated": RuleKind(
        lambda _: "each have another just before or after",
        "lecture with none of the others next to it",
        is_monotone=False,
        traits=Trait.NONE,
    ),
    "one_track": RuleKind(
        lambda _: "be of one track in each block",
        "track beyond the first in a session",
        is_monotone=True,
        traits=Trait.FIGURE_PER_TRACK,
        about="room",
    ),
    "avoid": RuleKind(
        _avoid, "session there", is_monotone=True, traits=Trait.FIGURE_PER_SESSION, takes=("slots", "rooms")
    ),
    "consecutive": RuleKind(
        lambda _: "take blocks that follow each other",
        "set that skips a block",
        is_monotone=False,
        traits=Trait.NONE,
    ),
    "tracks_apart": RuleKind(
        lambda _: "not share a block",
        "pair of sessions of two tracks in one block",
        is_monotone=True,
        traits=Trait.NONE,
        about="tracks",
    ),
    "position": RuleKind(
        _position,
        "lecture at another position",
        is_monotone=False,
        traits=Trait.WHOLE_TRACK,
        takes=("at",),
        about="lectures",
    ),
    "decent_hours": RuleKind(
        lambda rule: f"lie within {rule.hours} in {rule.timezone}",
        "lecture outside the hours",
        is_monotone=True,
        traits=Trait.NONE,
        needs=("hours", "timezone"),
    ),
}


def has_trait(rule: Rule, trait: Trait) -> bool:
    return trait in RULE_KINDS[rule.rule].traits


def is_monotone(rule: Rule) -> bool:
    return RULE_KINDS[rule.rule].is_monotone


def set_kind(rule: Rule) -> str:
    """How a rule names its sets: `lectures`, `tracks`, or one of SET_KINDS."""
    if rule.lectures is not None:
        return "lectures"
    if rule.tracks is not None:
        return "tracks"
    return rule.each or next(kind for kind in SET_KINDS if getattr(rule, kind) is not None)


def rule_in_words(rule: Rule) -> str:
    """Such as "the lectures of each track should stay in one room"."""
    kind = set_kind(rule)
    if rule.lectures is not None:
        subject = listed(rule.lectures)
    elif rule.tracks is not None:
        subject = f"tracks {listed(rule.tracks)}"
    else:
        name = getattr(rule, kind)
        whose = f"each {kind}" if name is None else name if kind == "lecturer" else f"{kind} {name}"
        subject = f"the lectures {'in' if kind == 'room' else 'of'} {whose}"
    verb = "must" if rule.weight is None else "should"
    asks = RULE_KINDS[rule.rule].asks(rule)
    if rule.lectures is not None and len(rule.lectures) == 1:
        asks = asks.replace("beside them", "beside it")
    return f"{subject} {verb} {asks}"
