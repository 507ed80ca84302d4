"""What a click does is what the page showed, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from scheduler_core import generate
from scheduler_core.formats import read_result
from tests.browser.test_planning import SOON, button, download, drop
from tests.browser.test_status_page import link
from tests.support.commands import EXAMPLES
from tests.support.nginx import KINDS, NAME, Nginx
from tests.support.web import TOKENS, Api, serve

pytestmark = pytest.mark.browser


def sign_in(page):
    page.get_by_label("Token").fill(TOKENS["ada"])
    button(page, "Sign in").click()


def test_delete_on_the_last_batch_takes_the_one_that_was_opened(page, stage, url):
    ada = Api(site := serve(stage, url).url, "ada")
    opened = ada.submit(generate("flow", 8)).json["id"]
    page.goto(f"{site}/batches/last")
    link(page, "Sign in").click()
    sign_in(page)
    page.get_by_text("Delete", exact=True).click()
    newer = ada.submit(generate("flow", 9)).json["id"]
    for _ in range(2):  # the second refresh begins once the first is swapped in
        with page.expect_request(re.compile("/batches/"), **SOON):
            pass
    button(page, "Delete the batch and its results").click()
    expect(page).to_have_url(f"{site}/plan")
    assert [ada("GET", f"/batches/{batch}").status for batch in (opened, newer)] == [404, 200]


@pytest.mark.parametrize("width", [320, 1200])
def test_a_second_click_on_stop_does_nothing_and_the_batch_is_not_green(page, stage, url, width):
    ada = Api(site := serve(stage, url).url, "ada")
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(f"{site}/sign-in?token={TOKENS['ada']}")
    for rest in ("/jobs/0", ""):
        batch = f"/batches/{ada.submit(generate('flow', 8)).json['id']}"
        page.goto(site + batch + rest)
        stop = page.get_by_role("button", name="Stop").first
        box = stop.bounding_box()
        with page.expect_navigation():
            stop.click()
        expect(stop).to_be_disabled()
        under = "([x, y]) => document.elementFromPoint(x, y).closest('a, summary, button:enabled')"
        assert page.evaluate(under, [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]) is None
    expect(badge := page.locator("h1 .badge")).to_have_text("cancelled")
    red, green, blue = map(int, re.findall(r"\d+", badge.evaluate("node => getComputedStyle(node).color")))
    assert green <= max(red, blue)


def test_a_report_that_was_opened_in_an_outage_appears_once_redis_is_back(page, stage):
    server = stage.server()
    batch = stage.client(server.url).submit(generate("flow", 8), name="spring")
    site = stage.monitor(server.url).url
    server.kill()
    page.goto(f"{site}/batches/{batch.id}/report")
    expect(page.locator(".verdict")).to_contain_text("Cannot reach Redis")
    server.start()
    expect(page.locator("h1")).to_have_text("spring", **SOON)


@pytest.mark.parametrize("kind", KINDS)
def test_it_all_works_behind_nginx_under_a_name_of_its_own(
    chromium, stage, served_url, installed, tmp_path, kind
):
    monitor = serve(stage, served_url, "--private", "--allowed-hosts", NAME)
    proxy = Nginx(stage, installed("nginx"), tmp_path, kind, monitor.url)
    # Under a name that is not localhost, and without TLS, a browser sends no Sec-Fetch-Site.
    flags = [f"--host-resolver-rules=MAP {NAME} 127.0.0.1, MAP * ~NOTFOUND", "--no-proxy-server"]
    browser = chromium.browser_type.launch(executable_path=installed("chromium"), args=flags)
    stage.callback(browser.close)
    page = browser.new_page(ignore_https_errors=True)
    page.goto(f"{proxy.url}/?page=1")
    sign_in(page)
    expect(page).to_have_url(f"{proxy.url}/?page=1")
    link(page, "Plan an event").first.click()
    page.wait_for_url("**/plan")
    drop(page, EXAMPLES / "training-day.json")
    expect(link(page, "JSON")).to_be_visible(**SOON)
    assert read_result(download(page, link(page, "JSON"), tmp_path)).status == "optimal"
    assert [cookie["path"] for cookie in page.context.cookies()] == [proxy.prefix or "/"]
    button(page, "Sign out").click()
    expect(page.locator("h1")).to_have_text("Sign in")
    assert page.context.cookies() == []
