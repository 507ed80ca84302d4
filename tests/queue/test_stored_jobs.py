"""Jobs that an earlier release left in Redis open whole, and the unfinished ones are solved."""

from pathlib import Path

from scheduler_core import check
from tests.support.dumps import load

DUMPS = Path(__file__).parents[1] / "fixtures/ledger"


def outcomes(batch):
    return [(job.name, job.state, job.status, job.objective) for job in batch.jobs()]


def test_version_1(stage):
    server = stage.server()
    load(server.admin, DUMPS / "version-1.jsonl")
    client = stage.client(server.url)
    batches = {status.name: client.batch(status.id) for status in client.batches()}

    assert outcomes(batches["finished"]) == [
        ("conference", "done", "optimal", 0),
        ("overbooked", "done", "infeasible", None),
        ("training-day", "done", "optimal", -5),
    ]
    first, second, _ = batches["finished"].jobs()
    assert first.parameters == {"year": 2027}
    assert check(batches["finished"].instance(0), first).valid
    assert second.explanation.lectures == ("groups", "rings", "fields", "modules", "galois")
    assert "auto" in batches["failed"].job(0).error
    states = {name: batch.job(0).state for name, batch in batches.items()}
    assert (states["running"], states["sweep"], states["cancelled"]) == ("running", "queued", "cancelled")

    assert batches["cancelled"].retry() == 1
    stage.worker(server.url)
    for batch in batches.values():
        batch.wait(60)
    assert outcomes(batches["running"]) == [("evening-course", "done", "optimal", 765)]
    assert outcomes(batches["cancelled"]) == [("three-campuses", "done", "optimal", 60)]
    assert [(job.parameters, job.objective) for job in batches["sweep"].jobs()] == [
        ({"rooms": 1}, None),
        ({"rooms": 4}, 1),
    ]
    assert outcomes(batches["generated"]) == [(f"square-5-{n}", "done", "optimal", 0) for n in (0, 1)]
    replanned = batches["replan"].job(0)
    assert (replanned.objective, len(replanned.moves)) == (3, 2)
