"""The vocabulary of rules: what each is called, what it takes, and how it reads to people."""

from collections.abc import Callable
from typing import NamedTuple

from scheduler_core.model.entities import Rule
from scheduler_core.wording import counted, listed

SET_KINDS = ("track", "group", "lecturer", "room")
"""The ways to name a set of lectures other than by listing them; also the values of `each`."""


class RuleKind(NamedTuple):
    """One of the values of a rule's `rule`."""

    asks: Callable[[Rule], str]
    """What it asks of a set, to follow "the lectures must"."""
    breach: str
    """What counts as one breach, to follow "one for each"."""
    takes: str | None = None
    """`limit`, which it then needs, or `minutes`, which it may have."""
    sequence: bool = False
    """Whether it is about a list in its order, and so takes `lectures` only."""


def _apart(rule: Rule) -> str:
    return f"be at least {counted(rule.minutes, 'minute')} apart" if rule.minutes else "not overlap"


def _limit(rule: Rule, noun: str) -> str:
    return counted(rule.limit or 0, noun)


RULE_KINDS = {
    "apart": RuleKind(_apart, "pair that overlaps or is too close", takes="minutes"),
    "alone": RuleKind(lambda _: "run with nothing beside them", "other lecture beside one of them"),
    "order": RuleKind(
        lambda _: "come in this order",
        "lecture that starts before the one listed before it is over",
        sequence=True,
    ),
    "in_a_row": RuleKind(
        lambda _: "follow each other in one room",
        "lecture that is not the next in the room and block after the one listed before it",
        sequence=True,
    ),
    "same_start": RuleKind(lambda _: "start together", "start beyond the first"),
    "same_room": RuleKind(lambda _: "stay in one room", "room beyond the first"),
    "max_days": RuleKind(
        lambda rule: f"take at most {_limit(rule, 'day')}", "day beyond the limit", takes="limit"
    ),
    "min_days": RuleKind(
        lambda rule: f"spread over at least {_limit(rule, 'day')}", "day short of the limit", takes="limit"
    ),
    "max_per_day": RuleKind(
        lambda rule: f"be at most {rule.limit:,} a day", "lecture beyond the limit on a day", takes="limit"
    ),
    "no_gaps": RuleKind(lambda _: "leave no gap within a day", "idle slot between two of them on a day"),
    "no_isolated": RuleKind(
        lambda _: "each have another just before or after", "lecture with none of the others next to it"
    ),
}


def set_kind(rule: Rule) -> str:
    """How a rule names its sets: `lectures`, or one of SET_KINDS."""
    if rule.lectures is not None:
        return "lectures"
    return rule.each or next(kind for kind in SET_KINDS if getattr(rule, kind) is not None)


def rule_in_words(rule: Rule) -> str:
    """Such as "the lectures of each track should stay in one room"."""
    kind = set_kind(rule)
    if rule.lectures is not None:
        subject = listed(rule.lectures)
    else:
        name = getattr(rule, kind)
        whose = f"each {kind}" if name is None else name if kind == "lecturer" else f"{kind} {name}"
        subject = f"the lectures {'in' if kind == 'room' else 'of'} {whose}"
    verb = "must" if rule.weight is None else "should"
    asks = RULE_KINDS[rule.rule].asks(rule)
    if rule.lectures is not None and len(rule.lectures) == 1:
        asks = asks.replace("beside them", "beside it")
    return f"{subject} {verb} {asks}"
