"""What a request may hold, and how it is refused."""

import json

import pytest

from scheduler_core import generate, read_instance
from scheduler_core.formats import to_dict, write_instance
from tests.formats.programme_samples import event, programme
from tests.support.commands import EXAMPLES, seminarq
from tests.support.web import Api, connection_to, fetch, form, metric, serve

SCHOOL = EXAMPLES / "spring-school.json"
TWO_FILES = form([("file", SCHOOL)] * 2)
LINES = {"Content-Type": "application/jsonl"}


def lines(count):
    return [json.dumps(to_dict(generate("flow", 13, seed % 7))) for seed in range(count)]


def test_files_of_several_formats_make_one_batch(ada, served, tmp_path):
    instance = read_instance(SCHOOL)
    paths = [tmp_path / f"school.{kind}" for kind in ("json", "jsonl", "yaml", "xlsx", "ods", "msgpack")]
    for path in paths:
        write_instance(instance, path)
    accepted = ada.upload(*paths, paths[0])
    assert accepted.json["total"] == 7
    assert [served.batch(accepted.json["id"]).instance(n) for n in range(7)] == [instance] * 7


def test_csv_files_together_are_one_instance(ada, served):
    folder = EXAMPLES / "seminar-series"
    accepted = ada.upload(*folder.iterdir())
    assert served.batch(accepted.json["id"]).instance(0) == read_instance(folder)


