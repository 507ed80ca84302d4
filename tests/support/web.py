"""Requests to a real monitor."""

import json
import re
from contextlib import closing, suppress
from email.message import Message
from functools import cache
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import psutil
from prometheus_client.parser import text_string_to_metric_families

from scheduler_core import from_dict
from scheduler_core.formats import to_json
from tests.support.commands import SEMINARQ

TOKENS = {"ada": "the-token-of-ada-0123", "bo": "the-token-of-bo-45678"}


class Answer(NamedTuple):
    status: int
    text: str


class Reply(NamedTuple):
    status: int
    headers: Message
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def lines(self):
        return list(map(json.loads, self.body.splitlines()))


def connection_to(url):
    return closing(HTTPConnection(urlsplit(url).netloc, timeout=120))


def send(url, method="GET", body=None, headers=None):
    """It follows no redirect."""
    with connection_to(url) as connection:
        connection.request(method, url.removeprefix(f"http://{urlsplit(url).netloc}"), body, headers or {})
        response = connection.getresponse()
        return Reply(response.status, response.headers, response.read())


def fetch(url, method="GET", **headers):
    reply = send(url, method, headers=headers)
    return Answer(reply.status, reply.body.decode())


def metric(text, name, **labels):
    """The sum of a metric's samples that have these labels."""
    samples = [
        s
        for family in text_string_to_metric_families(text)
        for s in family.samples
        if s.name == f"seminarq_{name}"
    ]
    assert samples, f"there is no metric {name}"
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def serve(stage, url, *flags, prefix=(), **variables):
    """A monitor that knows TOKENS. It has its own `url`."""
    tokens = ",".join(f"{name}:{token}" for name, token in TOKENS.items())
    monitor = stage.process(
        *prefix,
        *SEMINARQ,
        "monitor",
        "--port",
        0,
        *flags,
        SEMINARQ_REDIS_URL=url,
        SEMINARQ_TOKENS=tokens,
        **variables,
    )
    monitor.url = re.search(r"serving (\S+)", monitor.says(" for Redis").output)[1]
    return monitor


def readers_of(monitor):
    def is_reader(process):
        with suppress(psutil.NoSuchProcess):
            return "producer.web.reader_process" in process.cmdline()

    return list(filter(is_reader, monitor.descendants))


def form(parts):
    """The body and headers of a form. A part is text, a path, or a file's name and content."""
    body = b""
    for field, part in parts:
        name, content = (part.name, part.read_bytes()) if isinstance(part, Path) else (None, part)
        name, content = part if isinstance(part, tuple) else (name, content)
        head = f'Content-Disposition: form-data; name="{field}"' + (
            "" if name is None else f'; filename="{name}"'
        )
        content = content if isinstance(content, bytes) else str(content).encode()
        body += f"--between-parts\r\n{head}\r\n\r\n".encode() + content + b"\r\n"
    return body + b"--between-parts--\r\n", {"Content-Type": "multipart/form-data; boundary=between-parts"}


class Api:
    """Calls the API as one user, and holds every answer to the description that the monitor serves."""

    def __init__(self, site, user=None, token=None):
        self.site, token = site, token or TOKENS.get(user)
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def __call__(self, method, path, /, body=None, headers=None, **query):
        url = f"{self.site}/api/v1{path}?{urlencode(query, doseq=True)}"
        reply = send(url, method, body, self.headers | (headers or {}))
        _assert_described(description_of(self.site), method, path, reply)
        return reply

    def submit(self, instance, headers=None, **query):
        headers = {"Content-Type": "application/json", **(headers or {})}
        return self("POST", "/batches", to_json(instance).encode(), headers, **query)

    def upload(self, *files, **fields):
        return self("POST", "/batches", *form([*(("file", file) for file in files), *fields.items()]))

    def results(self, accepted):
        """The jobs of a batch that was accepted, once they are finished."""
        assert accepted.status == 201, accepted.body
        lines = self("GET", f"/batches/{accepted.json['id']}/results", wait="true").lines
        return sorted(lines, key=lambda job: int(job["job"].rpartition("-")[2]))


@cache
def description_of(site):
    """With every object closed, so that a field that is not described is an error."""
    description = send(f"{site}/api/v1/openapi.json").json
    for schema in description["components"]["schemas"].values():
        if "properties" in schema:
            schema["additionalProperties"] = False
    return description


def _assert_described(description, method, path, reply):
    from jsonschema import Draft202012Validator

    (operation,) = (
        operations[method.lower()]
        for template, operations in description["paths"].items()
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", template), path)
    )
    kind = reply.headers.get_content_type()
    schema = operation["responses"][str(reply.status)]["content"][kind]["schema"]
    if kind.startswith("application/json") and schema.get("format") != "binary":
        validator = Draft202012Validator({**schema, "components": description["components"]})
        for document in [reply.json] if kind == "application/json" else reply.lines[:20]:
            validator.validate(document)


def congress(talks):
    """An event in 30 rooms with every talk fixed, so that it is quick to solve and slow to draw."""
    hours = [f"2027-03-{1 + n // 10:02}T{8 + n % 10:02}:00" for n in range(talks // 30 + 1)]
    return from_dict(
        {
            "name": "congress",
            "timezone": "Europe/Berlin",
            "slots": [{"id": hour, "start": hour, "end": hour[:-2] + "45"} for hour in hours],
            "rooms": [{"id": f"room {n}"} for n in range(30)],
            "lecturers": [{"id": f"speaker {n}"} for n in range(talks)],
            "lectures": [
                {
                    "id": f"talk {n}",
                    "lecturers": [f"speaker {n}"],
                    "slots": [hours[n // 30]],
                    "rooms": [f"room {n % 30}"],
                }
                for n in range(talks)
            ],
        }
    )
