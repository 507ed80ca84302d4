"""A report says only what was tried: on the page, in the terminal and in the tables."""

import csv
import dataclasses
import html
import json
import math
import re
import shlex
from itertools import permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from producer import Job
from producer.outputs.points import Point, Ranking, Sample, is_order_proven
from scheduler_core import generate, read_instance, solve
from scheduler_core.model.notes import Note
from tests.support.commands import EXAMPLES, ROOT, seminarq
from tests.support.rigged import NEVER, ordered
from tests.support.waiting import until

SCHOOL = read_instance(EXAMPLES / "spring-school.json")


def words(page):
    """What a reader sees."""
    return " ".join(html.unescape(re.sub(r"(?s)<(style|title)>.*?</\1>|<[^>]*>", " ", page)).split())


def findings(page):
    return [html.unescape(line) for line in re.findall("<p><strong>(.*?)</strong>", page)]


class Results:
    def __init__(self, url, folder):
        self._url, self._folder = url, folder

    def __call__(self, batch, *flags, expect=0):
        return seminarq("results", batch.id, *flags, "--redis", self._url, expect=expect)

    def page(self, batch, expect=0):
        self(batch, "--out", path := self._folder / "report.html", expect=expect)
        return path.read_text("utf-8")

    def table(self, batch, expect=0):
        self(batch, "--out", path := self._folder / "table.csv", expect=expect)
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))

    def groups(self, batch, names, expect=0):
        done = self(batch, "--group-by", names, "--json", expect=expect)
        return list(map(json.loads, done.stdout.splitlines())), done.stderr


@pytest.fixture
def results(served_url, tmp_path):
    return Results(served_url, tmp_path)


def finished(batch):
    batch.wait(60)
    return batch


def test_nothing_is_claimed_of_a_value_that_was_not_tried(served, results):
    said = findings(results.page(finished(served.sweep(SCHOOL, {"rooms": [2, 4]}))))
    assert said == [
        "With rooms = 2 (hall and room-101), it is proven that there is no timetable.",
        "With rooms = 4 (hall, room-101, lab and room-204), a timetable with every lecture was found.",
        "No value of rooms between 2 and 4 was tried.",
    ]
    assert "\n".join(said) in (ROOT / "docs/reports.md").read_text("utf-8")


def test_no_level_cost_is_claimed_beyond_the_last_value(served, results):
    page = results.page(finished(served.sweep(SCHOOL, {"max_parallel": [2, 3]})))
    assert findings(page) == ["All values of max_parallel that gave a timetable have the same least cost, 1."]


def test_the_rooms_that_were_kept_are_named_on_the_page_and_in_the_terminal(served, results):
    batch = finished(served.sweep(SCHOOL, {"rooms": [2, 3], "max_parallel": [2, 3]}))
    for text in (words(results.page(batch)), results(batch).stderr, results.groups(batch, "rooms")[1]):
        assert "rooms = 2 keeps hall and room-101; rooms = 3 adds lab." in text
        assert "Another choice of as many may do better" in text


def test_a_value_that_all_jobs_share_is_stated_with_the_findings_that_rest_on_it(served, results):
    page = results.page(finished(served.sweep(SCHOOL, {"lecturers.max_lectures": [2], "rooms": [3, 4]})))
    assert "Every job here has lecturers.max_lectures = 2." in words(page)


def test_rooms_as_a_label_or_a_generators_argument_keeps_nothing(served, results):
    labelled = served.submit([Job(SCHOOL, parameters={"rooms": count}) for count in (1, 2)])
    for batch in (labelled, served.sweep("fit", {"size": [6], "rooms": [2, 3]})):
        assert "keeps" not in words(results.page(finished(batch))) + results(batch).stderr


def test_the_readmes_sweep_shows_what_the_readme_says(served, served_url, results):
    readme = (ROOT / "README.md").read_text("utf-8")
    path, *flags = shlex.split(re.search("^seminarq sweep (.*)", readme, re.MULTILINE)[1])
    batch = served.batch(seminarq("sweep", ROOT / path, *flags, "--redis", served_url).stdout.split()[0])
    assert "can do without both its hall and its lab, but not with one lecture at a time" in readme
    for row in results.table(batch):
        assert row["status"] == ("infeasible" if row["max_parallel"] == "1" else "optimal")
    assert "hall+lab" in {job.parameters["without.rooms"] for job in batch.jobs()}


