"""A reader's advice names flags. Where a page has a control for one, this says it in the page's terms."""

import re
import shlex

from scheduler_core.wording import quoted

_ARGUMENT = r"""(?:'[^']*'|"'")+|[\w@%+=:./-]*\w"""
"""As `shlex.quote` writes it."""
_FLAG = re.compile(rf"(add |as in |with )?--(column|same-person|minutes|wishes) ({_ARGUMENT})")
_VERBS = {
    "column": ("choose", "choosing"),
    "same-person": ("join", "joining"),
    "minutes": ("enter", "entering"),
    "wishes": ("choose", "choosing"),
}
_PHRASES = {"--wishes adds none": "no wishes are added", "`seminarq template` shows": "a template shows"}
_SHEET = re.compile(r"^[^!]+!(?=\S)")
"""Before a name. The message's place says it too."""


def without_flags(message: object) -> str:
    """`--column 'Titre=title' says so` becomes `choosing “title” for 'Titre' says so`."""
    text = _FLAG.sub(_in_words, str(message))
    for theirs, ours in _PHRASES.items():
        text = text.replace(theirs, ours)
    return text


def _in_words(found: re.Match[str]) -> str:
    lead, option, (argument,) = found[1], found[2], shlex.split(found[3])
    order, gerund = _VERBS[option]
    verb = {None: gerund, "add ": order}.get(lead, f"by {gerund}")
    theirs, _, ours = argument.rpartition("=")
    return f"{verb} {_object(option, theirs, ours)}"


def _object(option: str, theirs: str, ours: str) -> str:
    if option == "wishes":
        return f"the wishes of a {ours}"
    if option == "minutes":
        return f"{ours} minutes" + f" for {quoted(theirs)}" * bool(theirs)
    if option == "same-person":
        other = "another name" if ours == "NAME" else quoted(ours)
        return f"{quoted(theirs)} to {other}" if theirs else f"those called {other}"
    meaning = {"…": "from the list", "notes": "“not used”"}.get(ours, f"“{ours.replace('_', ' ')}”")
    return f"{meaning} for {'that column' if theirs == 'HEADER' else quoted(_SHEET.sub('', theirs))}"
