"""What a reader says stays with its job, and changes nothing else about it."""

import json

import pytest

from scheduler_core import generate, read_instance
from scheduler_core.model.notes import Note
from tests.formats.programme_samples import not_in_utf8
from tests.support.commands import seminarq
from tests.support.web import fetch
from workers.ledger.notes import MAX_NOTES

GUESS = "event.ics: not UTF-8, so read as Windows-1252"


@pytest.fixture
def source(tmp_path, namespace):
    return not_in_utf8(tmp_path / "event.ics", f"Café <b>{namespace}")


def guess(message, kind="assumption"):
    return Note(kind=kind, code="test", message=message)


def assumed(document):
    return [note["code"] for note in document["notes"] if note["kind"] == "assumption"]


def test_assumptions_follow_the_timetable_in_the_terminal(source, served_url):
    queue = {"SEMINARQ_REDIS_URL": served_url}
    batch = seminarq("submit", source, **queue).stdout.strip()
    for arguments in (
        ["solve", source],
        ["run", source, "--workers", 0, "--redis", served_url],
        ["results", batch, "--wait"],
    ):
        timetable, to_check = seminarq(*arguments, **queue).stdout.split("Please check:\n")
        assert "Café" in timetable
        assert to_check.count("\n") == 1
        assert GUESS in to_check
        assert assumed(json.loads(seminarq(*arguments, "--json", **queue).stdout)) == ["encoding"]


def test_only_the_organisers_page_has_them(source, served, served_url, tmp_path):
    out = tmp_path / "page.html"
    for command in (["solve", source], ["results", served.submit(source).id, "--wait"]):
        seminarq(*command, "--out", out, SEMINARQ_REDIS_URL=served_url)
        page = out.read_text()
        assert GUESS in page.split("Please check")[1]
        assert str(tmp_path) not in page
        assert "<b>test-" not in page
        seminarq(*command, "--out", out, "--public", SEMINARQ_REDIS_URL=served_url)
        assert "Please check" not in out.read_text()


def test_an_upload_s_notes_reach_its_results(source, ada):
    (job,) = ada.results(ada.upload(source))
    assert assumed(job) == ["encoding"]


def test_a_monitor_that_never_saw_the_file_shows_them_and_fills_in_the_form(source, served, site, ada):
    batch = served.submit(source, columns={"Titre": "title", "Salle": "room"}, all_terms=True, time_limit=300)
    batch.wait()
    pages = [fetch(f"{site.url}/batches/{batch.id}{more}", **ada.headers).text for more in ("", "/jobs/0")]
    for page in pages:
        before, after = page.split("Please check")
        assert "Read:</strong> event.ics: 1 slot" in before
        assert GUESS in after
    assert ">Titre=title\nSalle=room</textarea>" in pages[1]
    assert 'name="all_terms" value="true" checked' in pages[1]
    assert 'name="strict" value="true">' in pages[1]
    assert 'value="300" selected' in pages[1]


def test_a_cached_result_has_the_notes_of_its_own_job(source, served):
    instance = read_instance(source)
    variants = (instance, instance.with_notes([]), instance.with_notes([guess("another")]))
    jobs = [next(iter(served.submit(one).results())) for one in variants]
    assert [job.cached for job in jobs] == [False, True, True]
    assert [assumed(job.to_dict()) for job in jobs] == [["encoding"], [], ["test"]]


def test_a_key_goes_on_with_its_batch_whatever_the_file_is_called(source, stage, url):
    client = stage.client(url)
    batch = client.submit(source, key="again")
    assert client.submit(source.rename(source.with_name("moved.ics")), key="again").id == batch.id
    assert {note.source for note in batch.job(0).notes} == {"event.ics"}


def test_each_job_has_its_own_on_every_page_of_a_batch(stage, url):
    plain = generate("flow", 2)
    batch = stage.client(url).submit(plain.with_notes([guess(str(n))] if n % 2 else []) for n in range(300))
    found = [[note.message for note in job.notes] for job in batch.jobs()]
    assert found == [[str(n)] if n % 2 else [] for n in range(300)]


def test_a_sweep_stores_them_once_and_they_go_with_it(source, stage, server, url, namespace):
    batch = stage.client(url).sweep(source, {"seed": range(200)})
    assert [assumed(job.to_dict()) for job in batch.jobs()] == [["encoding"]] * 200
    key = f"{namespace}:batch:{batch.id}:notes"
    assert set(server.admin.hkeys(key)) == {b"all", b"reading"}
    batch.cancel()
    batch.forget()
    assert not server.admin.exists(key)


def test_a_worker_gets_the_same_job_with_notes_as_without(source, stage, server, url, namespace):
    instance, client = read_instance(source), stage.client(url)
    noted, bare = (client.submit(one).id for one in (instance, instance.with_notes([])))
    for part in ("inputs", "specs"):
        first, second = (server.admin.hget(f"{namespace}:batch:{one}:{part}", 0) for one in (noted, bare))
        assert first
        assert first == second


def test_of_too_many_the_assumptions_are_kept_and_the_rest_counted(stage, url):
    notes = [*(guess(str(n), "warning") for n in range(MAX_NOTES + 9)), guess("last")]
    kept = stage.client(url).submit(generate("flow", 2).with_notes(notes)).job(0).notes
    assert len(kept) == MAX_NOTES
    assert kept[0].message == "last"
    assert kept[-1].message.startswith("11 more notes were not kept")
