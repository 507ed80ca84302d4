"""Notes on labels that look mistyped. Labels are declared nowhere, so such a one is no error."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from scheduler_core.formats.notes import note
from scheduler_core.model.instance import Instance
from scheduler_core.wording import quoted

_MOST_COMPARED = 50


def note_typos(instance: Instance) -> None:
    """Name each need that no room has, and each group or track of one lecture, if another is spelt alike."""
    features = {feature for room in instance.rooms for feature in room.features}
    unmet = {need for lecture in instance.lectures for need in lecture.needs} - features
    for need, feature in _look_alikes(unmet, features):
        note(f"no room has {quoted(need)}; did you mean {quoted(feature)}?")
    groups = Counter(group for lecture in instance.lectures for group in lecture.groups)
    tracks = Counter(k.track for k in instance.lectures if k.track is not None and k.track not in groups)
    for kind, sizes in (("group", groups), ("track", tracks)):
        lone = {label for label, size in sizes.items() if size == 1}
        for label, other in _look_alikes(lone, sizes.keys() - lone):
            note(f"only one lecture is in the {kind} {quoted(label)}; did you mean {quoted(other)}?")


def _look_alikes(odd: set[str], usual: Iterable[str]) -> Iterator[tuple[str, str]]:
    """`Year 1` and `Year 2` differ on purpose."""
    numbers = {label: re.findall(r"\d+", label) for label in usual}
    for label in sorted(odd)[:_MOST_COMPARED]:
        own = re.findall(r"\d+", label)
        for near in difflib.get_close_matches(label, [k for k in numbers if numbers[k] == own], 1, 0.8):
            yield label, near
