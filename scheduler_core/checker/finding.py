"""What a check finds wrong with one set of lectures."""

from typing import NamedTuple

MOST_EXAMPLES = 3


class Breaches(NamedTuple):
    """What is wrong with one set."""

    number: int
    lectures: tuple[str, ...]
    """Those of the set that are at fault."""
    message: str
    """What happens instead of what the rule asks, as one short sentence."""


def examples(facts: list[str]) -> str:
    """The first few facts, and how many more there are."""
    more = len(facts) - MOST_EXAMPLES
    return "; ".join(facts[:MOST_EXAMPLES]) + (f"; and {more:,} more like these" if more > 0 else "")
