"""How an upload was read: who may see it, how long it is kept, and what a correction leaves as it was."""

import asyncio
import html
import re
from urllib.parse import urlencode, urljoin

import pytest

from producer.web.advice import without_flags
from producer.web.corrections import corrected
from producer.web.kept import MAX_OF_AN_OWNER, MAX_UPLOAD_BYTES, Attempt, KeptUploads
from producer.web.parameters import Submitting, read
from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.mapping import flag
from tests.support.sheet_uploads import EVENT, ROOMS, SLOTS, TALKS, doodle
from tests.support.web import fetch, form, send
from workers.ledger.notes import read_reading
from workers.ledger.records import read_specs

GONE = "does not have that file"


def upload(user, files=EVENT, query="", **fields):
    body, headers = form([*(("file", file) for file in files.items()), *fields.items()])
    return send(f"{user.site}/plan{query}", "POST", body, headers | user.headers)


def correct(user, name, *fields):
    headers = {"Content-Type": "application/x-www-form-urlencoded"} | user.headers
    return send(f"{user.site}/readings/{name}/plan", "POST", urlencode(fields), headers)


def batch_of(reply):
    assert reply.status == 303, reply.body
    return re.search(r"batches/(\w+)/jobs/0", reply.headers["Location"])[1]


def name_of(refused):
    assert refused.status == 422
    return re.search(r"readings/(\w+)/plan", refused.body.decode())[1]


def page(user, path):
    return fetch(urljoin(user.site, path), **user.headers)


def option(text, end):
    (value,) = [one for one in map(html.unescape, re.findall(r'value="(.*?)"', text)) if one.endswith(end)]
    return value


def test_only_its_sender_sees_or_corrects_it(site, ada, bo):
    batch, refused = batch_of(upload(ada)), name_of(upload(ada, {"talks.csv": TALKS}))
    for name, status in ((batch, 200), (refused, 422)):
        assert page(ada, f"readings/{name}").status == status
        assert fetch(f"{site.url}/readings/{name}").status == 401
        assert send(f"{site.url}/readings/{name}/plan", "POST").status == 401
        assert (page(bo, f"readings/{name}").status, correct(bo, name).status) == (404, 404)
    has_link = ["readings/" in page(user, f"batches/{batch}/jobs/0").text for user in (ada, bo)]
    assert has_link == [True, False]


def test_it_goes_with_its_batch_and_the_page_says_so(ada):
    batch = batch_of(upload(ada))
    ada("DELETE", f"/batches/{batch}")
    assert GONE in page(ada, f"readings/{batch}").text
    assert GONE in correct(ada, batch).body.decode()


def test_too_large_an_upload_is_planned_and_not_kept(ada):
    batch = batch_of(upload(ada, EVENT | {"notes.csv": "\n" * MAX_UPLOAD_BYTES}))
    assert "does not have the file" in page(ada, f"batches/{batch}/jobs/0").text
    assert GONE in page(ada, f"readings/{batch}").text


@pytest.mark.parametrize("kind", ["job", "file"])
def test_a_correction_keeps_the_baseline_and_the_other_options(ada, served, kind):
    first = batch_of(upload(ada))
    served.batch(first).wait()
    result = ada("GET", f"/batches/{first}/jobs/0", format="json").body
    baseline = {"query": f"?baseline={first}-0"} if kind == "job" else {"baseline": ("plan.json", result)}
    name = name_of(upload(ada, strict="true", time_limit=7, name="Spring", **baseline))
    fields = [
        ("column", "talks!Waitlisted=left_out"),
        ("column", "talks!Email=notes"),
        ("minutes:", "30"),
        ("same_person", "Ada Lind (Moor Institute)=Ada Lind"),
    ]
    batch = served.batch(batch_of(correct(ada, name, *fields)))
    (job,) = batch.results(60)
    assert [move.before.lecturer for move in job.moves] == ["Ada Lind (Moor Institute)"]
    (spec,) = read_specs(served._store, batch.id, [0])
    assert (batch.status().name, spec.options.time_limit) == ("Spring", 7)
    assert read_reading(served._store, batch.id)["strict"] is True


def test_a_sheet_is_left_out_without_the_column_of_its_name(ada, served):
    files = EVENT | {"talks.csv": "Title,Speakers\nFerns,Ada\n", "speakers.csv": "name,available\nAda,Mon\n"}
    batch = batch_of(upload(ada, files))
    choice = option(page(ada, f"readings/{batch}").text, "speakers=notes")
    instance = served.batch(batch_of(correct(ada, batch, ("column", choice)))).instance(0)
    assert (instance.lectures[0].lecturers, instance.lecturers[0].available) == (("Ada",), None)


