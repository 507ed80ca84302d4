"""The status page in Chromium, served by a real monitor."""

import re
import signal
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from producer import Job
from scheduler_core import from_dict, generate, read_instance
from tests.support.commands import EXAMPLES
from tests.support.rigged import NEVER, ordered
from tests.support.stage import Stage
from tests.support.waiting import until

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>\"'</title><script>alert(2)</script>"
LONG = "Wissenschaftskolleg" * 8
SOON = {"timeout": 30_000}

CONTRASTS = """() => {
  const channels = colour => colour.match(/[\\d.]+/g).map(Number);
  const light = colour => channels(colour).slice(0, 3)
    .map(c => c / 255).map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
    .reduce((sum, c, n) => sum + c * [0.2126, 0.7152, 0.0722][n], 0.05);
  const behind = node => {
    const colour = getComputedStyle(node).backgroundColor;
    return channels(colour)[3] === 0 ? behind(node.parentElement) : colour;
  };
  const hasText = node => [...node.childNodes].some(child => child.nodeType === 3 && child.data.trim());
  return [...document.querySelectorAll("body *")].filter(hasText)
    .map(node => light(getComputedStyle(node).color) / light(behind(node)));
}"""


def named(text):
    return from_dict(
        {
            "name": text,
            "slots": [{"id": "first"}],
            "rooms": [{"id": text}],
            "lecturers": [{"id": text}],
            "lectures": [{"id": "talk", "title": text}],
        }
    )


@pytest.fixture(scope="module")
def site(server):
    """A cluster at rest, with every kind of result and awkward names."""
    with Stage() as stage:
        url = f"{server.url}?namespace=status-page"
        stage.worker(url, "--name", MARKUP, lease=None)
        client = stage.client(url)
        examples = [read_instance(EXAMPLES / f"{name}.json") for name in ("spring-school", "overbooked")]
        many = [ordered("raise") if n % 2 else generate("flow", 8, n) for n in range(120)]
        batches = {
            "examples": client.submit(examples, name="examples"),
            "many": client.submit(many, name="many"),
            "markup": client.submit(Job(named(MARKUP), parameters={"label": MARKUP}), name=MARKUP),
            "long": client.submit(named(LONG), name=LONG),
        }
        batches["stopped"] = stopped = client.submit([generate("flow", 9), ordered("hold", until=NEVER)])
        until(lambda: stopped.status().done)
        stopped.cancel()
        for batch in batches.values():
            batch.wait(60)
        root = stage.monitor(url).url
        pages = {name: f"{root}/batches/{batch.id}" for name, batch in batches.items()}
        jobs = [f"{page}/jobs/0" for page in pages.values()]
        jobs += [f"{pages[name]}/jobs/1" for name in ("examples", "many")]
        yield SimpleNamespace(root=root, all=[root, *pages.values(), *jobs], batches=batches, **pages)


def link(page, name):
    return page.get_by_role("link", name=name, exact=True)


def tile(page, name):
    return page.locator(".tile", has=page.get_by_role("heading", name=name))


def test_names_with_markup_are_shown_as_text_on_every_page(page, site):
    def assert_plain(*places):
        for place in places:
            expect(page.locator(place)).to_contain_text(MARKUP)
        assert page.locator("img, body script").count() == 0

    page.goto(site.root)
    assert_plain(".batches", ".worker")
    link(page, MARKUP).click()
    assert_plain("h1", ".jobs a", ".settings", ".jobs td:last-child")
    link(page, MARKUP).click()
    assert_plain("h1", ".columns", ".held", ".people h3")
    assert page.title() == f"{MARKUP} · seminarq"


def test_a_batchs_jobs_are_paged(page, site):
    page.goto(site.many)
    numbers = page.locator(".jobs td:first-child")
    for step, first, last in [("Next", 50, 100), ("Last", 100, 120), ("Previous", 50, 100), ("First", 0, 50)]:
        link(page, step).click()
        expect(numbers).to_have_text([str(n) for n in range(first, last)])


def test_failures_are_one_click_from_the_front_page_and_say_why(page, site):
    page.goto(site.root)
    link(page, "60 failed").click()
    expect(page.locator(".jobs .badge")).to_have_text(["failed"] * 50)
    expect(page.locator(".hint")).to_contain_text(f"seminarq retry {site.batches['many'].id}")
    link(page, "Next").click()
    expect(page.locator(".jobs td:first-child")).to_have_text([str(n) for n in range(101, 120, 2)])
    page.locator(".jobs a").first.click()
    expect(page.locator(".verdict")).to_contain_text("ZeroDivisionError: as ordered")