def test_a_timetable_that_leaves_lectures_out_is_not_called_whole(served, results):
    lectures = [replace(lecture, drop_cost=100) for lecture in SCHOOL.lectures]
    batch = finished(served.sweep(dataclasses.replace(SCHOOL, lectures=lectures), {"max_parallel": [1, 2]}))
    page = results.page(batch)
    assert "With max_parallel = 1, each timetable found leaves lectures out." in findings(page)
    assert "Lectures are left out in 1 of 2 timetables (6 lectures)." in words(page)
    assert re.search('class="caveat"[^>]*>6 left out<', page)
    groups, notes = results.groups(batch, "max_parallel")
    assert [group["with_dropped"] for group in groups] == [1, 0]
    assert "Lectures are left out in 1 timetable" in notes


def test_a_batch_whose_submitting_broke_off_is_called_incomplete(served, results, namespace):
    def breaking():
        yield from [generate("flow", 4)] * 300
        raise OSError("the disk went away")

    with pytest.raises(OSError, match="disk"):
        served.submit(breaking(), key=namespace)
    batch = finished(served.batch("last"))
    sentence = f"The batch is incomplete: submitting stopped after {batch.status().total} jobs."
    assert sentence in words(results.page(batch, expect=1))
    assert sentence in results.groups(batch, "status", expect=1)[1]


def test_a_job_that_never_ran_is_not_said_to_have_found_nothing(stage, url, tmp_path):
    results, batch = Results(url, tmp_path), stage.client(url).sweep(SCHOOL, {"max_parallel": [1, 2, 3]})
    batch.cancel(0)
    page = results.page(batch, expect=1)
    assert findings(page) == ["With max_parallel = 1, 2 or 3, there is no result."]
    groups, notes = results.groups(batch, "name", expect=1)
    assert (groups[0]["cancelled"], groups[0]["unfinished"]) == (1, 2)
    for text in (words(page), notes):
        assert "There is no final result for 3 of 3 jobs: 2 unfinished, 1 cancelled." in text


def test_a_proof_is_not_denied_because_another_job_with_that_value_failed(served, results):
    courses = read_instance(EXAMPLES / "two-courses.json")
    batch = finished(served.sweep(courses, {"slots": [3, 4], "method": ["flow", "auto"]}))
    assert [job.status or job.state for job in batch.jobs()] == ["failed", "infeasible"] * 2
    said = findings(results.page(batch, expect=1))[0]
    assert said.endswith("some jobs prove that there is no timetable, and the others have no answer.")


def test_a_mean_is_called_one_and_says_over_what(served, results):
    batch = finished(served.sweep("fit", {"size": [10, 20], "seed": range(3)}))
    text = words(results.page(batch))
    assert "Mean cost by size Each cost is a mean over seed (3 values)" in text
    assert "ean" not in words(results.page(finished(served.sweep("fit", {"size": [10, 20]}))))


def test_means_of_different_jobs_are_marked_and_not_joined(served, results):
    overbooked = read_instance(EXAMPLES / "overbooked.json")
    jobs = {(1, 0): SCHOOL, (1, 1): SCHOOL, (2, 0): SCHOOL, (2, 1): overbooked, (3, 0): SCHOOL}
    jobs |= {(3, 1): SCHOOL, (4, 2): SCHOOL, (4, 3): SCHOOL}
    batch = finished(served.submit(Job(one, parameters={"k": k, "seed": s}) for (k, s), one in jobs.items()))
    page = results.page(batch)
    assert re.findall('<text class="caveat"[^>]*>(.*?)<', page) == ["1 of 2 jobs", "a mean over other values"]
    assert 'class="trend"' not in page
    assert "In 1 group only some jobs have a timetable" in results.groups(batch, "k")[1]


def test_a_stopped_job_shows_its_best_everywhere(served, results):
    held = ordered("hold", until=NEVER, solved=True)
    batch = served.submit([SCHOOL, held])
    try:
        until(lambda: batch.job(0).status and batch.job(1).best, what="a result and a best so far")
    finally:
        batch.cancel()
    page = results.page(batch, expect=1)
    assert "For 1 job without a final result, the cost is the best so far." in words(page)
    assert "hold cancelled best so far 0 -1" in words(page)
    assert ">-1 to 0<" in page
    assert re.search(r"cancelled, best so far +0 +-1", results(batch, expect=1).stdout)
    rows = results.table(batch, expect=1)
    cells = [(row["objective"], row["best_objective"], row["best_bound"]) for row in rows]
    assert cells == [("1", "", ""), ("", "0", "-1")]


