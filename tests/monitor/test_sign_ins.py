"""Wrong tokens, and the beginning and end of a browser's sign-in."""

import re
from html import unescape
from urllib.parse import urljoin, urlsplit

import pytest

from scheduler_core import generate
from tests.support.web import TOKENS, Api, fetch, send, serve

OWN_PAGE = {"Sec-Fetch-Site": "same-origin"}
FORM = OWN_PAGE | {"Content-Type": "application/x-www-form-urlencoded"}
LAST = [f"batches/last{rest}" for rest in ("", "/report", "/jobs/0")]
LAST += [f"api/v1/batches/last{rest}" for rest in ("", "/results", "/jobs/0", "/jobs/0/file?format=csv")]


def sign_in(site, user="ada"):
    return send(f"{site}/sign-in?token={TOKENS[user]}").headers["Set-Cookie"].split(";")[0].split("=")[1]


def with_cookie(site, value):
    return {"Cookie": f"seminarq-{urlsplit(site).port}={value}"}


def status_of(site, cookie):
    return fetch(f"{site}/plan", **with_cookie(site, cookie)).status


def sign_out(site, cookie):
    return send(f"{site}/sign-out", "POST", headers=with_cookie(site, cookie) | OWN_PAGE)


@pytest.mark.parametrize("token", ["wrong", ""])
def test_a_wrong_token_is_refused_wherever_a_stranger_may_read(site, ada, token):
    batch = ada.submit(generate("flow", 8), name="ada's own").json["id"]
    others = [
        "",
        "plan",
        "sign-in",
        "templates/series.xlsx",
        "api/v1/batches",
        "api/v1/openapi.json",
        "nothing",
    ]
    for path in [*LAST, *others, f"batches/{batch}"]:
        reply = send(f"{site.url}/{path}", headers={"Authorization": f"Bearer {token}"})
        assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, "Bearer"), path
        assert batch not in reply.body.decode() or batch in path
    for path in ("metrics", "healthz", "readyz"):
        assert fetch(f"{site.url}/{path}", Authorization=f"Bearer {token}").status == 200


def test_a_stale_cookie_is_not_handed_anothers_last(site, ada, bo):
    ada.results(ada.submit(generate("flow", 8)))
    ended = sign_in(site.url, "bo")
    assert sign_out(site.url, ended).status == 303
    forged = re.sub(r"^1\.\w", "1.x", sign_in(site.url))
    for cookie in (ended, forged, "0" * 64, "1.é"):
        assert {fetch(f"{site.url}/{path}", **with_cookie(site.url, cookie)).status for path in LAST} == {401}
        status, text = fetch(site.url, **with_cookie(site.url, cookie))
        assert (status, "Sign in" in text, "Sign out" in text) == (200, True, False)


@pytest.mark.slow
def test_a_revoked_token_and_its_cookie_are_refused(stage, url):
    before = serve(stage, url).url
    Api(before, "bo").submit(generate("flow", 8))
    cookie, after = sign_in(before), stage.monitor(url).url
    for headers in (Api(after, "ada").headers, with_cookie(after, cookie)):
        assert {fetch(f"{after}/{path}", **headers).status for path in LAST} == {401}
    # No token can replace the cookie here, so the page must offer to drop it.
    assert 'action="../sign-out"' in fetch(f"{after}/batches/last", **with_cookie(after, cookie)).text
    assert "Max-Age=0" in sign_out(after, cookie).headers["Set-Cookie"]


@pytest.mark.slow
def test_signing_out_ends_that_sign_in_only_on_every_monitor_and_for_good(stage):
    server = stage.server()
    first, second = (serve(stage, server.url) for _ in range(2))
    ended, kept = sign_in(first.url), sign_in(first.url)
    assert status_of(second.url, ended) == 200
    server.admin.zadd("seminarq:signed_out", {"ran out long ago": 1})
    server.admin.config_set("maxmemory", 1)
    assert sign_out(first.url, ended).status == 303
    assert server.admin.zcard("seminarq:signed_out") == 1
    assert {server.admin.ttl(key) for key in server.admin.keys()} == {-1}  # noqa: SIM118

    server.kill()
    refusal = sign_out(first.url, kept)
    assert (refusal.status, refusal.headers["Set-Cookie"]) == (503, None)
    assert b"You are still signed in" in refusal.body
    server.start()
    for site in (first.url, second.url, serve(stage, server.url).url):
        assert (status_of(site, ended), status_of(site, kept)) == (401, 200)
        assert Api(site).submit(generate("flow", 8), with_cookie(site, ended) | OWN_PAGE).status == 401


@pytest.mark.slow
def test_a_sign_in_holds_for_no_other_cluster_and_runs_out(stage, site, served_url, url, installed):
    assert status_of(serve(stage, url).url, cookie := sign_in(site.url)) == 401
    later = serve(stage, served_url, prefix=(installed("faketime"), "-f", "+31d"))
    assert (status_of(site.url, cookie), status_of(later.url, cookie)) == (200, 401)


@pytest.mark.parametrize("page", ["", "batches/last?state=failed&page=2", "plan?baseline=b1-0"])
def test_signing_in_leads_back_to_the_page_even_after_a_wrong_token(site, ada, page):
    ada.submit(generate("flow", 8))
    address = f"{site.url}/{page}"
    text = fetch(address).text
    if link := re.search(r'href="([^"]*)">Sign in', text):
        text = fetch(address := urljoin(address, unescape(link[1]))).text
    for token in ("wrong", TOKENS["ada"]):
        address = urljoin(address, unescape(re.search(r'action="([^"]*)"', text)[1]))
        reply = send(address, "POST", f"token={token}", FORM)
        text = reply.body.decode()
    assert urljoin(address, reply.headers["Location"]) == f"{site.url}/{page}"


@pytest.mark.parametrize(
    "page", ["//elsewhere.test", "http://elsewhere.test", "/../up", "/a/../..", "/%5Cx", "/%0A"]
)
def test_signing_in_leads_nowhere_else(site, page):
    reply = send(f"{site.url}/sign-in?next={page}", "POST", f"token={TOKENS['ada']}", FORM)
    assert reply.headers["Location"] == "./plan"
