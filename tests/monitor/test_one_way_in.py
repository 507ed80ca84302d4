"""The commands, the client and HTTP make the same job of the same input."""

import json
import sys

import pytest

from producer.cli.terminal import Exit
from producer.client import batch_id_for
from producer.declared_options import options_of
from producer.request import Queueing, Solving
from scheduler_core.errors import InputError
from scheduler_core.formats.options import Reading
from tests.formats.programme_samples import event, not_in_utf8, programme
from tests.formats.samples import saved
from tests.support.commands import seminarq
from tests.support.web import description_of, fetch

READERS = ("solve", "check", "convert", "run", "submit", "sweep")


@pytest.fixture
def odd(tmp_path):
    """A programme with odd minutes, and a baseline whose starts are none of its slots."""
    events = event(1, "10:00", "00:47") + event(2, "11:00", "00:30", people=["A. L."])
    rows = [
        {"lecture": lecture, "lecturer": "Ada", "room": "A", "slot": f"2027-03-01T{start}"}
        for lecture, start in (("1", "10:33"), ("2", "10:02"))
    ]
    plan = saved(tmp_path / "plan.json", json.dumps({"status": "feasible", "schedule": rows}))
    return programme(tmp_path, events), plan


def stored(client, batch):
    """The digests of a job's instance and baseline, and its spec, byte for byte."""
    store = client._store
    inputs, spec = store.read(*(("HGET", store.key("batch", batch, part), 0) for part in ("inputs", "specs")))
    return (*inputs.split()[:2], spec)


def test_every_way_in_gives_the_same_job(odd, served, served_url, ada, namespace):
    source, plan = odd
    flags = [source, "--baseline", plan, "--same-person", "A. L.=Ada", "--seed", 3, "--time-limit", 20]
    keywords = {"baseline": plan, "same_person": {"A. L.": "Ada"}, "seed": 3, "time_limit": 20}
    fields = keywords | {"same_person": "A. L.=Ada"}
    queue = {"SEMINARQ_REDIS_URL": served_url}

    seminarq("run", *flags, "--workers", 0, "--key", namespace, "--redis", served_url)
    plain = [
        batch_id_for(namespace),
        seminarq("submit", *flags, **queue).stdout.strip(),
        served.submit(source, **keywords).id,
        ada.upload(source, **fields).json["id"],
    ]
    sweeps = [
        seminarq("sweep", *flags, "--vary", "seed=3", **queue).stdout.strip(),
        served.sweep(source, {"seed": [3]}, **keywords).id,
        ada.upload(source, vary="seed=3", **fields).json["id"],
    ]

    assert len({stored(served, batch) for batch in plain}) == 1
    assert len({stored(served, batch) for batch in sweeps}) == 1
    assert stored(served, plain[0])[:2] == stored(served, sweeps[0])[:2]
    assert {served.batch(batch).status().name for batch in plain} == {"Camp"}
    assert {served.batch(batch).status().name for batch in sweeps} == {"Camp by seed"}
    results = [job.to_dict() for batch in plain + sweeps for job in served.batch(batch).results()]
    results.append(json.loads(seminarq("solve", *flags, "--json").stdout))
    assert len(results) == 8
    for result in results:
        assert {row["slot"][-5:] for row in result["schedule"]} == {"10:33", "10:02"}
        assert result["moves"] == []


def test_each_option_is_a_flag_and_a_parameter(site, ada):
    form = fetch(f"{site.url}/plan", **ada.headers).text
    assert {form.count(f'name="{option.name}"') for option in options_of(Reading)} == {1}
    operation = description_of(site.url)["paths"]["/batches"]["post"]
    parameters = {parameter["name"] for parameter in operation["parameters"]}
    for group, commands in ((Reading, READERS), (Solving, ["solve", *READERS[3:]]), (Queueing, READERS[3:])):
        names = {option.name for option in options_of(group)}
        assert names <= parameters
        for command in commands:
            words = seminarq(command, "--help").stdout.split()
            assert {f"--{name.replace('_', '-')}" for name in names} <= set(words)


WITH_MORE_OPTIONS = """
import json
from typing import Annotated
from msgspec import Meta
from scheduler_core.formats import options

class Reading(options.Reading, frozen=True, kw_only=True):
    tint: Annotated[str | None, Meta(description="Text.")] = None
    odd_mark: Annotated[tuple[str, ...], Meta(description="Texts.")] = ()
    loud: Annotated[bool, Meta(description="A switch.")] = False

options.Reading = Reading

import click
from producer.cli import file_commands, options as flags, queue_commands
from producer.declared_options import given_in
from producer.web import parameters

commands = [*vars(file_commands).values(), *vars(queue_commands).values()]
commands = [one for one in commands if isinstance(one, click.Command)]
echo = click.command()(flags.reading(lambda reading: given_in(reading)))
query = [("tint", "red"), ("odd_mark", "a"), ("odd_mark", "b"), ("loud", "true")]
print(json.dumps([
    [one.name for one in commands if any("--odd-mark" in flag.opts for flag in one.params)],
    echo("--tint red --odd-mark a --odd-mark b --loud".split(), standalone_mode=False),
    given_in(parameters.read(parameters.Submitting, query).reading),
]))
"""


def test_a_new_field_of_reading_needs_no_other_edit():
    commands, *given = json.loads(seminarq(program=(sys.executable, "-c", WITH_MORE_OPTIONS)).stdout)
    assert set(commands) == set(READERS)
    assert given == [{"tint": "red", "odd_mark": ["a", "b"], "loud": True}] * 2


def test_strict_refuses_an_assumption_on_every_way_in(tmp_path, served, served_url, ada):
    source = not_in_utf8(tmp_path / "event.ics")
    guess = "not UTF-8, so read as Windows-1252"
    more = {
        "convert": [tmp_path / "out.json"],
        "run": ["--workers", 0, "--redis", served_url],
        "sweep": ["--vary", "seed=1"],
    }
    for command in READERS:
        arguments = [command, source, *more.get(command, []), "--strict"]
        done = seminarq(*arguments, expect=Exit.BAD_INPUT, SEMINARQ_REDIS_URL=served_url)
        assert f"error: {source}: {guess}" in done.stderr
    with pytest.raises(InputError, match=guess):
        served.submit(source, strict=True)
    refused = ada.upload(source, strict="true")
    assert refused.status == 422
    assert guess in refused.json["mistakes"][0]["cause"]
    assert ada.upload(source).status == 201
