"""What a header asks about time. Only whole words count: `university` and `not sure` turn nothing round."""

import re

from scheduler_core.formats.sheets.cells import folded

UNCLEAR = "unclear"
_ABLE = (
    r"availab(?:le|ility|ilities)|can|could|able|free|attend(?:ing)?|come|works?|suits?|open|present|possible"
)
_UNABLE = (
    r"un-?availab(?:le|ility|ilities)|non-?availab\w+|cannot|unable|away|busy|absent|absences?|closed"
    r"|conflicts?|impossible|avoid|blackout|vacations?"
    r"|time off|on leave|out of office"
)
_NOT = r"not|never|no|\w+n't|cant"
_VAGUE = re.compile(
    r"\b(constraints?|restrictions?|limitations?|except\w*|prefer\w*|rather|unless|neither)\b"
)
_TOPIC = re.compile(r"\b((un|non)?-?availab\w+|when|days?|dates?|times?|slots?|hours)\b")
_DENIED = re.compile(rf"\b({_UNABLE}|can't|(can|could) (you |we )?not|({_NOT}) (be )?({_ABLE}))\b")
_LAST = r"( (date|time|when))?$"
_EDGES = {
    "from": rf"^(from|since) when\b|\b(earliest|arrival|arrives?)\b|\b(from|since|starting){_LAST}",
    "until": rf"^(until|till) when\b|\b(latest|depart(ure|s)?|leaves?)\b|\b(until|till|to|through){_LAST}",
    "after": r"\bafter$",
    "before": r"\bbefore$",
}
_ASIDE = re.compile(r"[?.!(\[]|\bif\b")


def _words(header: str) -> str:
    return folded(header[:400]).replace("_", " ")


def asks_when(header: str) -> bool:
    """Whether a header speaks of times at which someone can or cannot come."""
    return bool(_TOPIC.search(_words(header)) and sense_of(header)) or is_journey(header)


def _question_and_aside(header: str) -> tuple[str, str]:
    text = _words(header)
    aside = _ASIDE.search(text, 3)
    return (text[: aside.start()], text[aside.start() :]) if aside else (text, "")


def sense_of(header: str) -> str | None:
    """`available`, `unavailable`, or UNCLEAR if it could be either. None if it says neither."""
    question, _ = _question_and_aside(header)
    able, unable, nots = (len(re.findall(rf"\b(?:{words})\b", question)) for words in (_ABLE, _UNABLE, _NOT))
    if not able and not unable and "can't" not in question:
        return UNCLEAR if _VAGUE.search(question) and not question.startswith("prefer") else None
    is_stray_not = nots and not _DENIED.search(question) and "n't" not in question
    if unable + nots > 1 or _VAGUE.search(question) or is_stray_not:
        return UNCLEAR
    return "unavailable" if unable + nots else "available"


def is_journey(header: str) -> bool:
    """Whether a header asks when someone arrives or leaves."""
    return bool(re.search(r"\b(arrival|arrives?|departure|departs?)\b", _words(header)))


def has_contrary_aside(header: str) -> bool:
    """As in `Availability (days that you cannot come)`."""
    return bool(_DENIED.search(_question_and_aside(header)[1]))


def edge_of(header: str) -> str | None:
    """`from`, `after`, `until` or `before`, if a header asks for one end of a range."""
    question = _question_and_aside(header)[0].rstrip(" :*")
    return next((edge for edge, pattern in _EDGES.items() if re.search(pattern, question)), None)
