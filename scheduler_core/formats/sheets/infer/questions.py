"""What a header asks about time. Only whole words count: `university` and `not sure` turn nothing round."""

import re

from scheduler_core.formats.sheets.cells import folded

UNCLEAR = "unclear"
_ABLE = (
    r"availab(?:le|ility|ilities)|can|could|able|free|attend(?:ing)?|come|works?|suits?|open|present|possible"
)
_UNABLE = (
    r"un-?availab(?:le|ility|ilities)|non-?availab\w+|cannot|unable|away|busy|absent|absences?|closed"
    r"|conflicts?|impossible|avoid|blackout"
)
_NOT = r"not|never|no|\w+n't|cant"
_VAGUE = re.compile(
    r"\b(constraints?|restrictions?|limitations?|except\w*|prefer\w*|rather|unless|neither)\b"
)
_TOPIC = re.compile(r"\b((un|non)?-?availab\w+|when|days?|dates?|times?|slots?|hours)\b")
_DENIED = re.compile(rf"\b({_UNABLE}|can't|(can|could) (you )?not|({_NOT}) (be )?({_ABLE}))\b")
_ASIDE = re.compile(r"[?.!(\[]|\bif\b")


def _words(header: str) -> str:
    return folded(header[:400]).replace("_", " ")


def asks_when(header: str) -> bool:
    """Whether a header speaks of times at which someone can or cannot come."""
    return bool(_TOPIC.search(_words(header)) and sense_of(header))


def sense_of(header: str) -> str | None:
    """`available`, `unavailable`, or UNCLEAR if it could be either. None if it says neither."""
    text = _words(header)
    aside = _ASIDE.search(text, 3)
    question, rest = (text[: aside.start()], text[aside.start() :]) if aside else (text, "")
    able, unable, nots = (len(re.findall(rf"\b(?:{words})\b", question)) for words in (_ABLE, _UNABLE, _NOT))
    if not able and not unable and "can't" not in question:
        return UNCLEAR if _VAGUE.search(question) and not question.startswith("prefer") else None
    if (
        unable + nots > 1
        or _VAGUE.search(question)
        or (nots and not _DENIED.search(question) and "n't" not in question)
    ):
        return UNCLEAR
    if unable + nots:
        return "unavailable"
    return UNCLEAR if _DENIED.search(rest) else "available"


def edge_of(header: str) -> str:
    """`_from` or `_until`, if a header asks for one end of a range; else nothing."""
    text = _words(header).partition("(")[0].rstrip(" ?:*")
    if re.search(r"^(from|since) when\b|\b(from|since|starting)( (date|time|when))?$", text):
        return "_from"
    return "_until" * bool(
        re.search(r"^(until|till) when\b|\b(until|till|to|through)( (date|time|when))?$", text)
    )
