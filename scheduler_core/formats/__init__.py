"""Instances and results as files, JSON and msgpack."""

from typing import TYPE_CHECKING

from scheduler_core.exports import on_demand

if TYPE_CHECKING:
    from scheduler_core.formats.document import to_dict
    from scheduler_core.formats.instance_files import read_instances, write_instance
    from scheduler_core.formats.json_files import from_json, to_json
    from scheduler_core.formats.packed import from_msgpack, to_msgpack
    from scheduler_core.formats.result_files import read_result, write_result
    from scheduler_core.formats.schema import json_schema
else:
    __getattr__, __dir__ = on_demand(__name__)

__all__ = [
    "from_json",
    "from_msgpack",
    "json_schema",
    "read_instances",
    "read_result",
    "to_dict",
    "to_json",
    "to_msgpack",
    "write_instance",
    "write_result",
]
