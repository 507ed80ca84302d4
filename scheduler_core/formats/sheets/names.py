"""From what people type in a cell to the ids that they mean."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from scheduler_core.formats.sheets.cells import Cell, folded
from scheduler_core.formats.sheets.quoting import read_items, write_item
from scheduler_core.formats.sheets.typos import unknown_word
from scheduler_core.formats.sheets.values import as_text

NOTHING = ("none", "nobody", "never", "-", "–", "—")
ANYTHING = ("all", "any", "anyone", "always", "*")

_MOST_SUGGESTIONS = 100


class Remark(NamedTuple):
    """An assumption about one cell. Those with one message are stated together."""

    code: str
    message: str
    """With `{}` where the examples go, if it has any."""
    example: str = ""
    is_certain: bool = False
    """Then it is a warning."""


def _likeness(name: str) -> str:
    """Also alike for 7, 007 and 7.0, which a spreadsheet does not keep apart."""
    found = re.fullmatch(r"0*([0-9]+?)(?:[.,]0+)?", text := folded(name))
    return found[1] if found else text


class Names:
    """The ids of one list, found by what people type for them."""

    def __init__(
        self,
        kind: str,
        ids: Sequence[str],
        aliases: Iterable[tuple[str, str]] = (),
        sets: Mapping[str, list[str]] | None = None,
    ) -> None:
        """`kind` is the word for one of them. `aliases`, each with its id, and `sets` will do too."""
        self.kind, self.ids = kind, ids
        self.remarks: list[Remark] = []
        """What was assumed in the cells read so far."""
        self._aliases = list(aliases)
        self._sets = {folded(name): members for name, members in (sets or {}).items()} | dict(sets or {})
        self._known = dict.fromkeys(ids)
        self._misses = 0

    @cached_property
    def _alike(self) -> dict[str, list[str]]:
        alike = defaultdict(list)
        for name in self._known:
            alike[_likeness(name)].append(name)
        aliased = defaultdict(list)
        for alias, name in dict.fromkeys(self._aliases):
            aliased[_likeness(alias)].append(name)
        return aliased | alike

    def find(self, text: str) -> str | None:
        """The one id that a text names, whatever its case."""
        if text in self._known:
            return text
        alike = self._alike.get(_likeness(text), [])
        return alike[0] if len(alike) == 1 else None

    def extended(self, ids: Iterable[str]) -> "Names":
        """These and some more."""
        return Names(self.kind, [*self.ids, *ids], self._aliases)

    def meaning(self, text: str) -> list[str] | None:
        """The ids that one item of a list stands for. None if it is unknown."""
        name = self.find(text)
        return self._sets.get(text, self._sets.get(folded(text))) if name is None else [name]

    def read(self, cell: Cell, faults: list[str]) -> list[str] | None:
        """The ids in a cell, or None if it restricts nothing. What is unknown is added to `faults`."""
        text = cell if isinstance(cell, str) else as_text(cell)
        items = [(text, True)] if text in self._known and text[0] != '"' else list(read_items(text))
        if len(items) == 1 and not items[0][1] and self.find(items[0][0]) is None:
            word = folded(items[0][0])
            if word in NOTHING or word in ANYTHING:
                return [] if word in NOTHING else None
        return [name for item, literal in items for name in self._item(item, literal, faults)]

    def _item(self, item: str, literal: bool, faults: list[str]) -> list[str]:
        if literal and item in self._known:
            return [item]
        # Commas separate too, but only after the whole has failed: "Lovelace, Ada" may be one name.
        parts = [(item, self.meaning(item))]
        if parts[0][1] is None:
            parts = [(part, self.meaning(part)) for part, _ in read_items(item, ",")]
        if all(found is None for _, found in parts):
            parts = [(item, None)]
        faults += [self.unknown(part) for part, found in parts if found is None]
        return [name for _, found in parts for name in found or ()]

    def unknown(self, text: str) -> str:
        """The mistake of naming what is not there. Hints are slow, so only the first few get one."""
        self._misses += 1
        return unknown_word(self.kind, text, self._known if self._misses < _MOST_SUGGESTIONS else ())

    def write(self, names: Sequence[str] | None) -> str | None:
        """The cell that `read` takes for these ids."""
        if names is None:
            return None
        text = "; ".join(map(write_item, names))
        if names:
            spells_one_id = len(names) > 1 and text in self._known
            return f"{text};" if spells_one_id else text
        return next((word for word in NOTHING if self.find(word) is None), ";")
