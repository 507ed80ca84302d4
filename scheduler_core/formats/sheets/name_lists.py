"""The names in a cell of people: `Ada; Bo`, `Ada and Bo`, `Lind, Ada`."""

import html
import re
from collections.abc import Callable, Iterable, Sequence
from html.entities import html5

from scheduler_core.formats.sheets.cells import Cell, folded, trimmed
from scheduler_core.formats.sheets.names import NOTHING
from scheduler_core.formats.sheets.quoting import ADDRESS, read_items
from scheduler_core.formats.sheets.values import NO, shown

NOBODY = (*NOTHING, *NO, "n/a", "na", "tba", "tbc", "tbd", "?", "n.n.", "no one", "just me", "only me")
_OUTSIDE_BRACKETS = r"(?![^()]{0,200}\))"
OR = re.compile(rf" (?:or|/) {_OUTSIDE_BRACKETS}")
AND = re.compile(rf",? (?:and|&|\+) {_OUTSIDE_BRACKETS}")
_COMMA = re.compile(rf",(?! ?(?:jr|sr|ii|iii|iv|ph\.?d|md|msc|mba)\b){_OUTSIDE_BRACKETS}", re.IGNORECASE)
_ENTITY = re.compile(r"&([A-Za-z]{2,8}|#\d{2,4});")


def unescaped(text: str) -> str:
    """Some sites export `&quot;` for a quotation mark."""
    return _ENTITY.sub(
        lambda found: html.unescape(found[0]) if found[0][1:] in html5 or "#" in found[0] else found[0], text
    )


def roughly_named(cells: Iterable[Cell]) -> list[str]:
    """Each cell, folded, and then each part of it that might be a name."""
    names = []
    for text in (unescaped(shown(cell)) for cell in cells if cell is not None):
        parts = re.split(r"[;,\n]| (?:and|or|&|\+|/) ", text)
        names += [folded(text), *filter(None, (folded(_without_address(part)) for part in parts))]
    return names


class NameLists:
    """Parts the cells of some columns."""

    def __init__(self, texts: Sequence[str], known: Callable[[str], str | None]) -> None:
        """`texts` are all those cells, and `known` gives the id of someone whose name need not be parted."""
        self._known, self._alone = known, set(map(folded, texts))
        self._surnames_first = len(texts) > 2 and all(text.count(",") == 1 for text in texts)

    def split(self, text: str, *, is_plural: bool) -> list[list[str]]:
        """What semicolons and `or` part, each as what commas and `and` part. `is_plural` is of the header."""
        if text[0] != '"' and (name := self._known(text) or self._known(trimmed(text))):
            return [[name]]
        items, choices = list(read_items(text)), []
        for item, is_literal in items:
            if is_literal or self._known(item):
                choices.append([item])
                continue
            for choice in OR.split(item):
                parts = AND.split(choice)
                choices.append([n for part in parts for n in self._by_commas(part, len(items), is_plural)])
        return [[self._known(name) or name for name in choice] for choice in choices]

    def _by_commas(self, text: str, items: int, is_plural: bool) -> list[str]:
        parts = [name for part in _COMMA.split(text) if (name := _without_address(part))]
        if len(parts) == 2 and self._known(whole := ", ".join(parts)):
            return [whole]
        if len(parts) != 2 or (" " in parts[0] and " " in parts[1] and items == 1):
            return parts
        if any(folded(part) in self._alone or self._known(part) for part in parts):
            return parts
        return [whole] if items > 1 or self._surnames_first or not is_plural else parts  # Lovelace, Ada


def _without_address(text: str) -> str:
    if "@" in text:
        text = re.sub(r"[<(\[][\s,]*[>)\]]|[\s,:–-]+(?=\)|$)", "", ADDRESS.sub("", text)).strip(" ,:–-<>")
    return trimmed(text)
