"""Validation errors in the user's terms: the key as it was written, the cause, and the nearest known name."""

import reprlib
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from plantvar.errors import InputError

Key = tuple[str | int, ...]

_WANTED = {
    "model_type": "a section of keys and values",
    "dict_type": "a section of keys and values",
    "model_attributes_type": "a section of keys and values",
    "tuple_type": "a list",
    "list_type": "a list",
    "string_type": "text",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class Fault(InputError):
    """Bad input at a key of the case, which a reader of files can trace to a line."""

    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{spell(self.key)}: {self.cause}" if self.key else self.cause


def spell(key: Key) -> str:
    """`wind.rose.frequency[3]`, counting from 0."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a sentence that refuses `word`: the nearest known name, or else all of them."""
    names = {name.lower(): name for name in known}
    nearest = get_close_matches(str(word).lower()[:100], names, n=1)
    if nearest:
        return f"; did you mean {names[nearest[0]]!r}?"
    return f"; the choices are {', '.join(names.values())}."


def explain(error: ValidationError, model: type[BaseModel], data: Any) -> Fault:
    """The one error that is most likely the cause of the others."""
    found = [(_as_written(item["loc"], data, item["type"] == "missing"), item) for item in error.errors()]
    # A misspelt key also makes the right one missing. Of a union's forms, the one that got furthest is meant.
    key, item = min(found, key=lambda one: (one[1]["type"] != "extra_forbidden", -len(one[0])))
    kind, value, context = item["type"], item["input"], item.get("ctx", {})
    shown = "nothing" if value is None else reprlib.repr(value)
    if kind in ("extra_forbidden", "invalid_key"):
        return unknown_key(model, key)
    if kind == "missing":
        return Fault(key, "a value is missing" if isinstance(key[-1], int) else "this key is required")
    if kind == "value_error":
        cause = context["error"]
        return Fault(key + cause.key, cause.cause) if isinstance(cause, Fault) else Fault(key, str(cause))
    if kind == "literal_error" and isinstance(value, str):
        choices = [
            str(name)
            for form in _forms_at(model, key)
            if get_origin(form) is Literal
            for name in get_args(form)
        ]
        if choices and sum(other == key for other, _ in found) == 1:
            return Fault(key, f"{shown} is not known{suggest(value, choices)}")
    if kind in _WANTED:
        return Fault(key, f"must be {_WANTED[kind]}, not {shown}")
    return Fault(
        key, f"{item['msg'].replace('Input should', 'must').replace('Tuple', 'the list')}, not {shown}"
    )


def refuse_switches(data: Any, result: Any, key: Key = ()) -> None:
    """Python takes true for 1; a case that says so means something else."""
    if isinstance(data, bool) and isinstance(result, int | float) and not isinstance(result, bool):
        raise Fault(key, f"must be a number, not {str(data).lower()}")
    if isinstance(data, dict) and isinstance(result, BaseModel | dict):
        fields = dict(result)
        for name, value in data.items():
            refuse_switches(value, fields.get(name), (*key, name))
    elif isinstance(data, list) and isinstance(result, list | tuple):
        for index, (value, taken) in enumerate(zip(data, result, strict=False)):
            if not isinstance(value, float):
                refuse_switches(value, taken, (*key, index))


def _as_written(location: Key, data: Any, missing: bool) -> Key:
    """Pydantic's location, without the names that it gives to the forms of a union."""
    key: list[str | int] = []
    for index, part in enumerate(location):
        in_list = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            key.append(part)
            data = data[part]
        elif missing and index == len(location) - 1:
            key.append(part)
    return tuple(key)


def unknown_key(model: type[BaseModel], key: Key, also: Iterable[str] = ()) -> Fault:
    return Fault(key, "unknown key" + _suggest_key(model, key, also))


def _suggest_key(model: type[BaseModel], key: Key, also: Iterable[str]) -> str:
    here = [name for section in _sections(_forms_at(model, key[:-1])) for name in section.model_fields]
    if key[-1] in here:
        return " in this form of the section: it does not go with the keys beside it"
    for elsewhere in every_key(model):
        if (
            elsewhere[-1] == key[-1]
            and len(elsewhere) <= 2
            and not get_close_matches(str(key[-1]), here, cutoff=0.8)
        ):
            return f" here; did you mean {spell(elsewhere)!r}?"
    return suggest(key[-1], [*here, *also])


def every_key(model: type[BaseModel]) -> list[Key]:
    """All keys of a section and of the sections within it, the outermost first."""
    keys: list[Key] = [(name,) for name in model.model_fields]
    for name, field in model.model_fields.items():
        for section in _sections(_forms(field.annotation)):
            keys += [(name, *inner) for inner in every_key(section)]
    return sorted(dict.fromkeys(keys), key=len)


def _forms_at(model: type[BaseModel], key: Key) -> list[Any]:
    forms: list[Any] = [model]
    for part in key:
        fields = [section.model_fields[part] for section in _sections(forms) if part in section.model_fields]
        if fields:  # otherwise `part` is a label or an index, and `_forms` has looked inside its container
            forms = [form for field in fields for form in _forms(field.annotation)]
    return forms


def _forms(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _forms(inner)


def _sections(forms: Iterable[Any]) -> list[type[BaseModel]]:
    return [
        form
        for form in forms
        if get_origin(form) is None and isinstance(form, type) and issubclass(form, BaseModel)
    ]
