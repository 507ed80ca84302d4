"""How jobs with rules, optional lectures and lectures without a lecturer are stored, sent and read back."""

import dataclasses
from contextlib import closing

import msgspec
import pytest

from producer import Job
from scheduler_core import Placement, Result, generate
from scheduler_core.formats import to_msgpack
from scheduler_core.model.entities import Rule
from scheduler_core.model.result import Breakdown, TableCost
from workers.address import parse_url
from workers.ledger.leases import Leases
from workers.ledger.protocol import Completions, JobOutcome
from workers.ledger.store import Store
from workers.settings import WorkerSettings

PLAIN = generate("flow", 4)
WISHFUL = dataclasses.replace(PLAIN, rules=(Rule("same_room", each="lecturer", weight=1),))


def tickets(server, namespace):
    """The jobs of each open ticket."""
    return sorted(
        msgspec.json.decode(ticket)["jobs"] for ticket in server.admin.hvals(f"{namespace}:tickets")
    )


@pytest.mark.parametrize(
    ("job", "versions"),
    [
        (Job(PLAIN, baseline=[Placement("a", "b", "c", "d")]), [1, 1]),
        (Job(PLAIN, baseline=[Placement("a", None, "c", "d")]), [1, 2]),
        (Job(WISHFUL), [2]),
    ],
)
def test_only_what_an_earlier_worker_would_misread_has_a_version_that_it_refuses(
    stage, server, url, namespace, job, versions
):
    stage.client(url).submit(job)
    stored = server.admin.hvals(f"{namespace}:payloads")
    assert sorted(msgspec.msgpack.decode(payload)[0] for payload in stored) == versions


def test_a_job_with_rules_has_a_ticket_of_its_own_also_when_retried(stage, server, url, namespace):
    batch = stage.client(url).submit([PLAIN, PLAIN, WISHFUL, WISHFUL, *[PLAIN] * 12])
    assert tickets(server, namespace)[:4] == [[0, 1], [2], [3], [4, 5, 6, 7]]
    batch.cancel()
    batch.retry()
    assert tickets(server, namespace)[1:] == [[2], [3]]


def test_so_has_each_point_of_a_sweep_over_rules(stage, server, url, namespace):
    stage.client(url).sweep(WISHFUL, {"seed": range(16)})
    assert tickets(server, namespace) == [[index] for index in range(16)]


def test_a_job_carries_every_field_of_its_stored_result(stage, url):
    batch = stage.client(url).submit(PLAIN)
    result = Result(
        name=PLAIN.name,
        status="feasible",
        schedule=(Placement("posters", None, "hall", "noon"),),
        dropped=("spare",),
        breakdown=Breakdown(tables=(TableCost(table="drop_cost", cost=3),)),
    )
    with closing(Store(parse_url(url))) as store:
        (ticket,) = map(int, store.redis.hkeys(store.key("tickets")))
        leases = Leases(store, WorkerSettings(), "test/1")
        leases.claim(ticket)
        leases.commit(ticket, Completions([JobOutcome(0, "feasible")], [to_msgpack(result)]))
    assert batch.job(0).to_dict().items() >= result.to_dict().items()
