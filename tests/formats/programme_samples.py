"""Small programmes, and timetables made from them by hand."""

import dataclasses

from msgspec.structs import replace

from scheduler_core import read_instance
from scheduler_core.formats import read_result, write_result
from tests.formats.samples import saved

HOUR = "DTSTART;TZID=Europe/Berlin:20270322T100000\nDTEND;TZID=Europe/Berlin:20270322T110000"


def event(number, start="10:00", duration="01:00", people=("Ada",), **more):
    """A person is a name, or an id and a name."""
    fields = {"title": f"Talk {number}", "start": start, "duration": duration, **more}
    persons = "".join(
        f"<person>{one}</person>" if isinstance(one, str) else f'<person id="{one[0]}">{one[1]}</person>'
        for one in people
    )
    leaves = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items() if text)
    return f'<event id="{number}">{leaves}<persons>{persons}</persons></event>\n'


def programme(tmp_path, *rooms, zone="", day="2027-03-01", prologue="", head=""):
    body = "".join(f'<room name="{name}">{events}</room>' for name, events in zip("AB", rooms, strict=False))
    conference = f"<conference><title>Camp</title><time_zone_name>{zone}</time_zone_name></conference>"
    text = f'{prologue}<schedule>{head}{conference}\n<day date="{day}">{body}</day></schedule>'
    return saved(tmp_path / "schedule.xml", text)


def calendar(tmp_path, *events, head="PRODID:-//moss//EN"):
    """Each event is its lines. One that gives no UID has its number."""
    body = "".join(
        "BEGIN:VEVENT\n"
        + ("" if "UID:" in lines else f"UID:{n}\n")
        + f"SUMMARY:Talk {n}\nLOCATION:Oak\n{lines}\nEND:VEVENT\n"
        for n, lines in enumerate(events, 1)
    )
    text = f"BEGIN:VCALENDAR\nVERSION:2.0\n{head}\n{body}END:VCALENDAR\n"
    return saved(tmp_path / "programme.ics", text.replace("\n", "\r\n").encode())


def not_in_utf8(path, title="Café"):
    """A calendar whose reader has to assume its encoding."""
    lines = [
        "BEGIN:VCALENDAR",
        "X-WR-CALNAME:Camp",
        "BEGIN:VEVENT",
        "UID:1",
        f"SUMMARY:{title}",
        "LOCATION:A",
    ]
    lines += ["DTSTART:20270301T090000Z", "DTEND:20270301T100000Z", "END:VEVENT", "END:VCALENDAR"]
    path.write_bytes("\r\n".join(lines).encode("cp1252"))
    return path


def starts(path, **options):
    instance = read_instance(path, **options)
    times = {slot.id: slot.start for slot in instance.slots}
    return {row.lecture: times[row.slot] for row in read_result(path, instance, **options).schedule}


def edited(instance, lecture, **fields):
    lectures = tuple(replace(k, **fields) if k.id == lecture else k for k in instance.lectures)
    return dataclasses.replace(instance, lectures=lectures)


def republished(source, out, moves=None, instance=None, **options):
    """`moves` gives lectures new parts of their placements, or None to leave them out."""
    instance, moves = instance or read_instance(source, **options), moves or {}
    published = read_result(source, instance, **options)
    rows = tuple(
        row._replace(**moves.get(row.lecture, {}))
        for row in published.schedule
        if moves.get(row.lecture, {}) is not None
    )
    write_result(replace(published, schedule=rows), instance, out, source=source, **options)
    return out
