"""Correcting how a file was read, in Chromium, with no second upload."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests.browser.test_planning import SOON, assert_readable, button
from tests.browser.test_status_page import MARKUP, link
from tests.support.sheet_uploads import EVENT, PRIVATE, ROOMS, SLOTS, doodle, saved
from tests.support.stage import Stage
from tests.support.web import TOKENS, Api, serve

pytestmark = pytest.mark.browser

PLAN = "Plan with these corrections"


@pytest.fixture(scope="module")
def site(served_url):
    with Stage() as stage:
        yield serve(stage, served_url).url


def upload(page, site, paths):
    page.goto(f"{site}/sign-in?token={TOKENS['ada']}")
    page.get_by_label("Drop your file here").set_input_files(paths)
    page.get_by_label("Search for up to").select_option("10 seconds")
    with page.expect_navigation(**SOON):
        button(page, "Make the timetable").click(**SOON)


def row(page, name):
    return page.locator(".control").filter(has=page.locator("bdi").get_by_text(name, exact=True))


def choose(page, name, meaning):
    row(page, name).locator("select").select_option(label=meaning)


def plan(page):
    with page.expect_navigation(**SOON):
        button(page, PLAN).click(**SOON)


def to_the_reading(page):
    page.get_by_role("link", name="how your file was read").click(**SOON)
    expect(page.locator("h1")).to_have_text("How your file was read", **SOON)


def planned(page, served):
    """The instance of the job whose page is open, and its lectures by title."""
    instance = served.batch(page.url.split("/")[-3]).instance(0)
    return instance, {lecture.title: lecture for lecture in instance.lectures}


def test_corrections_add_up_over_rounds_and_a_second_replaces_the_first(page, site, served, tmp_path):
    poll = doodle(["Cy Roe", "", "OK"], ["Ada Lind", "OK", "OK"], ["Bo Eck", "OK", ""])
    upload(page, site, saved(tmp_path, EVENT | {"Doodle.xls": poll}))
    instance, talks = planned(page, served)
    assert (set(talks), len(instance.lecturers), bool(instance.rules)) == (
        {"Ferns", "Moss", "Reeds"},
        3,
        True,
    )
    expect(page.locator(".notice").first).to_contain_text("choosing “planned” for 'Waitlisted'")
    to_the_reading(page)
    assumed = ["Waitlisted", "Doodle.xls", "Times not asked about"]
    expect(page.locator(".control.assumed bdi")).to_have_text(assumed)
    cy = page.locator(".free-times tr", has_text="Cy Roe").locator("td")
    expect(cy).to_contain_text(["Tue 2 9:00 AM – 11:00 AM: OK", "Mon 1 Mar 11:00–13:00"])
    assert "--" not in page.locator("main").inner_text()
    assert not any(text in page.content() for text in PRIVATE)
    assert_readable(page)

    choose(page, "Waitlisted", "planned")
    choose(page, "Times not asked about", "unavailable")
    page.get_by_label("Join Ada Lind (Moor Institute) to Ada Lind").check()
    page.get_by_label("Workshop").fill("90")
    page.get_by_label("All other lectures").fill("30")
    plan(page)
    instance, talks = planned(page, served)
    assert {title: talk.minutes for title, talk in talks.items()} == dict.fromkeys(talks, 30) | {"Moss": 90}
    assert [person.id for person in instance.lecturers] == ["Ada Lind", "Bo Ek", "Cy Roe"]

    to_the_reading(page)
    expect(cy.last).to_have_text("Tue 2 Mar 09:00–11:00")
    page.get_by_label("Join Bo Eck to Bo Ek").check()
    page.locator("[name=name]").select_option("Ada Lind")
    page.locator("[name=person]").select_option("Cy Roe")
    plan(page)
    instance, talks = planned(page, served)
    assert {person.id: len(person.available) for person in instance.lecturers} == {"Cy Roe": 8, "Bo Ek": 4}
    assert talks["Ferns"].lecturers == talks["Moss"].lecturers == ("Cy Roe",)

    to_the_reading(page)
    choose(page, "Waitlisted", "left out")
    page.get_by_label("(not asked) → unavailable").uncheck()
    plan(page)
    instance, talks = planned(page, served)
    assert {title: talk.minutes for title, talk in talks.items()} == {"Ferns": 30, "Moss": 90, "Reeds": 30}
    assert [(person.id, person.available) for person in instance.lecturers] == [("Cy Roe", None)]
    expect(page.locator("#again [name=column]")).to_have_value("talks!Waitlisted=left_out")
    assert Api(site, "ada")("GET", "/batches/last/results", wait="true").lines[0]["status"] == "optimal"


def test_without_scripts_and_by_keyboard_a_refused_file_is_put_right(chromium, site, served, tmp_path):
    def tab_to(control):
        for _ in range(60):
            page.keyboard.press("Tab")
            if control.and_(page.locator(":focus")).count():
                return
        pytest.fail(f"Tab does not reach {control}")

    def say(**meanings):
        for name, typed in meanings.items():
            tab_to(row(page, name).locator("select"))
            page.keyboard.type(typed)
        tab_to(button(page, PLAN))
        with page.expect_navigation(**SOON):
            page.keyboard.press("Enter")

    files = {
        "slots.csv": SLOTS,
        "rooms.csv": ROOMS,
        "exposés.csv": "Titre,Orateur\nFougères,Ada\nMousse,Bo\n",
    }
    with chromium.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        upload(page, site, saved(tmp_path, files))
        expect(page.locator(".mistakes")).to_contain_text("by choosing “lectures” for 'exposés'")
        say(**{"exposés.csv": "the lectures"})
        expect(page.locator(".mistakes")).to_contain_text("choose “title” for")
        say(Titre="title", Orateur="presenters")
        _, talks = planned(page, served)
    assert {title: talk.lecturers for title, talk in talks.items()} == {
        "Fougères": ("Ada",),
        "Mousse": ("Bo",),
    }


def test_users_text_stays_text_and_still_names_its_column_status_type_and_person(
    page, site, served, tmp_path
):
    name = "<b>Ada\"'&lt</b>"
    rows = [
        ["Title", "Speaker name", "Status", "Type", f"{MARKUP}\nhere?", "Availability"],
        ["Ferns", name, MARKUP, f"{MARKUP}!", "Botany", "Mon"],
        ["Moss", f"{name} Lind", "Accepted", "Talk", "Botany", "Tue"],
        ["Kelp", "Bo", f"Wait list\n{MARKUP}", "Talk", "Seas", "Tue"],
    ]
    csv.writer(text := io.StringIO()).writerows(rows)
    upload(page, site, saved(tmp_path, EVENT | {"talks.csv": text.getvalue()}))
    to_the_reading(page)
    choose(page, f"{MARKUP} here?", "track")
    choose(page, f"Wait list {MARKUP}", "planned")
    row(page, f"{MARKUP}!").locator("input").fill("60")
    page.get_by_label(f"Join {name} Lind to {name}").check()
    plan(page)
    _, talks = planned(page, served)
    found = [(talk.track, talk.minutes, talk.lecturers) for talk in talks.values()]
    assert found == [("Botany", 60, (name,)), ("Botany", None, (name,)), ("Seas", None, ("Bo",))]
    to_the_reading(page)
    expect(page.get_by_label(f"{MARKUP} here? → track")).to_be_checked()
    expect(page.locator("main :is(img, script), main b b")).to_have_count(0)
    assert_readable(page)
    link(page, "back to the result").click()
    expect(page.locator("h1")).to_have_text("event")