def test_a_job_shows_its_timetable_or_why_there_is_none(page, site):
    batch = site.batches["examples"]
    page.goto(site.examples)
    page.locator(".jobs a").first.click()
    titles = [lecture.title for lecture in batch.instance(0).lectures]
    expect(page.locator(".held strong")).to_have_count(len(titles))
    assert sorted(page.locator(".held strong").all_inner_texts()) == sorted(titles)
    link(page, "Next job").click()
    expect(page.locator(".verdict")).to_contain_text("Incomplete timetable")
    expect(page.locator("main")).to_contain_text(batch.job(1).explanation.limits[0].message)
    link(page, "examples").click()
    expect(page).to_have_url(site.examples)


def test_the_pages_ask_for_nothing_from_elsewhere(page, site):
    asked, complaints = [], []
    page.on("request", lambda request: asked.append(request))
    page.on("console", lambda message: complaints.append(message.text))  # as of a blocked request
    for address in site.all:
        page.goto(address)
    assert {request.url for request in asked} == {f"{site.root}/", f"{site.root}/live.js", *site.all[1:]}
    assert {request.method for request in asked} == {"GET"}
    assert complaints == []


@pytest.mark.parametrize("width", [320, 390, 850])
def test_nothing_sticks_out_of_a_narrow_screen(page, site, width):
    page.set_viewport_size({"width": width, "height": 700})
    for address in site.all:
        page.goto(address)
        wider = "nodes => nodes.filter(node => node.scrollWidth > node.clientWidth).map(n => n.className)"
        assert page.locator("html, .card, .time, .scroll:has(.jobs)").evaluate_all(wider) == [], address


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_all_text_stands_out_from_its_ground(page, site, scheme):
    page.emulate_media(color_scheme=scheme)
    for address in site.all:
        page.goto(address)
        ratios = page.evaluate(CONTRASTS)
        assert min(ratios if scheme == "dark" else [1 / ratio for ratio in ratios]) >= 4.5, address


def test_batches_are_paged_with_those_at_work_first(page, stage, url):
    client = stage.client(url)
    client.submit(generate("flow", 8), name="old, but waiting")
    for number in range(20):
        client.submit(generate("flow", 8), name=f"batch {number}").cancel()
    page.goto(stage.monitor(url).url)
    names = page.locator(".batch .name a")
    expect(names).to_have_text(["old, but waiting", *(f"batch {n}" for n in range(19, 4, -1))])
    link(page, "Next").click()
    expect(names).to_have_text(["old, but waiting", *(f"batch {n}" for n in range(4, -1, -1))])


def test_the_page_follows_the_cluster_without_a_reload(page, stage, gate):
    server = stage.server()
    monitor = stage.monitor(server.url)
    page.goto(monitor.url)
    page.evaluate("window.neverReloaded = true")
    expect(page.locator("main")).to_contain_text("None yet")

    stage.client(server.url).submit(
        [*(generate("flow", 8, seed) for seed in range(3)), gate.job], name=MARKUP
    )
    expect(page.locator(".verdict")).to_contain_text("No worker is alive", **SOON)
    expect(tile(page, "Backlog")).to_contain_text("4 waiting", **SOON)

    stage.worker(server.url, lease=None)
    expect(page.locator(".batch")).to_contain_text("3 of 4", **SOON)
    expect(page.locator(".batch .time")).to_contain_text("left", **SOON)
    expect(tile(page, "Processes")).to_contain_text("1 of 1 busy", **SOON)
    expect(tile(page, "Throughput").locator("b")).to_have_text(re.compile(r"^[1-9]"), **SOON)
    link(page, MARKUP).focus()
    gate.open()
    expect(page.locator(".batch .badge")).to_have_text("finished", **SOON)
    expect(link(page, MARKUP)).to_be_focused()

    server.kill()
    expect(page.locator(".verdict")).to_contain_text("Cannot reach Redis", **SOON)
    server.start()
    expect(tile(page, "Solved")).to_contain_text("4 jobs", **SOON)
    expect(page.get_by_role("status")).to_be_hidden()
    monitor.signal_all(signal.SIGKILL)
    expect(page.get_by_role("status")).to_be_visible(**SOON)
    assert page.evaluate("window.neverReloaded")
