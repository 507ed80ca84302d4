"""The timetable page, as a browser shows and prints it."""

import dataclasses
import random
import subprocess
from itertools import combinations

import msgspec
import pytest

from scheduler_core import Placement, Result, from_dict, read_instance, solve
from scheduler_core.formats import write_result
from scheduler_core.model.entities import Rule
from scheduler_core.model.result import Partial
from tests.formats.samples import EVENT, EVERY_FIELD, EVERY_FIELD_PLAN, PLAN, document, result_of
from tests.support.commands import EXAMPLES

pytestmark = pytest.mark.browser

MARKUP = '"><img src=x onerror=alert(1)></td><script>alert(2)</script>{{ 7 * 7 }}'


@pytest.fixture
def show(page, tmp_path):
    """Any request but that for the page itself fails the test."""
    path, others = tmp_path / "timetable.html", []

    def answer(route):
        if route.request.url == path.as_uri():
            route.continue_()
        else:
            others.append(route.request.url)
            route.abort()

    def opened(result=PLAN, instance=EVENT, **more):
        write_result(result, instance, path, **more)
        page.goto(path.as_uri())
        return page

    page.route("**/*", answer)
    yield opened
    assert others == []


@pytest.fixture
def printed(installed, tmp_path):
    def pages(page):
        page.pdf(path=tmp_path / "t.pdf", prefer_css_page_size=True)
        command = [installed("pdftotext"), "-layout", tmp_path / "t.pdf", "-"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split("\f")[:-1]

    return pages


def congress(title=""):
    """Ten rooms for ten hours, on a grid of five minutes, with no two rooms in step."""
    times = [f"2027-03-01T{9 + n // 12:02}:{n % 12 * 5:02}" for n in range(121)]
    rows = [
        Placement(f"talk-{r}-{n}", f"P{r}", f"R{r}", times[n]) for r in range(10) for n in range(r, 110, 7)
    ]
    lists = {
        "slots": [{"id": times[n], "start": times[n], "end": times[n + 1]} for n in range(120)],
        "rooms": [{"id": f"R{r}"} for r in range(10)],
        "lecturers": [{"id": f"P{r}"} for r in range(10)],
        "lectures": [{"id": row.lecture, "title": f"{row.lecture} {title}", "length": 6} for row in rows],
    }
    return Result(status="feasible", schedule=tuple(rows)), from_dict(lists)


def clock(minute):
    return f"2027-03-01T{9 + minute // 60:02}:{minute % 60:02}"


def conference(rooms=3, title="Talk"):
    """A keynote and 29 talks of mixed lengths in three tracks, with lunch from 13:00 to 14:00."""
    rng, free_from = random.Random(rooms), [45] * rooms
    lectures = [{"id": "opening", "minutes": 45, "no_lecturer": True}]
    rows = [Placement("opening", None, "R0", clock(0))]
    for n in range(29):
        minutes, room = rng.choice([20, 20, 30, 45] if rooms > 1 else [15, 20]), n % rooms
        start = free_from[room] if free_from[room] + minutes <= 240 else max(free_from[room], 300)
        free_from[room] = start + minutes
        track = ("Data", "Web", "Ops")[n % 3]
        lectures.append({"id": f"k{n}", "title": f"{title} #{n}.", "minutes": minutes, "track": track})
        rows.append(Placement(f"k{n}", f"Speaker number {n}", f"R{room}", clock(start)))
    starts = [*range(0, 240, 5), *range(300, 840, 5)]
    instance = from_dict(
        {
            "slots": [{"id": clock(n), "start": clock(n), "end": clock(n + 5)} for n in starts],
            "breaks": [{"title": "Lunch", "start": clock(240), "end": clock(300)}],
            "rooms": [{"id": f"R{n}"} for n in range(rooms)],
            "lecturers": [{"id": row.lecturer} for row in rows[1:]],
            "lectures": lectures,
            "rules": [{"rule": "alone", "lectures": ["opening"]}],
        }
    )
    return result_of(instance, tuple(rows)), instance


def one_stream(dates, hours, free=(), **more):
    """A lecture at each of these hours on each day of March, but for the days that are free."""
    starts = [f"2027-03-{date:02}T{hour:02}" for date in dates for hour in hours]
    rows = [Placement(f"k{n}", "p", "r", s) for n, s in enumerate(starts) if int(s[8:10]) not in free]
    slots = [{"id": start, "start": f"{start}:00", "end": f"{start}:45"} for start in starts]
    lists = {"rooms": [{"id": "r"}], "lecturers": [{"id": "p"}], "slots": slots}
    instance = from_dict({**lists, "lectures": [{"id": row.lecture} for row in rows], **more})
    return result_of(instance, tuple(rows)), instance


def drawn(page):
    """Each lecture's start, end, top and bottom, in the page's order."""
    return page.locator(".box:has(.held):visible").evaluate_all(
        """all => all.map(box => {
            const [start, end] = box.querySelector(".hours").textContent.split("–");
            const minutes = text => 60 * text.slice(0, 2) + +text.slice(3);
            const {top, bottom} = box.getBoundingClientRect();
            return {start: minutes(start), end: minutes(end), top, bottom};
        })"""
    )


def heading(page, name):
    return page.locator(".columns b", has_text=name).first


def lies_within(inner, outer, start, size):
    inner, outer = inner.bounding_box(), outer.bounding_box()
    return outer[start] - 1 <= inner[start] and inner[start] + inner[size] <= outer[start] + outer[size] + 1


def test_each_day_has_its_lectures_under_their_rooms(show):
    days = show().locator(".day")
    assert days.locator("h2").all_inner_texts() == ["Monday 1 March 2027", "Tuesday 2 March 2027"]
    for day, title, room in ((0, "Flüsse", "Hörsaal"), (0, "=1+1", "Hörsaal"), (1, "Café lab", "101")):
        cell = days.nth(day).locator(".held", has_text=title)
        assert lies_within(cell, heading(days.nth(day), room), "x", "width")


def test_height_follows_time(show):
    scales = [
        (box["bottom"] - box["top"]) / (box["end"] - box["start"]) for box in drawn(show(*conference()))
    ]
    assert len(scales) == 30
    assert max(scales) == pytest.approx(min(scales), rel=0.01)


@pytest.mark.parametrize("event", [congress(), conference(5, "A title that needs more room " * 4)])
def test_what_is_side_by_side_is_simultaneous(show, event):
    boxes = drawn(show(*event))
    assert len(boxes) == len(event[1].lectures)
    for one, other in combinations(boxes, 2):
        is_beside = one["top"] < other["bottom"] - 1 and other["top"] < one["bottom"] - 1
        assert is_beside == (one["start"] < other["end"] and other["start"] < one["end"])


def test_a_break_and_a_keynote_span_the_rooms_but_a_talk_that_happens_to_be_alone_does_not(show):
    page = show(*conference())
    for box in (page.locator(".pause"), page.locator(".held", has_text="opening")):
        assert all(lies_within(heading(page, room), box, "x", "width") for room in ("R0", "R2"))
    assert page.locator(".pause").inner_text().split() == ["Lunch", "13:00–14:00"]
    assert page.locator(".across .room").bounding_box()["width"] > 1
    assert show().locator(".across").count() == 0


def test_a_track_has_its_name_a_shape_and_a_colour_on_each_lecture_as_in_the_legend(show):
    looks = """all => all.map(e => {
        const style = getComputedStyle(e.querySelector(".symbol"));
        return [e.textContent, style.clipPath, style.backgroundColor];
    })"""
    page = show(*conference())
    legend, marks = (page.locator(where).evaluate_all(looks) for where in (".legend li", ".held .track"))
    assert [len(set(column)) for column in zip(*legend, strict=True)] == [3, 3, 3]
    assert len(marks) == 29
    assert all(mark in legend for mark in marks)


def test_lectures_that_share_a_room_stand_side_by_side_under_it(show):
    page = show(result_of(EVERY_FIELD, EVERY_FIELD_PLAN), EVERY_FIELD)
    assert page.locator(".day h2").all_inner_texts() == ["Opening, Monday 1 March 2027"]
    posters, coffee, demo = (page.locator(".held", has_text=name) for name in ("posters", "Coffee", "Demo"))
    assert all(lies_within(one, heading(page, "Foyer"), "x", "width") for one in (posters, coffee, demo))
    assert all(lies_within(one, posters, "y", "height") for one in (coffee, demo))
    assert not lies_within(coffee, posters, "x", "width")


def test_slots_without_times_are_labelled_even_if_free(show):
    lists = {"rooms": [{"id": "r"}], "lecturers": [{"id": "p"}], "lectures": [{"id": "k", "length": 2}]}
    instance = from_dict({"slots": [{"id": name} for name in "abcd"], **lists})
    page = show(result_of(instance, (Placement("k", "p", "r", "b"),)), instance)
    assert page.locator(".tick").all_text_contents() == list("abcd")


def test_days_with_one_thing_at_a_time_stand_side_by_side(show):
    trip = {"title": "Excursion", "start": "2027-03-03T09:00", "end": "2027-03-03T17:00"}
    page = show(*one_stream([1, 2, 4], [9, 10, 14], breaks=[trip]))
    assert page.locator(".columns b").all_inner_texts() == [
        "Mon 1 Mar",
        "Tue 2 Mar",
        "Wed 3 Mar",
        "Thu 4 Mar",
    ]
    assert lies_within(page.locator(".pause"), heading(page, "Wed"), "x", "width")
    assert len({(box["start"], box["top"]) for box in drawn(page)}) == 3


def test_a_series_is_one_list_with_its_free_weeks_on_one_page(show, printed):
    holiday = {"title": "Holiday", "start": "2027-03-20T00:00", "end": "2027-03-27T00:00"}
    page = show(*one_stream([1, 8, 15, 29], [16], free=[8], breaks=[holiday]))
    assert [" ".join(text.split()) for text in page.locator(".series > li").all_inner_texts()] == [
        "Monday 1 March 2027 k0 p 16:00–16:45 r",
        "Monday 8 March 2027 Free",
        "Monday 15 March 2027 k2 p 16:00–16:45 r",
        "Saturday 20 March 2027 Holiday until Fri 26 Mar",
        "Monday 29 March 2027 k3 p 16:00–16:45 r",
    ]
    assert len(printed(page)) == 1


def test_a_public_page_has_the_timetable_and_nothing_of_the_planning(show):
    planning = ("Lowest cost", "not proven", "cost", "wish", "⚠", "seats", "Spare talk", "Left out")
    for event in ((PLAN, EVENT), (result_of(EVERY_FIELD, EVERY_FIELD_PLAN), EVERY_FIELD)):
        page = show(*event, public=True)
        assert [word for word in planning if word in page.content()] == []
        assert page.locator(".held").count() == len(event[0].schedule)


@pytest.mark.parametrize("public", [False, True])
def test_a_partial_timetable_is_marked_and_names_what_is_left_out(show, public):
    partial = Partial(schedule=PLAN.schedule[:2], left_out=("lab",), maximal=True)
    page = show(Result(status="infeasible", partial=partial), public=public)
    assert page.title() == "École (incomplete)"
    assert page.locator(".verdict").inner_text().split("\n\n")[:2] == [
        "Incomplete timetable",
        "1 of 3 lectures has no place.",
    ]
    assert page.locator(".verdict li").all_inner_texts() == ["Café lab (Zoé)"]
    assert page.locator(".held strong").all_inner_texts() == ["Flüsse, Schnitte", "=1+1"]


def test_what_is_given_up_is_listed_and_the_end_of_a_long_list_is_folded_away(show):
    wishes = tuple(Rule("same_room", track="Main", weight=n) for n in range(1, 13))
    instance = dataclasses.replace(EVERY_FIELD, rules=wishes)
    page = show(result_of(instance, EVERY_FIELD_PLAN), instance)
    assert "12 wishes are not met, at a cost of 78." in page.locator(".verdict").inner_text()
    left_out, unmet = page.locator(".compromises").all()
    assert left_out.locator("li").all_inner_texts() == ["Spare talk cost 7"]
    assert unmet.locator("li:visible").count() == 10
    unmet.get_by_text("and 2 more").click()
    assert unmet.locator("li:visible").count() == 12


def test_a_name_leads_to_that_lecturers_own_list(show):
    page = show()
    page.locator(".held").get_by_role("link", name="Zoé").first.click()
    assert page.locator(":target li").all_inner_texts() == [
        "Flüsse, Schnitte\nMon 1 Mar · 09:00–10:00 · Hörsaal",
        "Café lab\nTue 2 Mar · 09:00–11:00 · 101",
    ]


def test_a_page_for_one_lecturer_has_only_their_lectures(show):
    page = show(lecturer="Bo")
    assert page.locator("h1").inner_text() == "École: Bo"
    assert page.locator(".held strong").all_inner_texts() == ["=1+1"]


def test_a_poor_fit_is_marked_in_words_and_by_an_outline(show):
    page = show()
    assert page.locator(".poor .remark").all_inner_texts() == ["⚠ Hörsaal seats 120 of 200"]
    outlines = page.locator(".held").evaluate_all("all => all.map(e => getComputedStyle(e).outlineStyle)")
    assert outlines == ["none", "dashed", "none"]


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (
            {},
            [
                "Lowest cost for the wishes given",
                "The cost is 1, and no timetable costs less",
                "1 lecture is in a room that fits poorly",
            ],
        ),
        (
            {"status": "feasible", "objective": 10, "bound": 8, "gap": 0.2},
            [
                "not proven to cost least",
                "No timetable costs less than 8",
                "could save 2 at most (a gap of 20 %)",
            ],
        ),
    ],
)
def test_the_proof_is_in_plain_words(show, figures, words):
    verdict = show(msgspec.structs.replace(PLAN, **figures)).locator(".verdict").inner_text()
    assert [phrase for phrase in words if phrase not in verdict] == []


