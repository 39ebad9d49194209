"""The published schemas. ``python -m metroconf.results.schemas`` writes the generated ones again."""

import json
from pathlib import Path

from pydantic import BaseModel

from metroconf.results.analysis import Coverage, Request
from metroconf.results.record import Record

MODELS: dict[str, type[BaseModel]] = {
    "result.schema.json": Record,
    "coverage.schema.json": Coverage,
    "request.schema.json": Request,
}
# What the first release wrote stays valid.
_SINCE_FORMAT_2 = (
    "pictures",
    "contradicted_by",
    "headline",
    "doe_k",
    "leave_one_out",
    "about",
    "blind",
    "across",
)
_SINCE_FORMAT_3 = {
    "Request": ("kind", "inputs", "at", "inverse"),
    "Record": ("function",),
    "About": ("exclusions_from", "entries", "logo"),
}


def schema_folder() -> Path:
    """Inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "schemas" if (package / "schemas").is_dir() else package.parent / "schemas"


def published(name: str) -> str:
    return (schema_folder() / name).read_text(encoding="utf-8")


def generated(name: str) -> str:
    schema = MODELS[name].model_json_schema(mode="serialization")
    for model in (schema, *schema.get("$defs", {}).values()):
        later = (*_SINCE_FORMAT_2, *_SINCE_FORMAT_3.get(model.get("title", ""), ()))
        model["required"] = [field for field in model.get("required", ()) if field not in later]
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=1) + "\n"


if __name__ == "__main__":
    for file_name in MODELS:
        (schema_folder() / file_name).write_text(generated(file_name), encoding="utf-8")
