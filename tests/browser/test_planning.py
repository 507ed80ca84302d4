"""An organiser's whole path in Chromium, on a real `seminarq up`."""

import re
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import openpyxl
import pytest
from playwright.sync_api import expect

from scheduler_core import check, generate, read_instance
from scheduler_core.formats import read_result, write_instance
from tests.browser.test_status_page import CONTRASTS, MARKUP, link
from tests.formats.programme_samples import event, programme
from tests.support.commands import EXAMPLES
from tests.support.stage import Stage
from tests.support.web import TOKENS, Api, serve

pytestmark = pytest.mark.browser

SOON = {"timeout": 60_000}

DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.querySelector(".drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with Stage() as stage:
        cluster = stage.seminarq(
            "up", "--workers", 1, "--port", 0, SEMINARQ_HOME=tmp_path_factory.mktemp("up")
        )
        found = re.search(r"(http://\S+)/sign-in\?token=(\S+)", cluster.says("Ctrl-C stops").output)
        yield SimpleNamespace(link=found[0], site=found[1], api=Api(found[1], token=found[2]))
        cluster.popen.terminate()
        cluster.wait()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def drop(page, path):
    with page.expect_navigation(**SOON):
        page.evaluate(DROP, [path.name, list(path.read_bytes())])


def download(page, control, folder):
    with page.expect_download() as started:
        control.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def edit(path, sheet, header, value, row=0):
    """Type into the cell under a header. Returns what was there, and the cell's place."""
    book = openpyxl.load_workbook(path)
    top = next(cell for cells in book[sheet].iter_rows(max_row=3) for cell in cells if cell.value == header)
    cell = top.offset(row + 1)
    before, cell.value = cell.value, value
    book.save(path)
    return before, f"sheet {sheet}, row {cell.row}, column {cell.column_letter}"


@contextmanager
def other_server(handler):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def assert_readable(page):
    """On a phone, and in both colour schemes."""
    page.set_viewport_size({"width": 320, "height": 700})
    wider = "nodes => nodes.filter(node => node.scrollWidth > node.clientWidth).map(n => n.className)"
    assert page.locator("html, .card").evaluate_all(wider) == []
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        assert min(max(ratio, 1 / ratio) for ratio in page.evaluate(CONTRASTS)) >= 4.5
    page.set_viewport_size({"width": 1200, "height": 800})


def test_from_a_template_to_a_timetable_and_on_to_a_second_plan(page, up, tmp_path):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(up.link)
    expect(page).to_have_url(f"{up.site}/plan")
    assert_readable(page)
    workbook = download(page, link(page, "Series template for Excel"), tmp_path)

    speaker, cell = edit(workbook, "Lectures", "lecturers", MARKUP[:28])
    drop(page, workbook)
    expect(page.locator(".mistakes h2")).to_have_text("series.xlsx")
    expect(page.locator(".mistakes li")).to_contain_text([f"{cell} unknown lecturer '{MARKUP[:28]}'"])
    assert_readable(page)

    edit(workbook, "Lectures", "lecturers", speaker)
    drop(page, workbook)
    instance = read_instance(workbook)
    expect(page.locator(".understood").first).to_contain_text(f"{len(instance.lectures)} lectures")
    expect(link(page, "Download")).to_be_visible(**SOON)
    expect(page.locator(".held")).to_have_count(len(instance.lectures))
    assert_readable(page)
    first = read_result(download(page, link(page, "Excel workbook"), tmp_path), instance)
    assert check(instance, first).valid
    page.get_by_label("For one person").select_option(speaker)
    calendar = download(page, button(page, "Their calendar"), tmp_path).read_text()
    assert calendar.count("BEGIN:VEVENT") == sum(row.lecturer == speaker for row in first.schedule)

    # The last speaker must change dates. Mistakes on the way must not lose the timetable to keep to.
    held, last = next(row for row in first.schedule if row.lecturer == "Femi"), len(instance.lectures) - 1
    edit(workbook, "Lectures", "slots", "no such date", last)
    drop(page, workbook)
    expect(page.get_by_role("alert")).to_contain_text("1 mistake")
    expect(button(page, "Plan again")).to_be_visible()
    edit(workbook, "Lectures", "slots", "w1", last)  # the only date that the first speaker has
    drop(page, workbook)
    expect(page.locator(".verdict.incomplete")).to_contain_text("1 of 6 lectures has no place", **SOON)
    edit(workbook, "Lectures", "slots", "; ".join(set(instance.positions["slots"]) - {held.slot}), last)
    drop(page, workbook)
    expect(page.locator(".changes")).to_contain_text(instance.lectures[last].title, **SOON)
    second = read_result(download(page, link(page, "JSON"), tmp_path))
    assert held in [move.before for move in second.moves]
    assert page.locator(".changes li").count() == len(second.moves)
    assert all(url.startswith(up.site) for url in asked)


def test_the_cost_falls_until_the_organiser_is_content(page, up, tmp_path):
    write_instance(instance := generate("axial", 60), path := tmp_path / "hard.msgpack")
    page.goto(up.link)
    page.get_by_label("Search for up to").select_option("5 minutes")
    page.get_by_label("Drop your file here").set_input_files(path)
    button(page, "Make the timetable").click()
    stop = button(page, "Stop and keep this timetable")
    stop.focus(**SOON)
    expect(page.locator(".chart path.cost")).to_have_attribute("d", re.compile("^M"), **SOON)
    expect(page.locator(".held:visible")).to_have_count(60)
    assert_readable(page)
    for _ in range(2):  # the second refresh begins once the first is swapped in
        with page.expect_request(page.url, **SOON):
            pass
    expect(stop).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator(".search h2")).to_have_text("Stopped")
    kept = read_result(download(page, link(page, "JSON"), tmp_path))
    assert check(instance, kept).valid
    expect(button(page, "Search for 5 more minutes")).to_be_visible()

    up.api("POST", "/batches/last/retry", time_limit=1)
    expect(page.get_by_role("heading", name="How the search went")).to_be_visible(**SOON)
    assert up.api("GET", "/batches/last/jobs/0").json["objective"] <= kept.objective