def test_one_name_with_two_ids_is_offered_as_one_person(ada, served):
    talks = "Title,Speaker names,Speaker IDs\nFerns,Ada,A1\nMoss,Ada,B2\n"
    batch = batch_of(upload(ada, EVENT | {"talks.csv": talks}))
    choice = option(page(ada, f"readings/{batch}").text, "=Ada")
    instance = served.batch(batch_of(correct(ada, batch, ("same_person", choice)))).instance(0)
    assert [person.id for person in instance.lecturers] == ["Ada"]


def test_a_slip_in_a_name_is_offered_where_it_is_a_mistake(ada):
    people = {"lecturers.csv": "name\nAda Lind\n", "talks.csv": "Title,Speaker\nFerns,Ada Lindd\n"}
    refused = upload(ada, EVENT | people)
    choice = option(refused.body.decode(), "=Ada Lind")
    assert correct(ada, name_of(refused), ("same_person", choice)).status == 303


def test_a_bad_correction_is_refused_in_words(ada):
    batch = batch_of(upload(ada))
    for field, words in ((("minutes:", "soon"), "write whole minutes"), (("column", "Type=kind"), "unknown")):
        reply = correct(ada, batch, field)
        assert reply.status in (400, 422)
        assert words in reply.body.decode()


def test_what_has_no_sheets_is_refused_as_before(ada):
    for files in ({"event.json": "{}"}, {"event.xlsx": "no workbook"}):
        reply = upload(ada, files)
        assert (reply.status, b"readings/" in reply.body, b'"card mistakes"' in reply.body) == (
            422,
            False,
            True,
        )


def test_a_poll_goes_with_the_csv_files_whatever_these_are_called(ada, served):
    files = {"a.csv": SLOTS, "b.csv": ROOMS, "c.csv": TALKS, "Doodle.xls": doodle(["Cy Roe", "", "OK"])}
    accepted = ada.upload(*files.items()).json
    batch = served.batch(accepted["id"])
    assert (accepted["total"], batch.status().name) == (1, "event")
    assert batch.instance(0).lecturers[-1].available[0] == "mon-1100"


def test_a_type_of_two_lines_is_one_line_of_the_upload_form():
    assert corrected(Reading(), [("minutes:Long\r\ntalk", "45")]).minutes == ("Long talk=45",)


def attempt(size=1):
    return Attempt({"0/event.xlsx": bytes(size)}, None, read(Submitting, []))


def test_whoever_holds_most_makes_room():
    async def keep_many():
        kept = KeptUploads(max_bytes=100_000)
        kept.keep("bo", "bo", attempt())
        for number in range(MAX_OF_AN_OWNER + 1):
            kept.keep(str(number), "ada", attempt())
        assert [kept.has(name, "ada") for name in ("0", "1")] == [False, True]
        for name in ("large", "larger"):
            kept.keep(name, "ada", attempt(60_000))
        assert [kept.has("large", "ada"), kept.has("larger", "ada"), kept.has("bo", "bo")] == [
            False,
            True,
            True,
        ]

    asyncio.run(keep_many())


def test_it_goes_when_its_time_is_up_though_nobody_asks():
    async def keep_and_wait():
        (kept := KeptUploads(seconds=0.01)).keep("one", "ada", attempt())
        assert kept.get("one", "ada") == attempt()
        async with asyncio.timeout(30):
            while kept.has("one", "ada"):
                await asyncio.sleep(0.01)

    asyncio.run(keep_and_wait())


@pytest.mark.parametrize(
    ("pairs", "persons"),
    [
        (["A=B", "B=C"], {"A": "C", "B": "C"}),
        (["B=C", "A=B"], {"A": "C", "B": "C"}),
        (["A=B", "a=C"], {"a": "C"}),
        (["A=B", "B=A"], {"A": "B", "B": "B"}),
    ],
)
def test_each_name_leads_straight_to_its_person(pairs, persons):
    assert corrected(Reading(), [("same_person", pair) for pair in pairs]).persons == persons


@pytest.mark.parametrize(
    ("advice", "words"),
    [
        (
            f"{flag('Talks!Wait list', 'left_out')} leaves them out",
            "choosing “left out” for 'Wait list' leaves them out",
        ),
        ("or add " + flag("Ada's = Bo's", "notes") + ";", "or choose “not used” for \"Ada's = Bo's\";"),
        (f"say so as in {flag('Salles', 'rooms')}", "say so by choosing “rooms” for 'Salles'"),
        ("--same-person Ada makes them one", "joining those called 'Ada' makes them one"),
        ("--minutes 30 gives one to all", "entering 30 minutes gives one to all"),
        ("unknown room '--column '", "unknown room '--column '"),
    ],
)
def test_advice_names_controls_in_place_of_flags(advice, words):
    assert without_flags(advice) == words
