"""Rewrites pydantic's JSON Schema into the part of it that client generators agree on. The wire stays as it is."""

import json
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from tailcast.specs.base import Result, Spec

Schema = dict[str, Any]
REFERENCE = "#/components/schemas/"
#: By their first member.
_UNIONS = {"UnivariateSpec": "ModelSpec", "CopulaSpec": "FactorModelSpec", "StressWindow": "Stress"}


def make_portable(schemas: dict[str, Schema]) -> None:
    """In place, on the components."""
    models = {model.__name__: model for base in (Spec, Result) for model in _descendants(base)}
    for name, schema in list(schemas.items()):
        model = models.get(name)
        for key, field in schema.get("properties", {}).items():
            if model is not None and issubclass(model, Result):
                _complete_examples(field, model.model_fields[key].annotation)
                if key in model.details:
                    field["x-detail"] = True
            _name_unions(field, schemas)
            _move_default(key, field, schemas)
        if model is not None and issubclass(model, Result) and "required" in schema:
            schema["required"] = [key for key in schema["required"] if key not in model.details]


def _descendants(base: type[BaseModel]) -> list[type[BaseModel]]:
    return [found for child in base.__subclasses__() for found in (child, *_descendants(child))]


def _complete_examples(field: Schema, annotation: Any) -> None:
    """An answer has every field, so its examples must. The source gives only those that tell something."""
    if "$ref" in json.dumps(field) and field["examples"][0]:
        adapter = TypeAdapter(annotation)
        try:
            value = adapter.validate_python(field["examples"][0])
        except ValidationError as error:
            raise ValueError(f"The example {field['examples'][0]} does not fit its field") from error
        field["examples"] = [adapter.dump_python(value, mode="json")]


def _name_unions(schema: Schema, schemas: dict[str, Schema]) -> None:
    """Java cannot name a class for an unnamed union."""
    choices = schema.get("anyOf", [])
    if choices and [member.get("type") for member in choices[0].get("oneOf", ())] == ["array", "object"]:
        # A list or a map. Java's generators write that as code that does not compile, but leave this untyped.
        as_list, as_map = schema.pop("anyOf")[0]["oneOf"]
        schema |= {"if": {"type": "array"}, "then": as_list, "else": {"anyOf": [as_map, *choices[1:]]}}
    elif [member.get("type") for member in choices] == ["string", "integer"]:
        schemas["TextOrPosition"] = {"anyOf": schema.pop("anyOf")}
        schema["$ref"] = f"{REFERENCE}TextOrPosition"
    elif members := schema.pop("oneOf", None):
        # No discriminator, which would make `type` required.
        names = [member["$ref"].removeprefix(REFERENCE) for member in members]
        name = _UNIONS.get(names[0]) or "Or".join(names)
        schemas[name] = {"anyOf": members}
        schema["$ref"] = REFERENCE + name
    for inner in (schema.get("items"), schema.get("additionalProperties"), *schema.get("anyOf", ())):
        if isinstance(inner, dict):
            _name_unions(inner, schemas)


def _move_default(key: str, field: Schema, schemas: dict[str, Schema]) -> None:
    """TypeScript takes a field with a `default` to be required, and others cannot write an object as one."""
    if "default" not in field:
        return
    field["x-default"] = default = field.pop("default")
    if default is not None and "Default:" not in field["description"]:
        field["description"] += f" Default: `{json.dumps(default)}`."
    if isinstance(default, list) and default:
        # Without a default, Java would send an empty list. TypeScript does not look for one behind a reference.
        kept = ("description", "examples", "x-default")
        shared = {word: field.pop(word) for word in list(field) if word not in kept} | {"default": default}
        name = key.title().replace("_", "")
        while schemas.setdefault(name, shared) != shared:
            name = f"Other{name}"
        field["$ref"] = REFERENCE + name
