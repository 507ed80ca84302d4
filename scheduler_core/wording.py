"""Small helpers for messages that people read."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import islice

_MOST_NAMES_COMPARED = 5_000
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def counted(count: int, noun: str, plural: str = "") -> str:
    """A number with its noun: '1 room', '3 rooms'."""
    if count != 1:
        noun = plural or f"{noun}s"
    return f"{count:,} {noun}"


def listed(names: Sequence[str], most: int = 6, joiner: str = "and") -> str:
    """Names as a phrase: 'a, b and c'. The tail of a long list is counted instead of named."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} {joiner} {len(names) - most + 1:,} more"
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])} {joiner} {names[-1]}"


def quoted(value: object) -> str:
    """A value from the user's input, short enough for one line."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: str) -> str:
    """Users' text for a terminal or a log: one line, with no control characters."""
    return text if text.isprintable() else _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)


def duration(seconds: float | None) -> str:
    """A length of time in the unit that suits it: '4.2 ms', '17 s', '3.0 h'."""
    if seconds is None:
        return "-"
    if seconds < 1:
        return f"{1000 * seconds:.1f} ms" if seconds < 0.01 else f"{1000 * seconds:.0f} ms"
    for unit, size, most in (("s", 1, 100), ("min", 60, 100), ("h", 3600, 48)):
        if seconds < size * most:
            decimals = 1 if seconds < 10 * size else 0
            return f"{seconds / size:.{decimals}f} {unit}"
    return f"{seconds / 86400:,.0f} days"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint, '; did you mean ...?', with the nearest known name; or nothing when none is near."""
    folded = {other.casefold(): other for other in islice(known, _MOST_NAMES_COMPARED)}
    nearest = difflib.get_close_matches(name.casefold().strip()[:200], folded, n=1)
    return f"; did you mean {quoted(folded[nearest[0]])}?" if nearest else ""


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """The message for a name that is not among `known`."""
    hint = suggestion(name, known)
    if not hint and 0 < len(known) <= 12:
        hint = f"; expected {listed(list(known), 12, 'or')}"
    return f"unknown {kind} {quoted(name)}{hint}"


def figure(value: float | None) -> str:
    """A cost or bound without float noise."""
    if value is None:
        return "-"
    return str(int(value)) if float(value).is_integer() else f"{value:.10g}"


def percent(share: float | None) -> str:
    """A share as a percentage: '12.5 %'."""
    if share is None:
        return "-"
    return f"{100 * share:.3g} %" if share < 10 else f"{100 * share:,.0f} %"


def rate(per_second: float) -> str:
    """A rate in the unit that suits it: '340/s', '2.0/min'."""
    for unit, seconds in (("s", 1), ("min", 60), ("h", 3600)):
        if (count := per_second * seconds) >= 1:
            decimals = 1 if count < 10 else 0
            return f"{count:,.{decimals}f}/{unit}"
    return "under 1/h" if per_second else "0/s"
