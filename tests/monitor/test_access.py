"""Tokens, owners and signed-in browsers."""

import pytest

from scheduler_core import generate
from tests.support.commands import seminarq
from tests.support.web import TOKENS, Api, connection_to, fetch, send, serve

CHANGES = [("POST", "/cancel"), ("POST", "/retry"), ("DELETE", "")]


def signed_in(site, user):
    return {"Cookie": send(f"{site}/sign-in?token={TOKENS[user]}").headers["Set-Cookie"].partition(";")[0]}


@pytest.mark.parametrize("token", [None, "wrong", "ada", "é"])
def test_a_change_needs_a_known_token(site, token):
    reply = Api(site.url, token=token).submit(generate("flow", 8))
    assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_a_stranger_is_refused_before_the_body_is_read(site):
    with connection_to(site.url) as connection:
        connection.request("POST", "/api/v1/batches", None, {"Content-Length": 1000})
        assert connection.getresponse().status == 401


@pytest.mark.parametrize(("method", "action"), CHANGES)
def test_only_the_owner_changes_a_batch(site, ada, bo, served, method, action):
    own = f"/batches/{ada.submit(generate('flow', 8)).json['id']}"
    from_python = f"/batches/{served.submit(generate('flow', 8)).id}"
    assert Api(site.url)("GET", own).status == 200
    assert Api(site.url)(method, own + action).status == 401
    assert "its owner, 'ada'" in bo(method, own + action).json["error"]
    assert ada(method, from_python + action).status == 403
    assert ada(method, own + action).status == 200


@pytest.mark.slow
def test_last_is_ones_own_and_never_destroys_anothers(stage, url):
    site = serve(stage, url).url
    ada, bo = Api(site, "ada"), Api(site, "bo")
    own, other = (user.submit(generate("flow", 8)).json["id"] for user in (ada, bo))
    assert Api(site)("GET", "/batches/last").json["id"] == other
    assert ada("DELETE", "/batches/last").json["id"] == own
    assert ada("DELETE", "/batches/last").status == 403


@pytest.mark.slow
def test_a_private_monitor_shows_strangers_only_its_metrics_and_health(stage, url):
    stage.client(url).submit(generate("flow", 8), name="secret plans")
    site = serve(stage, url, "--private").url
    pages = ["", "batches/last", "batches/last/report", "batches/last/jobs/0"]
    routes = [f"api/v1/batches{rest}" for rest in ("", "/last", "/last/results", "/last/jobs/0")]
    for path in pages + routes:
        status, text = fetch(f"{site}/{path}")
        assert (status, "secret plans" in text) == (401, False), path
        assert fetch(f"{site}/{path}", **Api(site, "bo").headers).status == 200
        assert fetch(f"{site}/{path}", **signed_in(site, "bo")).status == 200
    assert fetch(f"{site}/batches/b123").status == 401
    assert {fetch(f"{site}/{path}").status for path in ("metrics", "healthz", "readyz", "live.js")} == {200}


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({"Sec-Fetch-Site": "same-origin"}, True),
        ({"Sec-Fetch-Site": "same-site"}, False),
        ({"Sec-Fetch-Site": "cross-site", "Origin": "OWN"}, False),
        ({"Origin": "OWN"}, True),
        ({"Origin": "http://127.0.0.1:1"}, False),
        ({"Origin": "null"}, False),
        ({}, False),
    ],
)
def test_a_cookie_changes_things_only_from_the_monitors_own_pages(site, ada, headers, allowed):
    headers = signed_in(site.url, "ada") | {
        name: text.replace("OWN", site.url) for name, text in headers.items()
    }
    assert Api(site.url).submit(generate("flow", 8), headers).status == (201 if allowed else 403)
    batch = f"/batches/{ada.submit(generate('flow', 8)).json['id']}"
    assert send(f"{site.url}{batch}/forget", "POST", headers=headers).status == (303 if allowed else 403)
    assert ada("GET", batch).status == (404 if allowed else 200)


def test_no_token_reaches_the_log_a_page_or_a_cookie(site, ada):
    link = send(f"{site.url}/sign-in?token={TOKENS['ada']}", headers={"X-Forwarded-Proto": "https"})
    cookie = link.headers["Set-Cookie"]
    assert all(flag in cookie for flag in ("HttpOnly", "SameSite=lax", "Secure"))
    mistyped = TOKENS["ada"][:-1]
    refusal = send(f"{site.url}/sign-in?token={mistyped}")
    assert (refusal.status, refusal.headers["Set-Cookie"]) == (401, None)
    shown = [cookie, refusal.body.decode(), ada("GET", "/batches", token=TOKENS["ada"]).body.decode()]
    assert mistyped not in "".join([*shown, site.says("/sign-in: 401").output])


@pytest.mark.parametrize(
    ("tokens", "words"),
    [
        ("s3cret", "entry 1 is not name:token"),
        ("ada:s3cret,bo:", "entry 2 is not name:token"),
        ("ada:s3cret bo:s3cret", "entry 2 has the token of another name"),
        ("", "--private needs tokens"),
    ],
)
def test_bad_tokens_stop_the_monitor_without_being_shown(url, tokens, words):
    said = seminarq("monitor", "--private", "--redis", url, expect=2, SEMINARQ_TOKENS=tokens).stderr
    assert (words in said, "s3cret" in said) == (True, False)
