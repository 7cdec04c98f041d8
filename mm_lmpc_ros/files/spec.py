"""The base of every declared block of settings, and the number types that they share."""

import re
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from mm_lmpc_ros.errors import suggest
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.text_file import plain_number
from mm_lmpc_ros.files.yaml_file import Place, YamlFile


def _number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = plain_number(value)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"'{value}' may hold a decimal comma or a thousands separator; write it with a point or none")
    if text.lower().lstrip("+-.") in ("nan", "inf"):
        raise ValueError(f"must be a finite number, not {value}")
    return text.replace(",", ".") if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text) else text


def lower(value: Any) -> Any:
    """Text stripped and in lower case, so that choices are read in any case. Other values pass unchanged."""
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(lower)
Number = Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0, le=limits.MAGNITUDE), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0, le=limits.MAGNITUDE), BeforeValidator(_number)]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
Point = tuple[Number, Number]


def refuse(key: str, cause: str) -> PydanticCustomError:
    """An error that a block's validator raises about one of its keys."""
    return PydanticCustomError("key", "{cause}", {"key": key, "cause": cause})


class Spec(BaseModel):
    """An immutable block of settings. Keys are read in any case, and an unknown one is refused with a suggestion."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        names = {name.lower(): name for name in (field.alias or key for key, field in cls.model_fields.items())}
        for key in data:
            if key.lower() not in names:
                raise refuse(key, f"unknown key; {suggest(key, names.values())}")
        return {names[key.lower()]: value for key, value in data.items() if value is not None}

    def changed(self, **changes: Any) -> Self:
        """A validated copy, with the changes that are not None."""
        given = {key: value for key, value in changes.items() if value is not None}
        return self.model_validate(self.model_dump(by_alias=True, exclude_unset=True) | given)


def _fold_type(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    return dict(("type", lower(value)) if key.lower() == "type" else (key, value) for key, value in data.items())


# Marks a union whose member is chosen by its `type` key.
ByType = Field(discriminator="type")
TypeInAnyCase = BeforeValidator(_fold_type)
SpecT = TypeVar("SpecT", bound=Spec)


def parse(spec: type[SpecT], file: YamlFile) -> SpecT:
    """The file's settings. Raises InputError, at the line of the first fault."""
    return parse_at(spec, file, (), file.data)


def parse_at(spec: type[SpecT], file: YamlFile, place: Place, data: Any) -> SpecT:
    """The settings in `data`, the block at the key path `place` of `file`. Raises InputError at the fault's line."""
    try:
        return spec.model_validate(data)
    except ValidationError as error:
        within, cause = explain(error, data)
        raise file.error((*place, *within), cause) from None


def explain(error: ValidationError, data: Any) -> tuple[Place, str]:
    """The key path and the cause of the most specific fault in `data`."""
    # Each member of a union reports; the one that got deepest is the one that was meant.
    faults = [(_place(fault["loc"], data, fault["type"] == "missing"), fault) for fault in error.errors()]
    head = faults[0][0][:1]
    place, fault = max(
        (item for item in faults if item[0][:1] == head), key=lambda item: (len(item[0]), item[1]["type"] == "key")
    )
    context, given = fault.get("ctx", {}), fault["input"]
    match fault["type"]:
        case "key":
            return (*place, context["key"]), context["cause"]
        case "missing":
            return place, "is required"
        case "union_tag_not_found":
            return place, "needs a 'type' key"
        case "union_tag_invalid":
            return (*place, "type"), _unknown(context["tag"], context["expected_tags"])
        case "literal_error":
            return place, _unknown(str(given), context["expected"])
        case "value_error":
            return place, str(context["error"])
        case "model_type" | "model_attributes_type":
            return place, "must be a block of 'key: value' pairs"
    cause = fault["msg"].replace("Input should", "must").replace(" after validation", "").replace("Tuple", "List")
    shown = f" (got {str(given)[:40]})" if isinstance(given, str | int | float) else ""
    return place, cause[0].lower() + cause[1:] + shown


def _unknown(word: str, expected: str) -> str:
    choices = re.findall(r"'(\w+)'", expected)
    return f"unknown value '{word[:40]}'; {suggest(word[:40], choices)}"


def _place(location: Place, data: Any, missing: bool) -> Place:
    """`location` without the names of union members that pydantic puts into it."""
    place: list[str | int] = []
    for index, part in enumerate(location):
        children = dict(enumerate(data)) if isinstance(data, list) else data if isinstance(data, dict) else {}
        children = {lower(key): value for key, value in children.items()}
        if lower(part) in children or (missing and index == len(location) - 1):
            place.append(part)
            data = children.get(lower(part))
    return tuple(place)
