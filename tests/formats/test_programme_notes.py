"""Every guess at a programme is stated, and what the manual says settles it does."""

import dataclasses
import json
import re
from pathlib import Path

import pytest

from scheduler_core import InputError, read_instance
from scheduler_core.formats.namesakes import contained_names
from scheduler_core.formats.result_files import check_programme
from scheduler_core.model.entities import Lecturer
from tests.formats.programme_samples import HOUR, calendar, edited, event, programme, republished
from tests.formats.samples import saved

BERLIN = {"timezone": "Europe/Berlin"}
TEN = "2027-03-01T10:00:00"
BO = "ATTENDEE;CN=Bo;{}:mailto:bo@example.org"


def frab(*events, **settings):
    return lambda tmp_path: programme(tmp_path, "".join(events), **settings)


def two(one, other):
    return frab(event(1, people=[one]), event(2, "11:00", people=[other]))


def ics(*events, **settings):
    return lambda tmp_path: calendar(tmp_path, *events, **settings)


def sessionize(**more):
    session = {"id": "1", "startsAt": TEN, "endsAt": "2027-03-01T11:00:00", **more}
    return lambda tmp_path: saved(tmp_path / "all.json", json.dumps({"sessions": [session]}))


def tracks(*names):
    return sessionize(categories=[{"name": "Track", "categoryItems": [{"name": name} for name in names]}])


def in_rooms(*names):
    sessions = [{"startsAt": TEN, "endsAt": "2027-03-01T11:00:00", "room": name} for name in names]
    return lambda tmp_path: saved(tmp_path / "all.json", json.dumps({"sessions": sessions}))


def from_pretalx(tmp_path):
    path = calendar(tmp_path, HOUR, head="PRODID:-//pretalx//example.org//")
    return saved(path, path.read_bytes().replace(b"Talk 1", b"Moss - Ines"))


GUESSES = [
    ("namesakes", two((1, "Li"), (2, "Li")), {"same_person": {"Li": "Li"}}),
    ("name-without-id", two((1, "Li"), "Li"), {"same_person": {"Li": "Li"}}),
    ("shared-id", two((1, "Li"), (1, "Lee")), {"same_person": {"Lee": "Li"}}),
    ("zone-of-city", frab(event(1, date=f"{TEN}+01:00"), zone="Berlin"), BERLIN),
    ("offset-from-start", frab(event(1, "11:00", date=f"{TEN}Z")), BERLIN),
    ("no-offset", frab(event(1, date=f"{TEN}+01:00"), event(2, "", date="2027-03-01T12:00")), BERLIN),
    ("local-time", ics(HOUR.replace("Europe/Berlin", "Moor"), head="X-WR-TIMEZONE:Asia/Tokyo"), BERLIN),
    ("date-or-start", frab(event(1, "11:00", date=TEN)), {"prefer": "start"}),
    ("night-after", frab(event(1, "01:00")), frab(event(1, "01:00", date="2027-03-02"))),
    ("duration-units", frab(event(1, duration="1:02:00")), frab(event(1, duration="26:00"))),
    ("end-or-duration", frab(event(1, end="10:30")), frab(event(1, end="11:00"))),
    ("end-or-duration", ics(f"{HOUR}\nDURATION:PT2H"), ics(f"{HOUR}\nDURATION:PT1H")),
    ("no-duration", frab(event(1, duration="")), frab(event(1, duration="00:00"))),
    ("negative-length", frab(event(1, duration="-1:00")), frab(event(1))),
    ("two-rooms", frab(event(1, room="B")), frab(event(1, room="A"))),
    ("rooms-alike", in_rooms("Oak 1", "OAK 1."), in_rooms("Oak 1.12", "Oak 11.2")),
    ("repeated-guid", ics(HOUR, f"UID:1\n{HOUR}"), ics(HOUR, HOUR)),
    ("several-tracks", ics(f"{HOUR}\nCATEGORIES:Moss,Kelp"), ics(f"{HOUR}\nCATEGORIES:Moss")),
    ("several-tracks", tracks("Moss", "Kelp"), tracks("Moss")),
    ("not-accepted", sessionize(status="Declined"), sessionize(status="Accepted")),
    ("speakers-in-title", from_pretalx, frab(event(1), head='<generator name="pretalx"/>')),
    (
        "unsure-attendees",
        ics(f"{HOUR}\n{BO.format('PARTSTAT=TENTATIVE')}"),
        ics(f"{HOUR}\n{BO.format('PARTSTAT=ACCEPTED')}"),
    ),
    ("endless-series", ics(f"{HOUR}\nRRULE:FREQ=DAILY"), ics(f"{HOUR}\nRRULE:FREQ=DAILY;UNTIL=20270401")),
    (
        "start-off-rule",
        ics(f"{HOUR}\nRRULE:FREQ=WEEKLY;COUNT=2;BYDAY=TU"),
        ics(f"{HOUR}\nRRULE:FREQ=WEEKLY;COUNT=2;BYDAY=MO,TU"),
    ),
    (
        "stray-exception",
        ics(f"{HOUR}\nRRULE:FREQ=DAILY;COUNT=3\nEXDATE:20270323T100000Z"),
        ics(f"{HOUR}\nRRULE:FREQ=DAILY;COUNT=3\nEXDATE:20270323T090000Z"),
    ),
]


