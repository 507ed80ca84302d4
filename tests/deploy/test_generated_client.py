"""A client that openapi-python-client makes from the monitor's description."""

import importlib
import json
import sys
from io import BytesIO
from types import SimpleNamespace
from urllib.parse import urljoin

import pytest

from scheduler_core import check, read_instance
from scheduler_core.formats import read_result
from tests.deploy.files import run, tool
from tests.formats.programme_samples import event, programme
from tests.support.commands import EXAMPLES
from tests.support.nginx import Nginx
from tests.support.stage import Stage
from tests.support.web import TOKENS, send, serve

pytestmark = pytest.mark.deploy

SCHOOL = EXAMPLES / "spring-school.json"


@pytest.fixture(scope="module")
def monitor(served_url):
    with Stage() as stage:
        yield serve(stage, served_url, "--private")


@pytest.fixture(scope="module")
def generated(monitor, tmp_path_factory):
    """Its modules, by the last part of their names."""
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_bytes(send(f"{monitor.url}/api/v1/openapi.json").body)
    (folder / "config.yml").write_text("post_hooks: []")
    options = ("--path", "openapi.json", "--config", "config.yml", "--meta", "none")
    said = run(tool("openapi-python-client"), "generate", *options, cwd=folder)
    assert said.count("WARNING") == said.count("Unsupported content type") == 2, said  # bodies of JSON Lines
    operations = [path.stem for path in folder.glob("seminarq_client/api/default/[a-z]*.py")]
    names = ["client", "models", "types", *(f"api.default.{name}" for name in operations)]
    sys.path.insert(0, str(folder))
    yield SimpleNamespace(
        **{name.rpartition(".")[2]: importlib.import_module(f"seminarq_client.{name}") for name in names}
    )
    sys.path.remove(str(folder))


@pytest.fixture(params=["direct", "under a path"])
def client(request, generated, monitor, stage, installed, tmp_path_factory):
    site, options = monitor.url, {}
    if request.param != "direct":
        proxy = Nginx(stage, installed("nginx"), tmp_path_factory.mktemp("nginx"), "shipped", monitor.url)
        site, options = f"https://127.0.0.1:{proxy.port}{proxy.prefix}", {"verify_ssl": proxy.trust()}
    (server,) = send(f"{monitor.url}/api/v1/openapi.json").json["servers"]
    base = urljoin(f"{site}/api/v1/openapi.json", server["url"])
    assert f"{base}/batches" == f"{site}/api/v1/batches"
    with generated.client.AuthenticatedClient(
        base, token=TOKENS["ada"], raise_on_unexpected_status=True, httpx_args={"trust_env": False}, **options
    ) as client:
        yield client


def upload(generated, path):
    return generated.types.File(BytesIO(path.read_bytes()), path.name)


def test_it_uploads_a_file_and_downloads_its_timetable(generated, client, tmp_path):
    body = generated.models.SubmitFilesBody(file=[upload(generated, SCHOOL)], time_limit=20)
    batch = generated.submit.sync(client=client, body=body, name="spring").id
    (line,) = generated.get_results.sync(batch, client=client, wait=True).payload
    job = generated.get_job.sync(batch, 0, client=client)
    assert (job.status, job.objective) == ("optimal", json.loads(line)["objective"])
    for name in ("xlsx", "json", "csv"):
        file = generated.get_file.sync(batch, 0, client=client, format_=generated.models.GetFileFormat(name))
        (path := tmp_path / f"timetable.{name}").write_bytes(file.payload.read())
        instance = read_instance(SCHOOL)
        assert check(instance, read_result(path, instance)).cost == job.objective
    assert generated.get_batch.sync(batch, client=client).name == "spring"
    assert batch in [one.id for one in generated.list_batches.sync(client=client).batches]
    assert generated.forget.sync(batch, client=client).jobs == 1
    assert generated.get_batch.sync(batch, client=client).status == 404


def test_it_sends_an_instance_as_json(generated, client):
    body = generated.models.SeminarqInstance.from_dict(json.loads(SCHOOL.read_text()))
    assert generated.submit.sync(client=client, body=body).total == 1


def test_it_republishes_a_programme(generated, client, tmp_path):
    source = programme(tmp_path, event(1, abstract="Kept"), event(2, "11:00"))
    body = generated.models.SubmitFilesBody(file=[upload(generated, source)])
    batch = generated.submit.sync(client=client, body=body).id
    generated.get_results.sync(batch, client=client, wait=True)
    body = generated.models.RepublishBody(file=upload(generated, source))
    assert b"Kept" in generated.republish.sync(batch, 0, client=client, body=body).payload.read()