@pytest.mark.parametrize("names", ["xxxx", "xxyy"])
@pytest.mark.parametrize("labels", [[], ["year"], ["seed"], list("abcde")], ids="+".join)
def test_instances_that_share_a_name_are_never_merged(served, results, names, labels):
    instances = [dataclasses.replace(generate("graded", 8, n), name=name) for n, name in enumerate(names)]
    jobs = [Job(one, parameters=dict.fromkeys(labels, n % 2)) for n, one in enumerate(instances)]
    batch = finished(served.submit(jobs))
    page = results.page(batch)
    drawn = re.findall(r"cost (\S+) \(optimal\)", page)
    assert sorted(drawn) == sorted(str(solve(one).objective) for one in instances)
    assert "mean" not in words(page).lower()
    assert "Jobs that share a name are in one group" in results.groups(batch, "name")[1]


def test_the_tables_keep_their_released_columns_in_their_places(served, results):
    batch = finished(served.sweep(SCHOOL, {"max_parallel": [2, 3]}))
    assert ",".join(results.table(batch)[0]).startswith(
        "job,name,max_parallel,state,status,objective,bound,gap,gap_per_lecture,seconds,method,bound_method,"
        "worker,attempts,cached,reason,dropped,unmet_wishes,"
    )
    assert ",".join(results.groups(batch, "max_parallel")[0][0]).startswith(
        "max_parallel,jobs,optimal,feasible,infeasible,unknown,failed,min_objective,max_objective,"
        "mean_objective,mean_bound,mean_gap,mean_gap_per_lecture,mean_seconds,"
    )


def test_unproven_costs_are_ranges_with_no_line_shade_or_winner(served, results):
    square, rooms = generate("square", 13), [7, 9, 11, 13]
    batch = finished(served.sweep(square, {"rooms": rooms}, method="cycles"))
    jobs = list(batch.jobs())
    assert jobs[0].objective < jobs[-1].objective, "more rooms seem to cost more, which cannot be"
    page = results.page(batch)
    assert re.findall(r">(\d+ to \d+)<", page) == [f"{job.bound} to {job.objective}" for job in jobs]
    assert (page.count('class="range"'), page.count('class="trend"')) == (4, 0)
    assert findings(page) == [
        "The bounds do not single out a cheapest among the values of rooms that gave a timetable."
    ]
    assert "The cost of 4 jobs is not proven least" in results.groups(batch, "rooms")[1]

    page = results.page(
        finished(served.sweep(square, {"rooms": rooms, "max_parallel": [4, 6]}, method="cycles"))
    )
    assert re.findall('<td class="(.*?)" style="--heat: (.*?)"', page) == [("ranked", "0.0")] * 8


def test_proven_differences_are_drawn_and_named(served, results):
    page = results.page(finished(served.sweep(SCHOOL, {"rooms": [3, 4]})))
    assert page.count('class="trend"') == 1
    assert "none costs less than rooms = 4 (hall, room-101, lab and room-204), at 1." in findings(page)[0]


def test_costs_at_different_prices_have_no_winner(served, results):
    page = results.page(finished(served.sweep(SCHOOL, {"mismatch_cost": [1, 2]})))
    assert findings(page) == []
    assert "Costs under different values of mismatch_cost are counted at different prices." in words(page)


def test_the_cost_of_a_replan_has_no_winner_since_moves_come_first(served, results):
    page = results.page(finished(served.sweep(SCHOOL, {"rooms": [3, 4]}, baseline=solve(SCHOOL))))
    assert findings(page) == []
    assert "With a baseline the fewest moves come first" in words(page)


def test_what_a_reader_assumed_is_shown_once(served, results):
    note = Note(kind="assumption", code="encoding", message="read as <Windows-1252>", source="talks.csv")
    page = results.page(finished(served.sweep(SCHOOL.with_notes([note]), {"max_parallel": [2, 3]})))
    assert words(page).count("talks.csv: read as <Windows-1252>") == 1


def point(bound, cost):
    made = Point(expected=1)
    made.add(
        Sample(0, "", {}, "optimal" if bound == cost else "feasible", cost, bound, 0, False, False, None)
    )
    return made


@given(st.lists(st.tuples(st.integers(-3, 6), st.integers(0, 3)), min_size=2, max_size=5))
def test_shades_frames_and_lines_hold_wherever_in_their_ranges_the_optima_lie(ranges):
    points = [point(bound, bound + gap) for bound, gap in ranges]
    ranking = Ranking(points)
    for one, other in permutations(points, 2):
        optima = list(product(range(one.bound, one.cost + 1), range(other.bound, other.cost + 1)))
        orders = {(ours > theirs) - (ours < theirs) for ours, theirs in optima}
        assert is_order_proven(one, other) == (len(orders) == 1)
        assert ranking.heat(one) <= ranking.heat(other) or orders == {1}
        assert not (ranking.is_lowest(one) and 1 in orders)


def test_a_range_is_rounded_outwards():
    assert point(9.996, 10.001).label == "9.99 to 10.01"
    assert point(-math.inf, -0.12345).label == "≤ -0.123"