def test_without_scripts_and_by_keyboard_an_overbooked_event_shows_what_fits(chromium, up):
    def tab_to(control):
        for _ in range(30):
            page.keyboard.press("Tab")
            if control.and_(page.locator(":focus")).count():
                return
        pytest.fail(f"Tab does not reach {control}")

    with chromium.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        # Playwright subscribes without waiting, so a key pressed right after that may come first.
        page.on("filechooser", lambda _: None)
        page.goto(up.link)
        tab_to(page.get_by_label("Drop your file here"))
        with page.expect_file_chooser() as chooser:
            page.keyboard.press("Space")
        chooser.value.set_files(EXAMPLES / "overbooked.json")
        tab_to(button(page, "Make the timetable"))
        page.keyboard.press("Enter")
        page.wait_for_url("**/jobs/0")
        (job,) = up.api("GET", "/batches/last/results", wait="true").lines
        page.reload()
        expect(page.locator(".verdict")).to_contain_text(job["explanation"]["message"])
        expect(page.locator(".held")).to_have_count(len(job["partial"]["schedule"]))


def test_a_programme_is_mended_and_comes_back_with_its_abstracts(page, up, tmp_path):
    source = programme(tmp_path, event(1, abstract="Kept") + event(2, "11:00", people=["Bo"]), event(3))
    page.goto(up.link)
    page.get_by_text("More options").click()
    page.get_by_label("Its time zone").fill("Europe/Berlin")
    assert_readable(page)
    drop(page, source)
    expect(page.locator(".changes li")).to_have_count(1, **SOON)
    expect(page.locator("#again").get_by_label("Its time zone")).to_have_value("Europe/Berlin")
    page.get_by_text("Update a programme").click()
    page.get_by_label("The published .xml").set_input_files(source)
    again = download(page, button(page, "Download it, updated"), tmp_path / "out").read_text()
    assert "<abstract>Kept</abstract>" in again
    assert again != source.read_text()


def test_several_files_lead_to_the_batch_its_report_and_its_end(page, up):
    page.goto(up.link)
    files = [EXAMPLES / "training-day.json", EXAMPLES / "spring-school.json"]
    page.get_by_label("Drop your file here").set_input_files(files)
    button(page, "Make the timetable").click()
    expect(page.locator(".jobs .badge")).to_have_text(["optimal"] * 2, **SOON)
    batch = up.api("GET", "/batches/last").json
    expect(page.locator("h1 + p")).to_contain_text(f"by {batch['owner']}")
    link(page, "Report").click()
    expect(page.locator("body")).to_contain_text(batch["jobs"][1]["name"])
    page.go_back()
    page.get_by_text("Delete", exact=True).click()
    with page.expect_response(page.url):
        pass  # a refresh, which must leave the question open
    button(page, "Delete the batch and its results").click()
    expect(page).to_have_url(f"{up.site}/plan")
    assert up.api("GET", f"/batches/{batch['id']}").status == 404


def test_signing_in_and_out_of_a_private_monitor(page, stage, url):
    page.goto(site := serve(stage, url, "--private").url)
    for token in ("wrong", TOKENS["bo"]):
        assert_readable(page)
        page.get_by_label("Token").fill(token)
        with page.expect_navigation():
            page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text("Backlog")
    button(page, "Sign out").click()
    expect(page.locator("h1")).to_have_text("Sign in")
    assert page.goto(site).status == 401


def test_a_page_on_another_port_cannot_make_the_browser_submit_or_delete(page, up, tmp_path):
    up.api.submit(generate("flow", 8))
    before = up.api("GET", "/batches").json["total"]
    actions = ["batches/last/forget", "api/v1/batches?generator=flow&vary=size=8"]
    forms = "".join(
        f'<form method="post" action="{up.site}/{one}"><button>Go</button></form>' for one in actions
    )
    (tmp_path / "index.html").write_text(forms)
    page.goto(up.link)
    with other_server(partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        for number in range(len(actions)):
            page.goto(other)
            button(page, "Go").nth(number).click()
            expect(page.locator(".verdict")).to_contain_text("does not come from")
    assert up.api("GET", "/batches").json["total"] == before


def test_too_large_a_file_is_refused_on_the_page(page, stage, url, tmp_path):
    (path := tmp_path / "huge.xlsx").write_bytes(bytes(20 * 2**20))
    page.goto(f"{serve(stage, url, '--max-upload', 1).url}/sign-in?token={TOKENS['ada']}")
    page.get_by_label("Drop your file here").set_input_files(path)
    button(page, "Make the timetable").click()
    expect(page.get_by_role("alert")).to_contain_text("limit of 1 MB")
