"""Who is who in a programme. Ids alone cannot say: merged programmes reuse them, or give everyone 0."""

from collections import defaultdict
from collections.abc import Mapping

from scheduler_core.errors import InputError
from scheduler_core.formats.namesakes import contained_names
from scheduler_core.formats.programmes.listings import LONGEST_NAME, Person, Programme, tidy
from scheduler_core.wording import listed, quoted, unknown

_NO_IDS = ("0", "-1", "None", "null")


class People:
    """Two entries are one person if their names agree and their ids do not differ. Doubts get a remark."""

    def __init__(self, programme: Programme, same: Mapping[str, str]) -> None:
        persons = [person for listing in programme.listings for person in listing.persons]
        self._same = {tidy(name): tidy(meant) for name, meant in same.items()}
        self._merged = set(self._same.values())
        written = {person.name for person in persons}
        for name in self._same.keys() - written:
            raise InputError(f"--same-person: {unknown('speaker', name, sorted(written))}")
        self._spellings: dict[str, dict[str, str]] = defaultdict(dict)
        """For each id, its names by their lower case."""
        for person in persons:
            if (number := _id(person)) and (name := self._same.get(person.name, person.name)):
                self._spellings[number].setdefault(name.casefold(), name)
        self._ids: dict[str, dict[str, None]] = defaultdict(dict)
        """For each name, its ids. The empty one stands for entries that have none."""
        for person in persons:
            if (name := self.name(person)) and name not in self._merged:
                self._ids[name][_id(person)] = None
        self._remark(programme)

    def name(self, person: Person) -> str:
        """The name that they go by, if any entry has one."""
        name, known = self._same.get(person.name, person.name), self._spellings.get(_id(person), {})
        if not name and len(known) == 1:
            return next(iter(known.values()))
        return known.get(name.casefold(), name)

    def lecturer(self, person: Person) -> str:
        """Their id in an instance: the name, with the programme's id after it where two share the name."""
        name, number = self.name(person), _id(person)
        ids = self._ids.get(name, {})
        if number and (not name or len(ids) - ("" in ids) > 1):
            return f"{name[:LONGEST_NAME] or 'person'} ({number[:40]})"
        return name[:LONGEST_NAME]

    def _remark(self, programme: Programme) -> None:
        remarks, places, without_ids = programme.remarks, dict[str, str](), defaultdict(set)
        for listing in programme.listings:
            for person in listing.persons:
                places.setdefault(self.name(person), listing.place)
                if person.id in _NO_IDS:
                    without_ids[person.id].add(person.name)
        for number, spellings in self._spellings.items():
            if len(names := list(spellings.values())) > 1:
                remark = "names that share an id are different people (if not, --same-person 'ONE=OTHER')"
                who = f"{listed(list(map(quoted, names)), 3)} (id {number})"
                remarks.assume("shared-id", remark, (who, places[names[1]]))
        for name, ids in self._ids.items():
            if len(ids) - ("" in ids) > 1:
                remark = "a name with several ids is several people, who may be one (--same-person NAME)"
                remarks.assume("namesakes", remark, (quoted(name), places[name]))
            elif len(ids) > 1:
                remark = "a name that comes with and without an id is one person (--same-person NAME says so)"
                remarks.assume("name-without-id", remark, (quoted(name), places[name]))
        for number, written in without_ids.items():
            if len(written) > 1:
                remark = f"speakers with the id {number} are told apart by their names"
                remarks.warn("placeholder-id", remark, id=number)
        for part, whole in contained_names(list(places)):
            remark = "a name and one that contains it are two people (if not, --same-person 'ONE=OTHER')"
            remarks.warn("name-in-name", remark, (f"{quoted(part)} in {quoted(whole)}", places[whole]))


def _id(person: Person) -> str:
    return "" if person.id in _NO_IDS else person.id
