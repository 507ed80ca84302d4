"""The JSON Schema of an instance, from the same types that read it."""

from typing import Any

import msgspec

from scheduler_core.formats.document import INSTANCE_VERSION, Document
from scheduler_core.model.entities import TABLE_AXES
from scheduler_core.model.limits import LARGEST_COST, MOST_ITEMS


def json_schema() -> dict[str, Any]:
    """It cannot say that ids must be unique and known; reading an instance checks that."""
    definitions = msgspec.json.schema(Document)["$defs"]
    root = definitions.pop("Document")
    cost = {"type": "number", "minimum": -LARGEST_COST, "maximum": LARGEST_COST}
    definitions["Costs0"] = {**cost, "type": ["number", "null"]}
    for depth in range(1, 5):
        inner = {"$ref": f"#/$defs/Costs{depth - 1}"}
        definitions[f"Costs{depth}"] = {
            "type": ["object", "array", "null"],
            "additionalProperties": inner,
            "items": inner,
        }
    properties = root["properties"]
    properties["version"] = {"enum": list(range(1, INSTANCE_VERSION + 1))}
    properties["mismatch_cost"] = {**cost, "default": 1}
    properties["costs"] = {
        "type": "object",
        "additionalProperties": False,
        "properties": {
            name: {
                "description": f"By {', '.join(axis[:-1] for axis in axes)}: objects by id, or lists.",
                "$ref": f"#/$defs/Costs{len(axes)}",
            }
            for name, axes in TABLE_AXES.items()
        },
    }
    for kind, most in MOST_ITEMS.items():
        properties[kind]["maxItems"] = most
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **root,
        "title": "seminarq instance",
        "$defs": definitions,
    }
