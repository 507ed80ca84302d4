"""A sweep's report, in Chromium."""

import dataclasses

import pytest

from scheduler_core import read_instance
from tests.support.commands import EXAMPLES, seminarq

pytestmark = pytest.mark.browser
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def report(page, served, served_url, tmp_path):
    def opened(vary):
        school = dataclasses.replace(read_instance(EXAMPLES / "spring-school.json"), name=MARKUP)
        batch = served.sweep(school, vary, name=MARKUP)
        seminarq(
            "results", batch.id, "--wait", "--out", path := tmp_path / "report.html", "--redis", served_url
        )
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert requests == [path.as_uri()]
        assert page.locator("h1").inner_text() == MARKUP
        return list(batch.jobs())

    return opened


def test_one_axis_is_a_line_with_infeasible_points_tied_to_their_reasons(report, page):
    jobs = report({"rooms": range(1, 5)})
    impossible = [job for job in jobs if job.status == "infeasible"]
    assert 0 < len(impossible) < len(jobs)
    assert page.locator(".chart circle").count() == len(jobs) - len(impossible)
    assert page.locator(".chart .none").count() == len(impossible)
    page.locator(".chart a").first.click()
    assert impossible[0].explanation.message in page.locator(":target").inner_text()


def test_two_axes_are_a_heat_map_that_frames_the_lowest_cost(report, page):
    jobs = report({"rooms": range(1, 5), "max_parallel": range(1, 4)})
    costs = [job.objective for job in jobs if job.schedule]
    assert page.locator(".map tbody td").count() == 12
    assert page.locator(".map td.none").count() == 12 - len(costs)
    assert page.locator(".map td.best").all_inner_texts() == [str(min(costs))] * costs.count(min(costs))
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
