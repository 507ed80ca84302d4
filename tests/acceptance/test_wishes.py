"""Rules, wishes and optional lectures, through real workers."""

import dataclasses

from msgspec.structs import replace

from scheduler_core import check, from_dict
from scheduler_core.formats import to_msgpack
from tests.support.stage import total
from tests.support.web import fetch

# Three slots for four lectures, so `spare` is dropped (2). The order puts `part-2` after `part-1`.
# The posters are pinned between them, which breaks the wish once (5).
EVENT = from_dict(
    {
        "name": "one-morning",
        "slots": [{"id": f"t{n}"} for n in range(3)],
        "rooms": [{"id": "hall"}],
        "lecturers": [{"id": "ada"}],
        "lectures": [
            {"id": "part-2"},
            {"id": "part-1"},
            {"id": "posters", "no_lecturer": True, "slots": ["t1"]},
            {"id": "spare", "drop_cost": 2},
        ],
        "rules": [
            {"rule": "order", "lectures": ["part-1", "part-2"]},
            {"rule": "no_gaps", "each": "lecturer", "weight": 5},
        ],
    }
)
BEST = {("part-1", "ada", "hall", "t0"), ("posters", None, "hall", "t1"), ("part-2", "ada", "hall", "t2")}


def test_a_job_comes_back_with_what_is_dropped_and_unmet_also_from_the_cache(served):
    solved, cached = (next(served.submit(EVENT, seed=12).results(120)) for _ in range(2))
    assert (solved.status, solved.objective, set(solved.schedule)) == ("optimal", 7, BEST)
    assert solved.dropped == ("spare",)
    assert [(wish.rule, wish.cost) for wish in solved.breakdown.rules] == [("no_gaps", 5)]
    assert check(EVENT, solved).valid
    assert cached.cached
    assert (cached.schedule, cached.dropped, cached.breakdown) == (
        solved.schedule,
        ("spare",),
        solved.breakdown,
    )


def test_a_baseline_may_have_a_lecture_without_a_lecturer(served):
    (published,) = served.submit(EVENT).results(120)
    lectures = tuple(replace(one, slots=("t2",)) if one.no_lecturer else one for one in EVENT.lectures)
    (job,) = served.submit(dataclasses.replace(EVENT, lectures=lectures), baseline=published).results(120)
    assert {(move.lecture, move.before.lecturer, move.after.slot) for move in job.moves} == {
        ("posters", None, "t2"),
        ("part-2", "ada", "t1"),
    }


def test_the_room_that_is_kept_for_a_result_is_enough(stage, server, url, namespace, served):
    stage.client(url).submit(EVENT)
    served.submit(EVENT).wait(120)
    stored = to_msgpack(served.batch("last").job(0))
    assert len(stored) <= total(server, "reserved_bytes", namespace) <= 4 * len(stored)


def test_the_monitor_shows_such_a_job(stage, served, served_url):
    batch = served.submit(EVENT)
    (job,) = batch.results(120)
    status, text = fetch(f"{stage.monitor(served_url).url}/batches/{batch.id}/jobs/0")
    assert status == 200
    assert all(words in text for words in ("posters", "spare", job.breakdown.rules[0].unmet[0].message))
    assert "None" not in text
