"""Write the JSON Schemas, the AsyncAPI document and the settings page from the pydantic models.

With --check, write nothing, and fail if a file is stale.
"""

import json
import sys
from pathlib import Path

from pydantic import TypeAdapter

from lotstream import __version__
from lotstream.messages import inbound, limits, outbound
from lotstream.settings.model import Settings

DOCS = Path(__file__).parents[1] / "docs"
EVENTS = [
    inbound.DemandEvent,
    inbound.PositionEvent,
    inbound.ForecastEvent,
    inbound.ExportEvent,
    inbound.StockEvent,
    inbound.AmendEvent,
    inbound.AdvanceEvent,
    inbound.FlushEvent,
]
# For each channel: its address, what it carries, and whether the broker retains that.
PUBLISHED: dict[str, tuple[str, list[type], bool]] = {
    "orders": ("lotstream/orders/{item}", [outbound.OrderNotice, outbound.OrderClosed], False),
    "late": ("lotstream/late/{item}", [outbound.Late], False),
    "advice": ("lotstream/advice/{item}", [outbound.Advice], True),
    "rejected": ("lotstream/rejected", [outbound.Rejected], False),
    "receipts": ("lotstream/receipts/{name}", [outbound.Receipt], False),
    "ratio": ("lotstream/ratio/{item}", [outbound.Ratio], True),
    "summary": ("lotstream/summary/{name}", [outbound.Summary], True),
    "status": ("lotstream/status/{name}", [outbound.Status], True),
}
PARAMETERS = {
    "item": "The item. It keeps its slashes; +, #, % and control characters are percent-encoded.",
    "name": "The instance's name.",
}
SETTINGS_HEAD = """\
<!-- Written by scripts/generate.py from the models in lotstream.settings. -->
# Settings

You can give a setting such as `setup_cost` in three ways. The first that is there counts:

1. the flag `--setup-cost`
2. the variable `LOTSTREAM_SETUP_COST`
3. a top-level key in the TOML file that `--config` or `LOTSTREAM_CONFIG` names

Paths in that file are relative to it. A command ignores the settings that it has no use for, but a
name that is no setting is an error. The costs K and h have no defaults, and take up to 12 decimals.
A term for mode release is an error in another mode, except `discontinued`.

Flags that say what one run prints or does, such as `--format`, are not settings; see `--help-all`.
"""


def any_of(models: list[type], refs: str) -> dict[str, object]:
    return {"anyOf": [{"$ref": f"{refs}/{model.__name__}"} for model in models]}


def definitions(models: list[type], refs: str) -> dict[str, object]:
    adapters = [(model, "validation", TypeAdapter(model)) for model in models]
    found = TypeAdapter.json_schemas(adapters, ref_template=f"{refs}/{{model}}")[1]["$defs"]
    # pydantic leaves out the descriptions of the fields that a typed dict inherits.
    for model in models:
        for base in getattr(model, "__orig_bases__", ()):
            for name, field in TypeAdapter(base).json_schema()["properties"].items():
                if "description" in field:
                    found[model.__name__]["properties"][name]["description"] = field["description"]
    return found


def demand_payload(refs: str) -> dict[str, object]:
    event = any_of(EVENTS, refs)
    array = {"type": "array", "items": event, "maxItems": limits.ARRAY_LENGTH}
    return {"anyOf": [event, array, {"type": "number", "description": "Demand now."}]}


def json_schema(payload: dict[str, object], models: list[type]) -> dict[str, object]:
    draft = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": draft, **payload, "$defs": definitions(models, "#/$defs")}


def asyncapi() -> dict[str, object]:
    refs = "#/components/schemas"
    demand = {"Demand": {"payload": demand_payload(refs)}}
    rows = [
        ("demand", "lotstream/demand", demand, "receive", False),
        ("itemDemand", "lotstream/demand/{item}", demand, "receive", False),
    ]
    models = list(EVENTS)
    for name, (address, carried, retain) in PUBLISHED.items():
        messages = {m.__name__: {"payload": {"$ref": f"{refs}/{m.__name__}"}} for m in carried}
        rows.append((name, address, messages, "send", retain))
        models += carried
    channels, operations = {}, {}
    for name, address, messages, action, retain in rows:
        used = {
            key: {"description": text}
            for key, text in PARAMETERS.items()
            if f"{{{key}}}" in address
        }
        channels[name] = {"address": address, "messages": messages} | (
            {"parameters": used} if used else {}
        )
        operations[name] = {
            "action": action,
            "channel": {"$ref": f"#/channels/{name}"},
            "bindings": {"mqtt": {"qos": 1, "retain": retain}},
        }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "lotstream", "version": __version__},
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:1883", "protocol": "mqtt"}},
        "channels": channels,
        "operations": operations,
        "components": {"schemas": definitions(models, refs)},
    }


def settings_page() -> str:
    lines = [SETTINGS_HEAD]
    for group in Settings.__bases__:
        lines += [f"## {group.__doc__}\n", "| Setting | Default | Meaning |", "|---|---|---|"]
        for name, field in group.model_fields.items():
            default = (
                ""
                if field.default in (None, [], {})
                else f"`{field.default}`".replace("False", "false")
            )
            lines.append(f"| `{name}` | {default} | {' '.join(field.description.split())} |")
        lines.append("")
    return "\n".join(lines)


def files() -> dict[Path, str]:
    documents = {"asyncapi": asyncapi(), "demand": json_schema(demand_payload("#/$defs"), EVENTS)}
    for name, (_, models, _) in PUBLISHED.items():
        documents[name] = json_schema(any_of(models, "#/$defs"), models)
    texts = {
        DOCS / "schema" / f"{name}.json": f"{json.dumps(document, indent=2)}\n"
        for name, document in documents.items()
    }
    return texts | {DOCS / "settings.md": settings_page()}


if __name__ == "__main__":
    for path, text in files().items():
        if sys.argv[1:] != ["--check"]:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, "utf-8")
        elif not path.exists() or path.read_text("utf-8") != text:
            sys.exit(f"{path.name} is stale; run `make generate`")
