"""The API's description in OpenAPI 3.1, made from its routes and their types."""

import json
from functools import cache
from typing import Any

import msgspec

from producer.web import api, job_stream
from producer.web.parameters import flat
from producer.web.refusals import Refusal
from producer.web.upload_routes import republish
from producer.web.uploads import BODY_NAMES, MOST_FILES
from scheduler_core.formats.registry import JSON, JSON_LINES, RESULT_FORMATS
from scheduler_core.formats.schema import json_schema
from scheduler_core.model.result import Placement
from scheduler_core.version import VERSION

Schema = dict[str, Any]

_REFERENCE = "#/components/schemas/{name}"
_BINARY = {"type": "string", "format": "binary"}
_REFUSALS = {
    400: "An option or the form is wrong.",
    401: "The token is missing or unknown.",
    403: "The batch is someone else's, or this monitor only reads.",
    404: "There is no such batch or job.",
    408: "The body stopped coming.",
    409: "The job has no result to write, or another request with this key is under way.",
    413: "The body is larger than the monitor's limit, or takes too long to read.",
    415: "The body's type is not one that is read.",
    422: "The input has mistakes, or its key names a different batch.",
    500: "The monitor failed.",
    503: "Redis is away, full or refuses writes; or the monitor is busy or stopping.",
}
_IN_PATH = {
    "batch": {"description": "Its id, or `last`: one's own newest.", "schema": {"type": "string"}},
    "index": {"description": "The job's number, from 0.", "schema": {"type": "integer", "minimum": 0}},
}
_KEY: Schema = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Makes the request safe to repeat: the same owner, key, input and options give one batch.",
    "schema": {"type": "string"},
}


@cache
def description(private: bool) -> Schema:
    """The description. On a `private` monitor, reading needs a token too."""
    paths: dict[str, Schema] = {}
    for operation in api.OPERATIONS:
        described = _operation(operation)
        if operation.method == "GET" and not private:
            described["security"] = [{}, {"token": []}]
        paths.setdefault(operation.path.replace(":job", ""), {})[operation.method.lower()] = described
    return {
        "openapi": "3.1.0",
        "info": {"title": "seminarq", "version": VERSION},
        # Relative, for any proxy's path; and with no slash at its end, as each path starts with one.
        "servers": [{"url": "../v1"}],
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": _instance_schemas() | _answer_schemas(),
        },
    }


def _reference(name: str) -> Schema:
    return {"$ref": _REFERENCE.format(name=name)}


def _operation(operation: api.Operation) -> Schema:
    parameters = [
        {"name": name, "in": "path", "required": True, **described}
        for name, described in _IN_PATH.items()
        if f"{{{name}" in operation.path
    ]
    refusals = {400, 401, 500, 503}
    refusals |= {404} if parameters else set()
    refusals |= {403} if operation.method != "GET" else set()
    refusals |= {409} if "{index" in operation.path else set()
    parameters += [
        {"name": name, "in": "query", "description": schema.pop("description"), "schema": schema}
        | ({"required": True} if name == "format" else {})
        for name, schema in _options(operation).items()
    ]
    described: Schema = {"operationId": operation.endpoint.__name__, "summary": operation.endpoint.__doc__}
    if body := _body(operation):
        refusals |= {408, 409, 413, 415, 422}
        described["requestBody"] = body
    creates = operation.endpoint is api.submit
    responses: Schema = {
        "201" if creates else "200": {"description": "Done.", "content": _answers(operation)}
    }
    if operation.endpoint is api.get_results:
        count = {"description": "How many lines come, if that is known.", "schema": {"type": "integer"}}
        responses["200"]["headers"] = {job_stream.COUNT_HEADER: count}
    for status in sorted(refusals):
        content = {JSON.media_type: {"schema": _reference("Refusal")}}
        responses[str(status)] = {"description": _REFUSALS[status], "content": content}
    return described | {"parameters": parameters + [_KEY] * creates, "responses": responses}


def _answers(operation: api.Operation) -> Schema:
    """A generated client reads every answer as the first type that it knows, so the order matters."""
    as_bytes: Schema = {"application/octet-stream": {"schema": _BINARY}}
    files: Schema = {one.media_type: {"schema": _BINARY} for one in RESULT_FORMATS}
    if operation.answer is None:
        return as_bytes | files
    answer = {"schema": _reference(operation.answer.__name__)}
    if operation.endpoint is api.get_results:
        return as_bytes | {JSON_LINES.media_type: answer}
    if operation.endpoint is api.get_job:
        del files[JSON.media_type]
        job_or_result = {"anyOf": [answer["schema"], _reference("Result")]}
        return {JSON.media_type: {"schema": job_or_result}} | files
    return {JSON.media_type: answer}


def _options(operation: api.Operation) -> dict[str, Schema]:
    """Defaults are only told in words: a generated client would send them, in both the query and the form."""
    _, record = msgspec.json.schema(flat(operation.options))["$defs"].popitem()
    options: dict[str, Schema] = record["properties"]
    for schema in options.values():
        if "anyOf" in schema:  # it may be left out; no query can say null
            schema |= schema.pop("anyOf")[0]
        if (default := schema.pop("default", None)) not in (None, "", [], ()):
            schema["description"] += f" By default {json.dumps(default)}."
    return options


def _body(operation: api.Operation) -> Schema | None:
    if operation.endpoint is republish:
        form = {
            "type": "object",
            "properties": {"file": _BINARY, **_options(operation)},
            "required": ["file"],
        }
        return {"required": True, "content": {"multipart/form-data": {"schema": form}}}
    if operation.endpoint is not api.submit:
        return None
    parts = _options(operation) | {
        "file": {
            "description": "Instances in any format that is read. Several CSV files together are one.",
            "type": "array",
            "items": _BINARY,
            "maxItems": MOST_FILES,
        },
        "baseline": {**_BINARY, "description": "A result or timetable to keep to, or the id of a job."},
    }
    content = {kind: {"schema": _reference("Instance")} for kind in BODY_NAMES}
    content["multipart/form-data"] = {"schema": {"type": "object", "properties": parts}}
    return {"description": "In JSON Lines, each line is an instance.", "content": content}


def _instance_schemas() -> dict[str, Schema]:
    schema = json.loads(json.dumps(json_schema()).replace("#/$defs/", _REFERENCE.format(name="")))
    del schema["$schema"]
    return {**schema.pop("$defs"), "Instance": schema}


def _answer_schemas() -> dict[str, Schema]:
    kinds = {Refusal: None} | {operation.answer: None for operation in api.OPERATIONS if operation.answer}
    schemas: dict[str, Schema] = msgspec.json.schema_components(kinds, ref_template=_REFERENCE)[1]
    # `Result.to_dict` adds the version, and names the parts of a placement.
    for name in ("Result", "JobResult"):
        schemas[name]["properties"]["version"] = {"type": "integer"}
    row = schemas["Placement"]
    schemas["Placement"] = {
        "description": row["description"],
        "type": "object",
        "properties": dict(zip(Placement._fields, row["prefixItems"], strict=True)),
        "required": list(Placement._fields),
    }
    return schemas
