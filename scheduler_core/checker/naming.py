"""What sentences about a timetable call its lectures, sets and days."""

from datetime import datetime

from scheduler_core.checker.held import Held
from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance
from scheduler_core.model.titles import Titles
from scheduler_core.wording import listed


class Names:
    """Names as a timetable shows them."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._titles = instance, Titles(instance.lectures)

    def lecture(self, lecture: Lecture, *, quoted: bool = True) -> str:
        """Its title, and its id only where it has no title or shares it."""
        return self._titles.of(lecture, quoted=quoted)

    def day(self, row: Held) -> str:
        """The day on which a lecture starts: its label, or such as "Mon 1 Mar"."""
        slot = self._instance.slots[row.first]
        if slot.day is not None or slot.start is None:
            return slot.day or "one day"
        day = datetime.fromisoformat(slot.start)
        return f"{day:%a} {day.day} {day:%b}"

    def block(self, first: int) -> str:
        """The block that begins with this slot: its label, or such as "the block from Mon 1 Mar 09:00"."""
        slot = self._instance.slots[first]
        if slot.block:
            return f"block {slot.block}"
        if slot.start is None:
            return f"the block from {slot.id}"
        start = datetime.fromisoformat(slot.start)
        return f"the block from {start:%a} {start.day} {start:%b %H:%M}"


class Subject:
    """One set of a rule, as the subject or the setting of a sentence."""

    def __init__(self, names: Names, kind: str, name: str, members: list[Held]) -> None:
        """`kind` is `lectures` for a list, which has no name."""
        self.names = names
        self._kind, self._name, self._members = kind, name, members

    def title(self, row: Held) -> str:
        """What to call one lecture."""
        return self.names.lecture(row.lecture)

    def titles(self, rows: list[Held]) -> str:
        """What to call several; the first few stand for many."""
        return listed([self.title(row) for row in rows], 4)

    def does(self, singular: str, plural: str) -> str:
        """The set with a verb: "Track ML uses", "a and b use"."""
        if self._kind == "lectures":
            return f"{self.titles(self._members)} {singular if len(self._members) == 1 else plural}"
        kind = "" if self._kind == "lecturer" else f"{self._kind.capitalize()} "
        return f"{kind}{self._name} {plural if self._kind == 'tracks' else singular}"

    def within(self, fact: str) -> str:
        """A fact that names its own lectures, after the set's name if it has one."""
        if self._kind == "lectures":
            return fact
        setting = "For" if self._kind == "lecturer" else f"In {self._kind}"
        return f"{setting} {self._name}, {fact}"