def test_mistakes_are_those_that_the_command_reports(ada, served_url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    document = json.loads(SCHOOL.read_text())
    document["rooms"][0]["capacity"], document["lectures"][1]["lecturers"] = "many", ["nobody"]
    contents = {
        "my event.json": json.dumps(document),
        "more.jsonl": f"{lines(1)[0]}\n{{",
        "notes.doc": "hello",
    }
    for name, text in contents.items():
        (tmp_path / name).write_text(text)
    said = seminarq("submit", *contents, expect=2, SEMINARQ_REDIS_URL=served_url).stderr.splitlines()
    reply = ada.upload(*(tmp_path / name for name in contents))
    mistakes = [": ".join(filter(None, mistake.values())) for mistake in reply.json["mistakes"]]
    assert (reply.status, len(mistakes)) == (422, 4)
    assert [f"error: {mistake}" for mistake in mistakes] == [
        line for line in said if line.startswith("error")
    ][:4]


@pytest.mark.slow
@pytest.mark.parametrize("good", [3, 1_500])
def test_with_a_late_mistake_no_batch_is_kept(stage, url, good):
    api = Api(serve(stage, url).url, "ada")
    reply = api("POST", "/batches", "\n".join([*lines(good), "{}", lines(1)[0], "[1"]), LINES)
    assert reply.status == 422
    assert {one["source"] for one in reply.json["mistakes"]} == {
        f"request.jsonl, line {good + n}" for n in (1, 3)
    }
    assert api("GET", "/batches").json["total"] == 0
    assert metric(fetch(f"{api.site}/metrics").text, "jobs_queued") == 0


def test_endless_mistakes_are_cut_short(ada):
    reply = ada("POST", "/batches", "{}\n" * 100_000, LINES)
    assert (len(reply.json["mistakes"]), "more than 1,000 mistakes" in reply.json["error"]) == (1_000, True)


def test_a_baseline_is_a_file_or_a_job(ada):
    (job,) = ada.results(ada.upload(SCHOOL))
    document = json.loads(SCHOOL.read_text())
    gone_lecture = document["lectures"].pop()["id"]
    changed = ("school.json", json.dumps(document).encode())
    workbook = ("plan.xlsx", ada("GET", "/batches/last/jobs/0", format="xlsx").body)
    for baseline in (job["job"], workbook):
        (again,) = ada.results(ada.upload(changed, baseline=baseline))
        assert [move["lecture"] for move in again["moves"]] == [gone_lecture]
    other = ada.submit(generate("flow", 8), baseline=job["job"])
    assert (other.status, "another event's" in other.json["mistakes"][0]["cause"]) == (422, True)


def test_a_programme_is_read_with_its_options_and_written_again_without_loss(ada, tmp_path):
    # Ada is in two rooms at once.
    source = programme(tmp_path, event(1, abstract="Kept") + event(2, "11:00", people=["Bo"]), event(3))
    shared = ada.upload(source, baseline=source, shared="Ada")
    assert "3 " in shared.json["understood"][0]
    assert ada.results(shared)[0]["moves"] == []
    mended = ada.upload(source, keep_published="true")
    assert "clash" in " ".join(mended.json["notes"] + mended.json["understood"])
    assert len(ada.results(mended)[0]["moves"]) == 1

    route = "/batches/last/jobs/0/programme"
    (again := tmp_path / "again.xml").write_bytes(ada("POST", route, *form([("file", source)])).body)
    assert "<abstract>Kept</abstract>" in again.read_text()
    assert seminarq("check", again).stdout.startswith("valid")
    refused = ada("POST", route, *form([("file", SCHOOL)])).json["mistakes"]
    assert refused == [{"source": SCHOOL.name, "place": "", "cause": "is no published programme"}]
    assert Api(ada.site)("POST", route, *form([("file", source)])).status == 401


def test_headers_of_ones_own_can_be_explained(ada):
    sheets = {path.name: path.read_bytes() for path in (EXAMPLES / "summer-school").iterdir()}
    sheets["lectures.csv"] = sheets["lectures.csv"].replace(b"lecturers", b"Wer", 1)
    assert ada.upload(*sheets.items(), column="Wer").status == 422
    accepted = ada.upload(*sheets.items(), column="Wer=lecturers\r\n", time_limit=1)
    assert (accepted.status, accepted.json["notes"]) == (201, [])
    assert ada("DELETE", "/batches/last").status == 200


def test_text_never_names_a_file_on_the_server(ada, tmp_path):
    ada.results(ada.upload(SCHOOL))
    (result := tmp_path / "plan.json").write_bytes(ada("GET", "/batches/last/jobs/0", format="json").body)
    assert ada.upload(str(SCHOOL)).status == 400
    assert ada.upload(SCHOOL, baseline=str(result)).status == 422
    assert ada("POST", "/batches", generator=str(SCHOOL), vary="seed=1").status == 400


@pytest.mark.slow
def test_a_files_name_leads_nowhere_and_nothing_is_left_on_disk(stage, url, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    api, client = Api(serve(stage, url, TMPDIR=scratch).url, "ada"), stage.client(url)
    nameless = json.dumps(to_dict(generate("flow", 8)) | {"name": None}).encode()
    names = [
        "../../../up.json",
        f"{tmp_path}/root.json",
        "C:\\\\Users\\\\Ada\\\\Été 2027.json",
        "é" * 300 + ".json",
    ]
    batch = client.batch(api.upload(*((name, nameless) for name in names)).json["id"])
    assert [job.name[:8] for job in batch.jobs()] == ["up", "root", "Été 2027", "é" * 8]
    refused = api.upload(*((name, nameless) for name in ("-", "..", "a\0b")))
    assert [mistake["source"] for mistake in refused.json["mistakes"]] == ["-", "upload", "a_b"]
    assert list(tmp_path.rglob("*")) == [scratch]


@pytest.mark.parametrize(
    ("body", "headers", "status", "words"),
    [
        (None, {}, 400, "holds no instance"),
        (b"", {"Content-Type": "application/json"}, 400, "holds no instance"),
        (b"{}", {"Content-Type": "application/x-www-form-urlencoded"}, 415, "must be application/json"),
        (b"junk", {"Content-Type": "multipart/form-data; boundary=x"}, 400, "form cannot be read"),
        (b"junk", {"Content-Type": "multipart/form-data"}, 400, "form cannot be read"),
        (TWO_FILES[0][:-30], TWO_FILES[1], 400, "ends before"),
        (*form([("instance", ("a.json", b"{}"))]), 400, "as `file` or `baseline`"),
        (*form([("file", ("a.json", b"{}"))] * 501), 400, "Too many files"),
        (*form([("file", ("a.xlsx", b"PK\3\4"))]), 422, "1 mistake"),
        (*form([("file", SCHOOL), ("file", SCHOOL), ("vary", "seed=1,2")]), 422, "1 mistake"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_that_is_no_use_is_refused_in_words(ada, body, headers, status, words):
    reply = ada("POST", "/batches", body, headers)
    assert (reply.status, words in reply.json["error"]) == (status, True)


@pytest.mark.slow
def test_too_large_a_body_is_refused_before_it_is_read(stage, url):
    api = Api(serve(stage, url, "--max-upload", 1).url, "ada")
    with connection_to(api.site) as connection:
        connection.request(
            "POST", "/api/v1/batches", None, api.headers | LINES | {"Content-Length": 2**20 + 1}
        )
        assert connection.getresponse().status == 413
    unannounced = api("POST", "/batches", iter([b" " * 2**16] * 17), LINES)
    assert (unannounced.status, "limit of 1 MB" in unannounced.json["error"]) == (413, True)
