"""Each format's readers, in the form that the table of formats calls.

A format's libraries are imported only when a file of that format is met.
"""

import os
from pathlib import Path

from scheduler_core.errors import InputError
from scheduler_core.formats import json_files
from scheduler_core.formats.disk import read_bytes
from scheduler_core.formats.document import from_dict
from scheduler_core.formats.notes import warn
from scheduler_core.formats.options import Reading
from scheduler_core.formats.packed import from_msgpack, result_from_msgpack
from scheduler_core.formats.programmes import sources
from scheduler_core.formats.programmes.listings import Programme
from scheduler_core.formats.result_document import result_from_dict
from scheduler_core.formats.text import composed, decode
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import LONGEST_TEXT
from scheduler_core.model.result import Result


def name_from(stem: str) -> str:
    """An instance's name from its file's, which need not be valid Unicode."""
    return composed(os.fsencode(stem).decode(errors="replace"))[:LONGEST_TEXT]


def json_text_instance(text: str, stem: str, reading: Reading) -> Instance:
    """The instance or programme in JSON text."""
    document = json_files.parse(text)
    if programme := sources.in_json(document):
        return _instance_of(programme, reading)
    _warn_of_unused_options(reading)
    if isinstance(document, dict) and document.get("name") in (None, ""):
        document["name"] = name_from(stem)  # now, or the instance would be checked twice
    return from_dict(document)


def json_instance(path: Path, reading: Reading) -> Instance:
    return json_text_instance(decode(read_bytes(path)), path.stem, reading)


def yaml_instance(path: Path, reading: Reading) -> Instance:
    from scheduler_core.formats import yaml_files

    _warn_of_unused_options(reading)
    return yaml_files.read(path)


def packed_instance(path: Path, reading: Reading) -> Instance:
    _warn_of_unused_options(reading)
    if not (data := read_bytes(path)):
        raise InputError("is empty")
    return from_msgpack(data)


def sheets_instance(path: Path, reading: Reading) -> Instance:
    from scheduler_core.formats.sheets import books

    _warn_of_unused_options(reading)
    return books.read(path, reading)


def itc_instance(path: Path, reading: Reading) -> Instance:
    from scheduler_core.formats import itc

    _warn_of_unused_options(reading)
    return itc.read(path, reading.all_terms)


def programme_instance(path: Path, reading: Reading) -> Instance:
    return _instance_of(sources.parsed(path), reading)


def json_result(path: Path, instance: Instance | None, reading: Reading) -> Result:
    document = json_files.parse(decode(read_bytes(path)))
    programme = sources.in_json(document)
    return _result_of(programme, instance, reading) if programme else result_from_dict(document)


def packed_result(path: Path, _instance: Instance | None, _reading: Reading) -> Result:
    return result_from_msgpack(read_bytes(path))


def workbook_result(path: Path, instance: Instance | None, _reading: Reading) -> Result:
    from scheduler_core.formats.sheets import edited

    return edited.read_workbook(path, instance)


def csv_result(path: Path, instance: Instance | None, _reading: Reading) -> Result:
    from scheduler_core.formats.sheets import edited

    return edited.read_csv(path, instance)


def itc_result(path: Path, instance: Instance | None, _reading: Reading) -> Result:
    from scheduler_core.formats import itc

    return itc.read_solution(path, instance)


def programme_result(path: Path, instance: Instance | None, reading: Reading) -> Result:
    return _result_of(sources.parsed(path), instance, reading)


def _instance_of(programme: Programme, reading: Reading) -> Instance:
    from scheduler_core.formats.programmes.events import Events
    from scheduler_core.formats.programmes.reading import instance_of

    return instance_of(Events(programme, reading.programme))


def _result_of(programme: Programme, instance: Instance | None, reading: Reading) -> Result:
    from scheduler_core.formats.programmes.events import Events
    from scheduler_core.formats.programmes.matching import schedule_of
    from scheduler_core.formats.programmes.reading import instance_of

    source = Events(programme, reading.programme)
    if instance:
        source.remarks.tell()
    return schedule_of(source, instance or instance_of(source))


def _warn_of_unused_options(reading: Reading) -> None:
    if reading.timezone or reading.shared or reading.umbrella:
        warn(
            "unused-options",
            "--timezone, --shared and --umbrella change only programmes; "
            "this file has its own timezone, and at_once for a room that is shared",
        )