def assumptions(instance):
    return [note.code for note in instance.notes if note.kind == "assumption"]


@pytest.mark.parametrize(("code", "doubtful", "remedy"), GUESSES)
def test_a_guess_is_stated_is_refused_if_strict_and_can_be_settled(tmp_path, code, doubtful, remedy):
    path = doubtful(tmp_path)
    assert assumptions(read_instance(path)) == [code]
    with pytest.raises(InputError):
        check_programme(path, strict=True)
    settled = read_instance(remedy(tmp_path)) if callable(remedy) else read_instance(path, **remedy)
    assert assumptions(settled) == []


def test_the_manual_lists_the_same_assumptions():
    manual = (Path(__file__).parents[2] / "docs/programmes.md").read_text()
    table = manual.partition("| `code` |")[2].partition("\n\n")[0]
    codes = re.findall(r"`(.+?)`", "".join(row.split("|")[1] for row in table.splitlines()[1:]))
    assert set(codes) == {"encoding", *(code for code, _, _ in GUESSES)}


def test_one_note_names_all_its_events_and_their_places(tmp_path):
    path = programme(tmp_path, event(1) + event(2, "11:00", people=()) + event(3, "12:00", people=()))
    [note] = [note for note in read_instance(path, strict=True).notes if note.kind == "warning"]
    assert (note.code, note.place) == ("no-speaker", "line 3")
    assert note.arguments == {"count": 2, "names": ("2", "3"), "places": ("line 3", "line 4")}


@pytest.mark.parametrize(
    ("name", "expected"),
    [("fosdem2020.xml", []), ("31c3.xml", ["namesakes"]), ("debconf23.xml", []), ("camp2019.json", [])],
)
def test_a_real_programme_has_few_assumptions(reference, name, expected):
    assert assumptions(read_instance(reference / "data/programmes" / name)) == expected


@pytest.mark.parametrize(
    "other", ["Ada Lind y Bo Ek", "Ada Lind (Moor Institute)", "LIND, Áda", "Ada M. Lind"]
)
def test_a_name_within_another_is_warned_of_until_they_are_one(tmp_path, other):
    path = two("Ada Lind", other)(tmp_path)
    [note] = [note for note in read_instance(path).notes if note.kind == "warning"]
    assert (note.code, note.place) == ("name-in-name", "line 3")
    assert note.message.endswith(f"'Ada Lind' in '{other}'")
    assert {note.kind for note in read_instance(path, same_person={other: "Ada Lind"}).notes} <= {"summary"}


def test_a_part_of_a_word_is_no_name():
    assert list(contained_names(["Ada Lind", "Ada Lindqvist", "Li", "Bo Ek", "Ada Ek", "", "?"])) == []


@pytest.mark.parametrize("answer", ["DECLINED", "delegated"])
def test_someone_who_declined_is_no_speaker_and_stays_in_the_calendar(tmp_path, answer):
    declined = BO.format(f"PARTSTAT={answer}")
    path = calendar(tmp_path, f"{HOUR}\n{declined}", f"{HOUR}\n{BO.format('PARTSTAT=ACCEPTED')}")
    assert check_programme(path, shared=["Oak"]).valid
    instance = read_instance(path, shared=["Oak"])
    assert "declined" in [note.code for note in instance.notes]
    instance = dataclasses.replace(instance, lecturers=(*instance.lecturers, Lecturer("Ada")))
    out = republished(path, tmp_path / "new.ics", instance=edited(instance, "1", lecturers=("Ada",)))
    assert "CN=Ada" in out.read_text()
    assert declined in out.read_text()
