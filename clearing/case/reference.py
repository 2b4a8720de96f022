"""The case format for readers and for editors, both made from the schema's models."""

import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from clearing.case.case import Case
from clearing.case.schema import OFFER_TABLES, TABLES, TERMS_TABLE, Settings
from clearing.files.settings import FileSettings
from clearing.resources.blocks import OfferBlock
from clearing.resources.constraint import ConstraintTerm


def json_schema() -> dict[str, Any]:
    """Of the file, which allows more than the loaded case: a path for a table, a number for a name, time stamps."""
    schema = _with_numeric_names(Case.model_json_schema())
    fields = schema["properties"]
    path = {"type": "string", "description": "Path of a CSV, .xlsx or Parquet file, relative to the case file"}
    schema["$defs"]["ConstraintTerm"] = _with_numeric_names(ConstraintTerm.model_json_schema())
    fields[TERMS_TABLE] = {"type": "array", "items": {"$ref": "#/$defs/ConstraintTerm"}}
    for table in (*TABLES, *OFFER_TABLES, TERMS_TABLE):
        fields[table] = {"anyOf": [fields[table], path]}
    schema["$defs"]["OfferBlock"]["properties"]["time"] = {"type": "string", "description": "In place of `interval`"}
    for series in ("forecast", "actual"):
        fields[series]["properties"] = {"time": {"type": "array", "items": {"type": "string"}}}
        fields[series] = {"anyOf": [fields[series], path, {"type": "array", "items": path, "minItems": 1}]}
    fields["base"] = {"type": "string", "description": "The case that this one builds on"}
    fields["remove"] = {"type": "array", "items": {"type": ["string", "integer"]}, "description": "Names in the base"}
    # A row that changes one of a base needs only its name.
    rows = {model.__name__: table for table, model in TABLES.items()}
    whole = {table: {"items": {"required": schema["$defs"][name]["required"]}} for name, table in rows.items()}
    for name in rows:
        schema["$defs"][name]["required"] = ["name"]
    del schema["required"]
    alone = {"required": ["interval_minutes"], "anyOf": [{"required": ["intervals"]}, {"required": ["start"]}]}
    schema |= {"if": {"not": {"required": ["base"]}}, "then": alone | {"properties": whole}}
    schema["description"] = "A market for Clearing. `clearing check` also tests what fields say of each other."
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _with_numeric_names(node: Any) -> Any:
    if isinstance(node, list):
        return [_with_numeric_names(item) for item in node]
    if not isinstance(node, dict):
        return node
    changed = {key: _with_numeric_names(value) for key, value in node.items()}
    return (
        changed | {"type": ["string", "integer"]} if node.get("type") == "string" and "maxLength" in node else changed
    )


def field_tables() -> str:
    """Markdown."""
    models: dict[str, type[BaseModel]] = {"Top level": Settings, "`files`": FileSettings}
    models |= {f"`{table}`": model for table, model in TABLES.items()}
    models[f"`{TERMS_TABLE}`"] = ConstraintTerm
    models["`offers` and `actual_offers`"] = OfferBlock
    lines = []
    for title, model in models.items():
        lines += [f"### {title}", "", "| Field | Unit | Default | Varies | Meaning |", "|---|---|---|---|---|"]
        for name, field in model.model_fields.items():
            extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
            if field.is_required():
                default = "required"
            elif isinstance(field.default, int | float | str) and name != "name":
                default = f"`{str(field.default).lower()}`"
            else:
                default = ""
            varies = "yes" if extra.get("varies") else ""
            lines.append(f"| `{name}` | {extra.get('unit', '')} | {default} | {varies} | {field.description} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    page = Path(sys.argv[1])
    head, marker, _ = page.read_text(encoding="utf-8").partition("<!-- made by `make reference` from here on -->\n\n")
    page.write_text(head + marker + field_tables(), encoding="utf-8")
