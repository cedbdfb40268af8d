"""What would break a program that was written against an earlier OpenAPI document."""

import math

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def breaking_changes(old, new):
    comparison = _Comparison(old, new)
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where, after = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            yield from comparison.operation(before, after, where) if after else [f"{where} is gone"]


class _Comparison:
    """`sent` says whether a schema is of what callers send, which may widen, or of what they get."""

    def __init__(self, old, new):
        self.old, self.new, self.seen = old, new, {}

    def operation(self, old, new, where):
        if old["operationId"] != new["operationId"]:
            yield f"{where}: its operationId changed"
        yield from self.schema(_parameters(old), _parameters(new), True, f"{where} parameters")
        yield from self.content(old.get("requestBody", {}), new.get("requestBody", {}), True, f"{where} body")
        for status, answer in old["responses"].items():
            if status not in new["responses"]:
                yield f"{where} {status} is gone"
                continue
            if not answer.get("headers", {}).keys() <= new["responses"][status].get("headers", {}).keys():
                yield f"{where} {status}: a header is gone"
            yield from self.content(answer, new["responses"][status], False, f"{where} {status}")

    def content(self, old, new, sent, where):
        for kind, before in old.get("content", {}).items():
            after = new.get("content", {}).get(kind)
            yield from (
                self.schema(before["schema"], after["schema"], sent, where)
                if after
                else [f"{where} {kind} is gone"]
            )

    def schema(self, old, new, sent, where):
        if sent and _default(old) and _default(old) != _default(new):
            yield f"{where}: its default changed"
        if (pair := (id(old), id(new), sent)) in self.seen:
            return
        self.seen[pair] = old, new  # Kept alive, so that their ids stay theirs.
        before, after = _choices(self.old, old), _choices(self.new, new)
        for name in before.keys() - after.keys() if sent else after.keys() - before.keys():
            # An answer may echo a new type of model, but only to a caller who asked for one.
            if sent or " " not in name:
                yield f"{where}: {name} is {'refused' if sent else 'now possible'}"
        for name in before.keys() & after.keys():
            yield from self.choice(before[name], after[name], sent, where)

    def choice(self, old, new, sent, where):
        if sent:
            tighter = [key for key in _LOWER if new.get(key, -math.inf) > old.get(key, -math.inf)]
            tighter += [key for key in _UPPER if new.get(key, math.inf) < old.get(key, math.inf)]
            yield from (f"{where}: its {key} is tighter" for key in tighter)
            if "enum" in new and not ("enum" in old and set(old["enum"]) <= set(new["enum"])):
                yield f"{where}: a value is refused"
        before, after = set(old.get("required", ())), set(new.get("required", ()))
        # A summary leaves these out, but only for a caller who asks for one.
        details = {name for name, field in new.get("properties", {}).items() if field.get("x-detail")}
        for name in after - before if sent else before - after - details:
            yield f"{where}.{name} is now {'required' if sent else 'optional'}"
        for name, inner in old.get("properties", {}).items():
            now = new.get("properties", {}).get(name)
            yield from (
                self.schema(inner, now, sent, f"{where}.{name}") if now else [f"{where}.{name} is gone"]
            )
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
                yield from self.schema(old[key], new[key], sent, f"{where}[]")


def _default(schema):
    return [schema[key] for key in ("default", "x-default") if key in schema]


def _parameters(operation):
    named = {f"{each['in']}:{each['name']}": each for each in operation.get("parameters", ())}
    required = [name for name, each in named.items() if each.get("required")]
    return {
        "type": "object",
        "properties": {name: each["schema"] for name, each in named.items()},
        "required": required,
    }


def _choices(document, schema):
    """The members of a union, by their JSON type and, for models, their `type`."""
    if "$ref" in schema:
        return _choices(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    if (
        members := schema.get("anyOf")
        or schema.get("oneOf")
        or ("if" in schema and [schema["then"], schema["else"]])
    ):
        return {name: choice for member in members for name, choice in _choices(document, member).items()}
    tag = schema.get("properties", {}).get("type", {}).get("const")
    return {f"{schema.get('type', 'anything')} {tag or ''}".strip(): schema}
