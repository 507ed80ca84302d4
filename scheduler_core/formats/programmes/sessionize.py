"""Parses Sessionize's JSON: its views All, Sessions and GridSmart."""

from collections.abc import Iterator
from typing import Any

from scheduler_core.formats.programmes.listings import Listing, Person, Programme, first, shaped, tidy
from scheduler_core.wording import quoted

FORMAT = "Sessionize"
Node = dict[str, Any]


def recognises(document: object) -> bool:
    """Whether a JSON document is one of the three views."""
    if isinstance(document, dict):
        return "sessions" in document and not document.keys() & {"lectures", "slots", "schedule"}
    head = document[0] if isinstance(document, list) and document else None
    return isinstance(head, dict) and any(
        head.keys() >= keys for keys in ({"groupName", "sessions"}, {"date", "rooms"})
    )


def is_grid(document: Any) -> bool:
    """Whether it is the view GridSmart, which lists each session under its room and again under its time."""
    return isinstance(document, list) and "sessions" not in document[0]


def from_json(document: Any) -> Programme:
    """The programme in any of the views."""
    programme, tables = Programme(FORMAT, {}, document), document if isinstance(document, dict) else {}
    rooms = {first(room, "id"): first(room, "name") for _, room in _items(tables, "rooms")}
    speakers = {first(one, "id"): _name(one) for _, one in _items(tables, "speakers")}
    tracks = {first(item, "id"): first(item, "name") for item in _track_items(tables, "items")}
    programme.rooms += rooms.values()
    seen = set()
    for place, session, within in _sessions(document):
        name, start, title = (first(session, key) for key in ("id", "startsAt", "title"))
        if name and (name, start) in seen:  # a session is in each group that it belongs to
            continue
        seen.add((name, start))
        subject = quoted(title or name), place
        if not start:
            programme.remarks.warn("no-time", "sessions with no time yet are not scheduled", subject)
            continue
        if (status := first(session, "status")).casefold() not in ("", "accepted"):
            message = f"sessions with the status {quoted(status)} are scheduled, since they have a time"
            programme.remarks.assume("not-accepted", message, subject, status=status)
        number = first(session, "roomId")
        own_tracks = [tracks.get(tidy(item)) for item in _list(session, "categoryItems", place)]
        own_tracks += [first(item, "name") for item in _track_items(session, "categoryItems", place)]
        if len(set(filter(None, own_tracks))) > 1:
            programme.remarks.assume("several-tracks", "sessions in several tracks have the first", subject)
        fields = {
            "id": name,
            "title": title,
            "date": start,
            "end": first(session, "endsAt"),
            "room": first(session, "room") or rooms.get(number) or within or (number and f"Room {number}"),
            "track": next(filter(None, own_tracks), ""),
        }
        persons = [
            Person(first(one, "id"), _name(one), one)
            if isinstance(one, dict)
            else Person(tidy(one), speakers.get(tidy(one), ""), one)
            for one in _list(session, "speakers", place)
        ]
        details = {"abstract": session.get("description")}
        is_plenary = session.get("isPlenumSession") is True
        programme.listings.append(Listing(place, None, fields, persons, session, details, is_plenary))
    return programme


def _sessions(document: Any) -> Iterator[tuple[str, Node, str]]:
    """Each with its place, and the room that it is listed under."""
    groups = [("", document)]
    if isinstance(document, list):
        groups = [(f"[{n}].", shaped(group, dict, f"[{n}]")) for n, group in enumerate(document)]
    if is_grid(document):
        groups = [(f"{at}.", room) for place, day in groups for at, room in _items(day, "rooms", place)]
    for place, group in groups:
        for at, session in _items(group, "sessions", place):
            yield at, session, first(group, "name") if is_grid(document) else ""


def _track_items(parent: Node, key: str, place: str = "") -> Iterator[Node]:
    """Categories are the organisers' own; the one for tracks is known by its name."""
    for at, category in _items(parent, "categories", place and f"{place}."):
        if "track" in first(category, "title", "name").casefold():
            yield from (item for _, item in _items(category, key, f"{at}."))


def _list(parent: Node, key: str, place: str) -> list[Any]:
    return list(shaped(parent.get(key) or [], list, f"{place}.{key}".replace("..", ".").lstrip(".")))


def _items(parent: Node, key: str, place: str = "") -> Iterator[tuple[str, Node]]:
    for index, item in enumerate(_list(parent, key, place)):
        yield f"{place}{key}[{index}]", shaped(item, dict, f"{place}{key}[{index}]")


def _name(speaker: Node) -> str:
    return first(speaker, "fullName", "name") or tidy(
        f"{first(speaker, 'firstName')} {first(speaker, 'lastName')}"
    )
