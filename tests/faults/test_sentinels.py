"""One Sentinel of three is wrong, and a submission that fails says what it left behind."""

import json
import re
import signal
import subprocess
from contextlib import suppress

import pytest
import redis

from producer import UnreachableError
from scheduler_core import generate
from scheduler_core.formats import to_dict
from tests.support.commands import EXAMPLES
from tests.support.servers import free_port
from tests.support.stage import assert_whole
from tests.support.waiting import until

pytestmark = pytest.mark.faults

SMALL = [generate("flow", 8, seed) for seed in range(3)]
SCHOOL = EXAMPLES / "spring-school.json"


class Site:
    """A master and its replica. Its Sentinels do not hear each other, so each keeps the view it is given."""

    def __init__(self, stage, binary):
        self._stage, self._binary = stage, binary
        self.master = self.server()
        self.replica = self.server(f"replicaof 127.0.0.1 {self.master.port}")
        until(lambda: self.master.admin.info("replication").get("slave0", {}).get("state") == "online")

    def server(self, *settings):
        users = [
            "user watcher on nopass +@all -publish ~* &*",
            "user powerless on nopass +ping +info +subscribe +multi +exec &*",
        ]
        return self._stage.server("repl-diskless-sync-delay 0", *users, *settings, binary=self._binary)

    def sentinel(self, port, *settings, name="main", user="watcher"):
        watching = [
            f"sentinel monitor {name} 127.0.0.1 {port} 2",
            f"sentinel auth-user {name} {user}",
            f"sentinel auth-pass {name} any",
        ]
        return self._stage.server(*watching, *settings, binary=self._binary, sentinel=True)

    def sound_sentinel(self, **options):
        sentinel = self.sentinel(self.master.port, "sentinel config-epoch main 5", **options)
        until(lambda: any(replica["runid"] for replica in sentinel.admin.sentinel_slaves("main")))
        return sentinel

    def alias(self):
        """The port of a relay to the master."""
        return int(self._stage.link(self.master).url.rpartition(":")[2])


@pytest.fixture
def site(stage, installed):
    return Site(stage, installed("redis-server"))


def url_of(*sentinels):
    return f"sentinel://{','.join(f'127.0.0.1:{sentinel.port}' for sentinel in sentinels)}/main"


def start_failover(sentinel):
    def is_accepted():
        with suppress(redis.ResponseError):  # it has only just met the replica
            return sentinel.admin.execute_command("SENTINEL", "FAILOVER", "main")
        return False

    until(is_accepted)


def names_a_dead_server(site):
    return site.sentinel(free_port())


def names_a_replica(site):
    return site.sentinel(site.replica.port)


def names_a_former_master(site):
    return site.sentinel(site.server().port)


def watches_another_site_with_more_failovers(site):
    return site.sentinel(site.server().port, "sentinel config-epoch main 9")


def knows_another_address(site):
    return site.sentinel(site.alias(), "sentinel config-epoch main 9")


def knows_no_such_master(site):
    return site.sentinel(site.master.port, name="other")


def is_stuck_in_a_failover(site):
    sentinel = site.sound_sentinel(user="powerless")
    start_failover(sentinel)
    until(lambda: "promoted" in sentinel.admin.sentinel_slaves("main")[0]["flags"])
    return sentinel


def is_frozen(site):
    sentinel = site.sound_sentinel()
    sentinel.process.send_signal(signal.SIGSTOP)
    return sentinel


@pytest.mark.parametrize(
    "wrong_sentinel",
    [
        names_a_dead_server,
        names_a_replica,
        names_a_former_master,
        watches_another_site_with_more_failovers,
        knows_another_address,
        knows_no_such_master,
        is_stuck_in_a_failover,
        is_frozen,
    ],
)
def test_one_wrong_sentinel_neither_blocks_nor_fools_a_producer_or_a_worker(stage, site, wrong_sentinel):
    first, second, wrong = site.sound_sentinel(), site.sound_sentinel(), wrong_sentinel(site)
    url = url_of(wrong, first, second)
    batches = [
        stage.client(order, patience=0).submit(SMALL, cache=False)
        for order in (url, url_of(first, second, wrong))
    ]
    # Celery finds the master by itself, and a message sent elsewhere would only be made up for later.
    assert sum(map(site.master.admin.llen, site.master.admin.keys("seminarq:queue*"))) == 6
    stage.worker(url)
    for batch in batches:
        assert {job.state for job in assert_whole(batch, site.master, seconds=30)} == {"done"}


