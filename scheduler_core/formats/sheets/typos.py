"""What a mistyped word may have been meant as. A slip is never taken for its opposite."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from scheduler_core.formats.notes import assume
from scheduler_core.model.instance import Instance
from scheduler_core.wording import quoted, unknown

_MOST_COMPARED = 50
_SENSES = [
    re.compile(rf"(?<![a-z])(?:{words})")
    for words in (
        r"un(?=[a-z]{4})|non|in(?=av)|(?:no|not|never|except|cannot|can.?t)(?![a-z])",
        r"min(?!u)",
        r"max",
    )
]
_MAX_AND_MIN = [[False, True], [True, False]]


def _sense(text: str) -> list[bool]:
    return [bool(words.search(text.lower())) for words in _SENSES]


def _not_opposed(text: str, known: Iterable[str]) -> list[str]:
    sense = _sense(text)
    return [
        word
        for word in known
        if (other := _sense(word))[0] == sense[0] and sorted([other[1:], sense[1:]]) != _MAX_AND_MIN
    ]


def nearest(text: str, known: Iterable[str], likeness: float = 0.8) -> str | None:
    """The known word of which a text looks like a slip, if any."""
    return next(iter(_not_opposed(text, difflib.get_close_matches(text, known, 5, likeness))), None)


def unknown_word(kind: str, text: str, known: Collection[str]) -> str:
    """The message for a word that is not among `known`."""
    message = unknown(kind, text, known)
    if "; did you mean " in message and not _not_opposed(text, [message.rpartition("; did you mean ")[2]]):
        return unknown(kind, text, ())
    return message


def note_typos(instance: Instance) -> None:
    """Name each need that no room has, and each group or track of one lecture, if another is spelt alike.

    Labels are declared nowhere, so such a one is no error.
    """
    features = {feature for room in instance.rooms for feature in room.features}
    unmet = {need for lecture in instance.lectures for need in lecture.needs} - features
    for need, feature in look_alikes(unmet, features):
        assume("look-alike", f"no room has {quoted(need)}; did you mean {quoted(feature)}?")
    groups = Counter(group for lecture in instance.lectures for group in lecture.groups)
    tracks = Counter(k.track for k in instance.lectures if k.track is not None)
    for kind, sizes in (("group", groups), ("track", tracks)):
        # A track is a group too, which the plenaries join.
        lone = {
            label for label, size in sizes.items() if size == 1 and (sizes is tracks or label not in tracks)
        }
        for label, other in look_alikes(lone, sizes.keys() - lone):
            assume(
                "look-alike",
                f"only one lecture is in the {kind} {quoted(label)}; did you mean {quoted(other)}?",
            )


def look_alikes(odd: set[str], usual: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each odd label that is spelt like a usual one, with that. `Year 1` and `Year 2` differ on purpose."""
    numbers = {label: re.findall(r"\d+", label) for label in usual}
    for label in sorted(odd)[:_MOST_COMPARED]:
        own = re.findall(r"\d+", label)
        if near := nearest(label, [k for k in numbers if numbers[k] == own]):
            yield label, near