def test_an_infeasible_event_shows_the_reason_and_the_changes(show):
    instance = read_instance(EXAMPLES / "overbooked.json")
    page = show(result := msgspec.structs.replace(solve(instance), partial=None), instance)
    text, why = page.inner_text("body"), result.explanation
    assert why.changes
    for phrase in ("No timetable exists", why.message, *(part.message for part in why.changes + why.limits)):
        assert phrase in text
    assert page.locator(".held").count() == 0


def test_a_replanned_timetable_lists_what_changed(show):
    changed = document()
    changed["lectures"][0].update(slots=["mon-3"], lecturers=["Zoé"])
    page = show(solve(instance := from_dict(changed), baseline=PLAN), instance)
    assert page.locator(".changes li").all_inner_texts() == [
        "Flüsse, Schnitte Mon 1 Mar · 14:00–15:00 · Hörsaal (was on Mon 1 Mar at 09:00)"
    ]


def test_a_replanned_timetable_lists_what_is_cancelled_and_what_is_new(show):
    changed = document()
    changed["lectures"][0].update(slots=[], drop_cost=0)
    changed["lectures"][1] = {"id": "fresh", "lecturers": ["Bo"], "slots": ["mon-3"], "rooms": ["101"]}
    page = show(solve(instance := from_dict(changed), baseline=PLAN), instance, public=True)
    assert page.locator(".cancelled li").all_inner_texts() == [
        "Flüsse, Schnitte (was on Mon 1 Mar at 09:00, in Hörsaal, with Zoé)",
        "cuts (was on Mon 1 Mar at 10:00, in Hörsaal, with Bo)",
    ]
    assert page.locator(".changes li").all_inner_texts() == ["fresh Mon 1 Mar · 14:00–15:00 · 101 (new)"]


