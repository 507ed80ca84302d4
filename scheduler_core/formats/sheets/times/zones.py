"""Time zones as speakers write them: `Asia/Tokyo`, `UTC+9`, `PST`."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from scheduler_core.formats.sheets.typos import unknown_word
from scheduler_core.wording import quoted

# People write EST all year round, and mean the clocks of New York.
_REGIONS = {
    "America/Los_Angeles": "PT PST PDT",
    "America/Denver": "MT MDT",
    "America/Chicago": "CT CDT",
    "America/New_York": "ET EST EDT",
    "Europe/Berlin": "CET CEST",
    "Europe/Athens": "EET EEST",
    "Asia/Tokyo": "JST",
    "Asia/Seoul": "KST",
    "Pacific/Auckland": "NZST NZDT",
}
_IN_DOUBT = ("AEDT", "AEST", "AST", "BST", "CST", "IST", "MST")
_SHORT = {short: name for name, shorts in _REGIONS.items() for short in shorts.split()}
_OFFSET = r"(?:UTC|GMT)(?: ?([-+−]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?)?"
_AREAS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US"
_AT_THE_END = re.compile(
    rf"(?:[,;]? \(?|\()({_OFFSET}|(?:{_AREAS})/[-+\w/]+(?: [a-z]+)??|{'|'.join([*_SHORT, *_IN_DOUBT])})"
    r"(?: time)?\)?\s*$",
    re.IGNORECASE,
)
_LONGEST_NAME = 60


@cache
def _names() -> dict[str, str]:
    return {name.upper(): name for name in sorted(available_timezones())} | _SHORT


def as_zone(text: str) -> tzinfo:
    """The zone that a text names. Raises ValueError, with words for the user, if it names none or several."""
    word = text.strip().upper()
    if offset := re.fullmatch(_OFFSET, word):
        ahead = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    if word in _IN_DOUBT:
        raise ValueError(f"{quoted(text)} is used for several time zones; write a name such as Asia/Kolkata")
    if name := _names().get(word.replace(" ", "_")):
        return ZoneInfo(name)
    raise ValueError(unknown_word("time zone", text, _names().values()))


def ends_in_a_zone(text: str) -> bool:
    return bool(_AT_THE_END.search(text, max(len(text) - _LONGEST_NAME, 1)))


def split_zone(text: str) -> tuple[str, tzinfo | None]:
    """A text without the zone at its end, and that zone."""
    found = _AT_THE_END.search(text, max(len(text) - _LONGEST_NAME, 1))
    return (text[: found.start()], as_zone(found[1])) if found else (text, None)
