"""Names that differ, and may still be those of one person or room."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence

from scheduler_core.model.limits import MOST_ITEMS


def contained_names(names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each name whose words are all in another, with the first such other.

    Case, accents and order do not count, so `Lind, Ada` is in `Dr Ada Lind (Moor Institute)`.
    """
    words = [set(words_of(name)) for name in names[: MOST_ITEMS["lecturers"]]]
    holders = defaultdict(set)
    for index, own in enumerate(words):
        for word in own:
            holders[word].add(index)
    for index, own in enumerate(words):
        having_all = set.intersection(*sorted((holders[word] for word in own), key=len)) if own else ()
        # Two with the same words are one pair.
        others = [other for other in having_all if other > index or words[other] != own]
        if others:
            yield names[index], names[min(others)]


def words_of(name: str) -> tuple[str, ...]:
    """Without case, accents and punctuation."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    return tuple(re.findall(r"\w+", "".join(c for c in decomposed if not unicodedata.combining(c))))