@pytest.mark.parametrize("most", [1, 0], ids=["timetable", "infeasible"])
def test_markup_in_any_name_stays_text(show, most):
    instance = from_dict(
        {
            "name": f"</title>{MARKUP}",
            "slots": [{"id": MARKUP, "block": MARKUP}],
            "rooms": [{"id": MARKUP}],
            "lecturers": [{"id": MARKUP, "max_lectures": most}],
            "lectures": [{"id": MARKUP, "title": MARKUP, "needs": [MARKUP], "track": MARKUP}],
        }
    )
    page = show(solve(instance), instance)
    assert page.title() == instance.name
    assert page.inner_text("body").count(MARKUP) >= (5 if most else 2)
    assert page.locator("img, script").count() == 0


@pytest.mark.parametrize("event", [congress(), conference()])
def test_a_phone_lists_every_lecture_by_its_start_with_its_room_and_never_scrolls_sideways(show, event):
    page = show(*event)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    starts = [box["start"] for box in sorted(drawn(page), key=lambda box: box["top"])]
    assert starts == sorted(starts)
    widths = page.locator(".room:visible").evaluate_all("all => all.map(e => e.offsetWidth)")
    assert len(widths) == len(starts) == len(event[1].lectures)
    assert min(widths) > 1


@pytest.mark.parametrize("rooms", [1, 3, 4, 6, 10, 15])
def test_a_day_of_30_talks_prints_on_one_page_and_then_the_lecturers(show, printed, rooms):
    day, people, *_ = printed(
        show(*conference(rooms, "What we learned from a year of running it in production"))
    )
    assert [n for n in range(29) if f"#{n}." not in day] == []
    assert people.split()[:2] == ["By", "lecturer"]


def test_every_printed_page_of_a_long_day_names_the_day_and_no_lecture_is_lost(show, printed):
    result, instance = congress("A title so long that five rooms of them need more than a page ")
    pages = printed(show(result, instance))
    grids = pages[: next(n for n, text in enumerate(pages) if "By lecturer" in text)]
    assert len(grids) > 2
    assert all("Mon 1" in text and ("R0" in text or "R5" in text) for text in grids)
    assert set(" ".join(grids).split()) >= set(instance.positions["lectures"])
