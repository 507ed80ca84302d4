from typing import NamedTuple
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from prometheus_client.parser import text_string_to_metric_families

_direct = build_opener(ProxyHandler({}))


class Answer(NamedTuple):
    status: int
    text: str


def fetch(url, method="GET", **headers):
    try:
        response = _direct.open(Request(url, method=method, headers=headers), timeout=20)
    except HTTPError as error:
        response = error
    with response:
        return Answer(response.status, response.read().decode())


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
