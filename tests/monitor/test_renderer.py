"""Pages, files and reports are rendered once, and only for those who wait."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import anyio
import pytest
from starlette.requests import Request

from producer.web.refusals import RefusedError
from producer.web.renderer import Renderer
from scheduler_core import generate
from tests.support.waiting import until
from tests.support.web import Api, congress, connection_to, fetch, send, serve

PRESENT = Request({"type": "http"}, anyio.sleep_forever)


def renders(monitor):
    return monitor.output.count("rendered ")


@pytest.mark.slow
def test_many_views_render_once_and_abandoned_ones_not_at_all(stage, served, served_url):
    batch = served.submit(congress(900))
    assert batch.wait(120).done
    monitor = serve(stage, served_url, "--log-level", "debug")
    page, file = f"/batches/{batch.id}/jobs/0", f"/api/v1/batches/{batch.id}/jobs/0/file?format=xlsx"
    with ThreadPoolExecutor(45) as browsers:
        paths = [page, file, f"/batches/{batch.id}/report"] * 15
        replies = list(browsers.map(send, [monitor.url + path for path in paths]))
    assert {reply.status for reply in replies} == {200}
    assert (renders(monitor), len({reply.body for reply in replies})) == (3, 3)

    with ExitStack() as browsers:
        for number in range(45):
            browser = browsers.enter_context(connection_to(monitor.url))
            browser.request("GET", f"{file}&lecturer=speaker+{number}")
    until(lambda: monitor.output.count("/file: ") == 15 + 45)
    assert renders(monitor) < 3 + 15
    assert "Traceback" not in monitor.output


def test_what_was_rendered_gives_way_to_a_newer_result(site, served, gate):
    def shown(rest):
        return fetch(f"{site.url}/batches/{batch.id}/{rest}").text

    batch = served.submit(gate.job)
    gate.started()
    assert ("1 running" in shown("report"), 'class="held' in shown("jobs/0")) == (True, False)
    gate.open()
    batch.wait(60)
    assert ("1 optimal" in shown("report"), 'class="held' in shown("jobs/0")) == (True, True)


def test_a_batch_that_is_made_again_under_its_key_shows_its_own_timetable(site, served, namespace):
    for size in (8, 9):
        batch = served.submit(generate("flow", size), key=namespace)
        batch.wait(60)
        rows = Api(site.url)("GET", f"/batches/{batch.id}/jobs/0/file", format="csv").body.splitlines()
        assert len(rows) == 1 + size
        assert f"{size} lectures" in fetch(f"{site.url}/batches/{batch.id}/jobs/0").text
        batch.forget()


def test_only_the_latest_megabytes_are_kept():
    rendered = []

    async def ask():
        renderer = Renderer()
        for key, megabytes in [
            ("a", 30),
            ("b", 30),
            ("a", 30),
            ("c", 30),
            ("huge", 70),
            ("a", 30),
            ("b", 30),
        ]:
            await renderer.get(
                PRESENT, key, lambda k=key, n=megabytes: rendered.append(k) or bytes(n * 2**20)
            )

    anyio.run(ask)
    assert rendered == ["a", "b", "c", "huge", "b"]


def test_beyond_a_hundred_who_wait_the_answer_is_503():
    statuses = []

    async def crowd():
        renderer, refused = Renderer(), anyio.Event()

        async def ask(key):
            try:
                await renderer.get(PRESENT, key, lambda: anyio.from_thread.run(refused.wait) or b"")
                statuses.append(200)
            except RefusedError as error:
                statuses.append(error.refusal.status)
                refused.set()

        async with anyio.create_task_group() as tasks:
            for key in range(101):
                tasks.start_soon(ask, key)

    anyio.run(crowd)
    assert statuses == [503] + [200] * 100