def test_two_addresses_of_one_master_count_together(stage, site):
    aliased = site.sentinel(site.alias())
    until(lambda: aliased.admin.sentinel_master("main")["runid"])
    url = url_of(watches_another_site_with_more_failovers(site), site.sound_sentinel(), aliased)
    batch = stage.client(url, patience=0).submit(SMALL)
    assert site.master.admin.exists(f"seminarq:batch:{batch.id}")


def test_a_write_is_not_confirmed_once_a_single_sentinel_has_promoted_the_replica(stage, site):
    sentinels = [site.sound_sentinel() for _ in range(3)]
    client = stage.client(url_of(*sentinels), patience=0)
    start_failover(sentinels[2])
    until(lambda: site.replica.admin.info("replication")["role"] == "master")
    with pytest.raises(UnreachableError, match="is failing over"):
        client.submit(SMALL)
    until(lambda: sentinels[2].admin.sentinel_master("main")["port"] == site.replica.port)
    with pytest.raises(UnreachableError, match="is failing over"):
        client.submit(SMALL)


def test_a_planned_failover_beside_a_stale_sentinel_loses_no_accepted_batch(stage, site):
    leader, follower = (site.sound_sentinel(user="default") for _ in range(2))  # these two hear each other
    client = stage.client(url := url_of(names_a_former_master(site), follower, leader))
    accepted = [client.submit(SMALL[0]).id]
    start_failover(leader)
    while follower.admin.sentinel_master("main")["port"] != site.replica.port:
        accepted.append(client.submit(SMALL[0]).id)
    stage.worker(url)
    assert client.submit(SMALL).wait(60).done == 3
    assert set(accepted) < {status.id for status in stage.client(site.replica.url).batches(10_000)}


def test_a_producer_leaves_a_deposed_master_that_one_sentinel_still_names(stage, site):
    sentinels = [site.sound_sentinel() for _ in range(3)]
    client = stage.client(url_of(*sentinels), patience=30)
    site.replica.admin.replicaof("NO", "ONE")
    for sentinel in sentinels[1:]:
        sentinel.admin.sentinel_remove("main")
        sentinel.admin.sentinel_monitor("main", "127.0.0.1", site.replica.port, 2)
    batch = client.submit(SMALL)
    assert site.replica.admin.hget(f"seminarq:batch:{batch.id}", "total") == b"3"


def test_one_sentinel_of_three_is_believed_only_while_the_master_has_its_replicas(stage, site):
    sentinels = [site.sound_sentinel() for _ in range(3)]
    for sentinel in sentinels[1:]:
        sentinel.kill()
    client = stage.client(url_of(*sentinels), patience=0)
    assert client.submit(SMALL).status().total == 3
    site.replica.admin.replicaof("NO", "ONE")
    with pytest.raises(UnreachableError, match="only 1 of 3 Sentinels"):
        client.submit(SMALL)


def test_a_submission_that_cannot_be_confirmed_names_its_batch_and_its_key_completes_it(stage, site):
    sentinel = site.sound_sentinel()
    client = stage.client(url_of(sentinel), patience=0)
    sentinel.kill()
    with pytest.raises(UnreachableError, match=r"3 may not have been stored.*submit again") as raised:
        client.submit(SMALL, key="spring")
    (stored,) = client.batches()
    assert f"batch {stored.id}" in str(raised.value)
    sentinel.start()
    assert client.submit(SMALL, key="spring").id == stored.id
    assert [status.total for status in client.batches()] == [3]


def test_a_submit_that_is_interrupted_while_it_tries_again_names_its_batch(stage, site):
    sentinel = site.sound_sentinel()
    submit = stage.seminarq("submit", "-", stdin=subprocess.PIPE, SEMINARQ_REDIS_URL=url_of(sentinel))
    until(lambda: "cmdstat_get" in site.master.admin.info("commandstats"))  # it has connected
    sentinel.kill()
    submit.popen.stdin.write(json.dumps(to_dict(SMALL[0])).encode())
    submit.popen.stdin.close()
    submit.says("trying again").popen.send_signal(signal.SIGINT)
    assert submit.wait() == 130
    (stored,) = stage.client(site.master.url).batches()
    assert f"batch {stored.id} broke off" in submit.output


def test_a_wait_that_is_interrupted_names_the_queued_batch_also_with_json(stage, url):
    submit = stage.seminarq("submit", SCHOOL, "--wait", "--json", SEMINARQ_REDIS_URL=url)
    submit.says("no worker is alive").popen.send_signal(signal.SIGINT)
    assert submit.wait() == 130
    named = re.search(r"seminarq wait (\w+)", submit.output)
    assert stage.client(url).batch(named[1]).status().queued == 1
