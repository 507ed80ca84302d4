"""The timetable page, as a browser shows and prints it."""

import dataclasses
import subprocess

import msgspec
import pytest

from scheduler_core import Placement, Result, from_dict, read_instance, solve
from scheduler_core.formats import write_result
from scheduler_core.model.entities import Rule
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


def congress():
    """Ten rooms for ten hours, on a grid of five minutes, with no two rooms in step."""
    times = [f"2027-03-01T{9 + n // 12:02}:{n % 12 * 5:02}" for n in range(121)]
    rows = [
        Placement(f"talk-{r}-{n}", f"P{r}", f"R{r}", times[n]) for r in range(10) for n in range(r, 110, 7)
    ]
    lists = {
        "slots": [{"id": times[n], "start": times[n], "end": times[n + 1]} for n in range(120)],
        "rooms": [{"id": f"R{r}"} for r in range(10)],
        "lecturers": [{"id": f"P{r}"} for r in range(10)],
        "lectures": [{"id": row.lecture, "length": 6} for row in rows],
    }
    return Result(status="feasible", schedule=tuple(rows)), from_dict(lists)


def lies_within(inner, outer, start, size):
    inner, outer = inner.bounding_box(), outer.bounding_box()
    return outer[start] - 1 <= inner[start] and inner[start] + inner[size] <= outer[start] + outer[size] + 1


def test_each_day_has_its_rooms_across_and_its_times_down(show):
    days = show().locator(".day")
    assert days.locator("h2").all_inner_texts() == ["Monday 1 March 2027", "Tuesday 2 March 2027"]
    for day, title, room, times in (
        (0, "Flüsse", "Hörsaal", ["09:00–10:00"]),
        (0, "=1+1", "Hörsaal", ["10:00–11:00"]),
        (1, "Café lab", "101", ["09:00–10:00", "10:00–11:00"]),
    ):
        cell = days.nth(day).locator(".held", has_text=title)
        assert lies_within(cell, days.nth(day).get_by_role("columnheader", name=room), "x", "width")
        heads = days.nth(day).get_by_role("rowheader").all()
        assert [head.inner_text() for head in heads if lies_within(head, cell, "y", "height")] == times


def test_lectures_that_share_a_room_share_a_cell_with_their_own_hours(show):
    page = show(result_of(EVERY_FIELD, EVERY_FIELD_PLAN), EVERY_FIELD)
    assert page.locator(".day h2").all_inner_texts() == ["Opening, Monday 1 March 2027"]
    cell = page.locator("td", has_text="Coffee")
    assert cell.locator(".held").all_inner_texts() == [
        "posters\nBo\n10:00–12:00",
        "Coffee\n10:00–11:00",
        "Demo\nCy\n11:00–12:00",
    ]
    assert lies_within(cell, page.get_by_role("columnheader", name="Foyer"), "x", "width")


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


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_a_poor_fit_is_marked_in_words_and_in_colour(show, scheme):
    page = show()
    page.emulate_media(color_scheme=scheme)
    assert page.locator(".poor .remark").all_inner_texts() == ["⚠ Hörsaal seats 120 of 200"]
    colours = page.locator(".held").evaluate_all("all => all.map(e => getComputedStyle(e).backgroundColor)")
    assert colours[0] == colours[2] != colours[1]


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (
            {},
            [
                "Proven best",
                "The cost is 1, and no timetable costs less",
                "1 lecture is in a room that fits poorly",
            ],
        ),
        (
            {"status": "feasible", "objective": 10, "bound": 8, "gap": 0.2},
            ["not proven best", "No timetable costs less than 8", "could save 2 at most (a gap of 20 %)"],
        ),
    ],
)
def test_the_proof_is_in_plain_words(show, figures, words):
    verdict = show(msgspec.structs.replace(PLAN, **figures)).locator(".verdict").inner_text()
    assert [phrase for phrase in words if phrase not in verdict] == []


def test_an_infeasible_event_shows_the_reason_and_the_changes(show):
    instance = read_instance(EXAMPLES / "overbooked.json")
    page = show(result := solve(instance), instance)
    text, why = page.inner_text("body"), result.explanation
    assert why.changes
    for phrase in ("No timetable exists", why.message, *(part.message for part in why.changes + why.limits)):
        assert phrase in text
    assert page.locator("table").count() == 0


def test_a_replanned_timetable_lists_what_changed(show):
    changed = document()
    changed["lectures"][0].update(slots=["mon-3"], lecturers=["Zoé"])
    page = show(solve(instance := from_dict(changed), baseline=PLAN), instance)
    assert page.locator(".changes li").all_inner_texts() == [
        "Flüsse, Schnitte Mon 1 Mar · 14:00–15:00 · Hörsaal (was on Mon 1 Mar at 09:00)"
    ]


@pytest.mark.parametrize("most", [1, 0], ids=["timetable", "infeasible"])
def test_markup_in_any_name_stays_text(show, most):
    instance = from_dict(
        {
            "name": f"</title>{MARKUP}",
            "slots": [{"id": MARKUP, "block": MARKUP}],
            "rooms": [{"id": MARKUP}],
            "lecturers": [{"id": MARKUP, "max_lectures": most}],
            "lectures": [{"id": MARKUP, "title": MARKUP, "needs": [MARKUP]}],
        }
    )
    page = show(solve(instance), instance)
    assert page.title() == instance.name
    assert page.inner_text("body").count(MARKUP) >= 5
    assert page.locator("img, script").count() == 0


def test_a_phone_shows_every_lecture_with_its_room_and_never_scrolls_sideways(show):
    page = show()
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert all(lies_within(cell, page.locator("body"), "x", "width") for cell in page.locator(".held").all())
    rooms = page.locator(".held").evaluate_all("all => all.map(e => getComputedStyle(e, '::before').content)")
    assert rooms == ['"Hörsaal"', '"Hörsaal"', '"101"']


def test_a_fine_grid_has_a_row_an_hour_and_every_lecture_once(show):
    result, instance = congress()
    page = show(result, instance)
    hours = page.locator("table").first.get_by_role("rowheader").all_inner_texts()
    assert hours == [f"{hour:02}:00" for hour in range(9, 19)]
    assert sorted(page.locator(".held strong").all_inner_texts()) == sorted(instance.positions["lectures"])
    row = page.get_by_role("row").filter(has=page.get_by_text("talk-0-14", exact=True))
    assert row.get_by_role("rowheader").inner_text() == "10:00"


def test_it_prints_a_page_a_day_and_then_the_lecturers(show, printed):
    monday, tuesday, people = printed(show())
    assert "Monday 1 March 2027" in monday
    assert "By lecturer" not in monday
    assert "Café lab" in tuesday
    assert people.split()[:2] == ["By", "lecturer"]


def test_every_printed_page_of_a_long_day_names_the_day_and_no_lecture_is_lost(show, printed):
    result, instance = congress()
    pages = printed(show(result, instance))
    grids = pages[: next(n for n, text in enumerate(pages) if "By lecturer" in text)]
    assert len(grids) > 2
    assert all("Mon 1" in text and ("R0" in text or "R5" in text) for text in grids)
    assert set(" ".join(grids).split()) >= set(instance.positions["lectures"])
