"""The JSON Schema of an instance, from the same types that read it."""

from typing import Any

import msgspec

from scheduler_core.formats.document import INSTANCE_VERSION, Document
from scheduler_core.model.entities import ENTITIES, TABLE_AXES
from scheduler_core.model.fields import FIELDS
from scheduler_core.model.limits import LARGEST_COST, MOST_BREAKS, MOST_ITEMS, MOST_RULES
from scheduler_core.model.rules import RULE_KINDS, SET_KINDS


def json_schema() -> dict[str, Any]:
    """The JSON Schema of an instance.

    It cannot say that ids must be unique and known, or which fields a rule takes; reading checks that.
    """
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
    owners = {part: definitions[kind.__name__] for part, kind in ENTITIES.items()}
    owners |= {"rules": definitions["Rule"], "settings": root}
    for part, owner in owners.items():
        for field in FIELDS[part].values():
            if field.holds == "cost":
                kind = ["number", "null"] if field.default is None else "number"
                owner["properties"][field.name] = {**cost, "type": kind, "default": field.default}
    rule = owners["rules"]["properties"]
    rule["rule"] = {"enum": list(RULE_KINDS)}
    rule["each"] = {"enum": [*SET_KINDS, None], "default": None}
    rule["per"] = {"enum": [*(kind.per for kind in RULE_KINDS.values() if kind.per), None], "default": None}
    del rule["weight"]["minimum"]
    rule["weight"]["exclusiveMinimum"] = 0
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
    for kind, most in {**MOST_ITEMS, "breaks": MOST_BREAKS, "rules": MOST_RULES}.items():
        properties[kind]["maxItems"] = most
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **root,
        "title": "seminarq instance",
        "$defs": definitions,
    }
