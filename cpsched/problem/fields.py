"""The field types and base class of every record in an instance or schedule."""

import logging
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cache, partial
from inspect import Parameter, Signature, cleandoc
from numbers import Integral
from typing import Annotated, Any, Literal, Self, get_type_hints

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetPydanticSchema,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    ValidationError,
)

from cpsched.errors import InputError
from cpsched.problem import limits
from cpsched.problem.about import Holds, fields_of
from cpsched.problem.clock import (
    HOURS_PER_DAY,
    STEP_MINUTES,
    Hours,
    Time,
    as_hours,
    format_time,
    parse_time,
)
from cpsched.problem.faults import faults_of
from cpsched.problem.numbers import bounded, to_decimal, to_json


class _FieldsAsSignature:
    """What `help` and an editor show of a constructor, with plain types."""

    def __get__(self, record: object, model: type[BaseModel]) -> Signature:
        if record is not None:
            raise AttributeError("__signature__")
        types = get_type_hints(model)
        return Signature(
            [
                Parameter(
                    name,
                    Parameter.KEYWORD_ONLY,
                    default=Parameter.empty
                    if field.is_required()
                    else field.get_default(call_default_factory=True),
                    annotation=types[name],
                )
                for name, field in model.model_fields.items()
            ]
        )


class Record(BaseModel):
    """A frozen record that refuses unknown keys. Its docstring gains each field's help."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        # A model is built on first use, to keep start-up short, and until then shows `(**data)`.
        cls.__signature__ = _FieldsAsSignature()  # type: ignore[assignment]
        if cls.__doc__ and "Attributes:" not in cls.__doc__:
            lines = (f"    {x.name}: {x.about.help}." for x in fields_of(cls))
            cls.__doc__ = "\n".join([cleandoc(cls.__doc__), "", "Attributes:", *lines])

    @classmethod
    def model_rebuild(cls, **options: Any) -> bool | None:
        """Build the model. pydantic calls this on first use, and sets a signature of its own."""
        built = super().model_rebuild(**options)
        cls.__pydantic_init_subclass__()
        return built

    @classmethod
    def from_dict(cls, data: object, source: str = "") -> Self:
        """Build from the keys of a file. Raises `InputError` with every fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(faults_of(error, cls, data), source) from None

    def to_dict(self) -> dict[str, Any]:
        """The keys of a file, as plain JSON values. Keys that were not given stay out."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return self.from_dict(kept | changes)


class FrozenTexts(Mapping[str, str]):
    """Text by name. Unlike a dict it cannot change, so the record that holds it has a hash."""

    def __init__(self, texts: Mapping[str, str] | None = None) -> None:
        self._texts = dict(texts or {})

    def __getitem__(self, name: str) -> str:
        return self._texts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def __hash__(self) -> int:
        return hash(frozenset(self._texts.items()))

    def __repr__(self) -> str:
        return repr(self._texts)


NO_TEXTS = FrozenTexts()


def _texts(value: object) -> FrozenTexts:
    if isinstance(value, FrozenTexts):
        return value
    if not isinstance(value, Mapping):
        raise ValueError('is not text by name; write it as {"Customer": "Acme"}')
    if len(value) > limits.MAX_EXTRA_COLUMNS:
        raise ValueError(f"has over {limits.MAX_EXTRA_COLUMNS} names; keep fewer")
    for name, text in value.items():
        if not isinstance(text, str):
            raise ValueError(f"{name!r} is not text; put it in quotes")
        if len(text) > limits.MAX_TEXT_LENGTH:
            raise ValueError(f"{name!r} is over {limits.MAX_TEXT_LENGTH:,} characters; shorten it")
        if not text.isprintable():
            _refuse_controls(text.replace("\n", " "))
    return FrozenTexts({_name(name): text for name, text in value.items()})


def _name(value: object) -> str:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return _label(str(int(value)))
    if not isinstance(value, str):
        raise ValueError("is not text; put it in quotes")
    if not value.strip():
        raise ValueError("is empty; give it a name")
    return _label(value)


def _label(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("is not text; put it in quotes")
    if len(value) > limits.MAX_NAME_LENGTH:
        raise ValueError(f"is longer than {limits.MAX_NAME_LENGTH} characters; shorten it")
    if not value.isprintable():
        _refuse_controls(value)
    return value


def _refuse_controls(text: str) -> None:
    if any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise ValueError(f"{text[:200]!r} holds a control character; remove it")


def _date(value: object) -> date:
    time = parse_time(value)
    if not isinstance(time, date) or (isinstance(time, datetime) and (time.hour or time.minute)):
        raise ValueError("is not a date; write one such as 2027-03-01")
    return date(time.year, time.month, time.day)


def _end(value: object) -> Time:
    time = parse_time(value)
    if (
        type(value).__name__ == "Timestamp"
        and isinstance(time, datetime)
        and not (time.hour or time.minute)
    ):
        _warn_of_midnight()
    return time


@cache
def _warn_of_midnight() -> None:
    """Once is enough. pandas has no type for a bare date, so such a value is often meant as one."""
    logging.getLogger("cpsched").warning(
        "note: an Order whose `to` is a midnight Timestamp ends as that day begins, though "
        "`add_orders` would include the day; to include it, pass `timestamp.date()`"
    )


def _probability(value: object) -> Decimal:
    number = bounded(value, decimals=15, most=100)
    if not 0 < number < 1:
        raise ValueError(f"{number} is not between 0 and 1; write 95% as 0.95")
    return number


def _share(value: object) -> Decimal:
    number = to_decimal(value)
    if not 0 < number <= 1 or not float(number):
        raise ValueError(f"{number} is not above 0 and at most 1; write 30% as 0.3")
    return Decimal(repr(float(number)))


def _claim(value: object) -> Decimal:
    number = to_decimal(value)
    if number.copy_abs() > limits.MAX_COST * 1000:
        raise ValueError(f"{number:.3g} is not a possible cost; remove it")
    return number


def _signed_price(value: object) -> Decimal:
    number = to_decimal(value)
    return bounded(number.copy_abs(), decimals=4, most=limits.MAX_PRICE).copy_sign(number)


def _format(value: object) -> object:
    if isinstance(value, bool) or value != 1:
        raise ValueError(f"is {value}, but this release reads format 1; upgrade cpsched")
    return 1


def _whole(most: int, positive: bool = False) -> Callable[[object], int]:
    return lambda value: int(bounded(value, decimals=0, most=most, positive=positive))


def _hours(most: int, positive: bool = False) -> Callable[[object], Hours]:
    return lambda value: as_hours(bounded(value, decimals=2, most=most, positive=positive))


def _step_minutes(value: object) -> int:
    if (minutes := to_decimal(value)) not in STEP_MINUTES:
        raise ValueError(f"{minutes} is not a step; use one of {', '.join(map(str, STEP_MINUTES))}")
    return int(minutes)


def _keyword(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _schema(kind: str | list[str], **more: object) -> GetPydanticSchema:
    # A new dict each time: pydantic 2.10 writes one field's default into a shared one.
    return GetPydanticSchema(get_pydantic_json_schema=lambda *_: {"type": kind, **more})


_AS_NUMBER = PlainSerializer(to_json, when_used="json")
_AS_TIME = PlainSerializer(format_time, when_used="json")
_TIME_SCHEMA = _schema(["string", "number"], examples=["2027-03-01T06:00", 6])
_tonnes = partial(bounded, decimals=3, most=limits.MAX_TONNES)


Name = Annotated[str, PlainValidator(_name), _schema("string", minLength=1), Holds("name")]
Label = Annotated[str, PlainValidator(_label), _schema("string"), Holds("label")]
Texts = Annotated[
    Mapping[str, str],
    PlainValidator(_texts),
    PlainSerializer(lambda texts: dict(texts)),
    _schema("object", additionalProperties={"type": "string"}),
    Holds("texts"),
]
Flag = Annotated[StrictBool, Holds("flag")]
Format = Annotated[Literal[1], BeforeValidator(_format), Holds("count")]
Site = Annotated[Literal["onsite", "offsite"], BeforeValidator(_keyword)]
Unlisted = Annotated[Literal["forbidden", "free"], BeforeValidator(_keyword)]
LaterOrders = Annotated[Literal["required", "deferred"], BeforeValidator(_keyword)]
Weekday = Annotated[
    Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"], BeforeValidator(_keyword)
]

_Quantity = Annotated[
    Decimal, PlainValidator(lambda v: _tonnes(v)), _AS_NUMBER, _schema("number", minimum=0)
]
_PositiveQuantity = Annotated[
    Decimal,
    PlainValidator(lambda v: _tonnes(v, positive=True)),
    _AS_NUMBER,
    _schema("number", exclusiveMinimum=0),
]
Tonnes = Annotated[_Quantity, Holds("tonnes")]
PositiveTonnes = Annotated[_PositiveQuantity, Holds("tonnes")]
Rate = Annotated[_PositiveQuantity, Holds("rate")]
AnyRate = Annotated[_Quantity, Holds("rate")]
"""A schedule's rate. If it is zero, that breaks a rule and is not bad input."""
Amount = Annotated[_Quantity, Holds("amount")]
"""Of a resource."""
Price = Annotated[
    Decimal,
    PlainValidator(lambda v: bounded(v, decimals=4, most=limits.MAX_PRICE)),
    _AS_NUMBER,
    _schema("number", minimum=0),
    Holds("price"),
]
SignedPrice = Annotated[
    Decimal, PlainValidator(_signed_price), _AS_NUMBER, _schema("number"), Holds("price")
]
Ratio = Annotated[
    Decimal,
    PlainValidator(lambda v: bounded(v, decimals=4, most=limits.MAX_RATIO, positive=True)),
    _AS_NUMBER,
    _schema("number", exclusiveMinimum=0),
    Holds("ratio"),
]
Claim = Annotated[Decimal, PlainValidator(_claim), _AS_NUMBER, _schema("number"), Holds("number")]
Probability = Annotated[
    Decimal,
    PlainValidator(_probability),
    _AS_NUMBER,
    _schema("number", exclusiveMinimum=0, exclusiveMaximum=1),
    Holds("share"),
]
Share = Annotated[
    Decimal,
    PlainValidator(_share),
    _AS_NUMBER,
    _schema("number", exclusiveMinimum=0, maximum=1),
    Holds("share"),
]
Count = Annotated[
    int, PlainValidator(_whole(limits.MAX_HOURS)), _schema("integer", minimum=0), Holds("count")
]
StepMinutes = Annotated[
    int, PlainValidator(_step_minutes), _schema("integer", enum=list(STEP_MINUTES)), Holds("count")
]

Span = Annotated[
    Hours,
    PlainValidator(_hours(limits.MAX_HOURS)),
    _AS_NUMBER,
    _schema("number", minimum=0),
    Holds("hours"),
]
"""Hours on the step, which may be none."""
Duration = Annotated[
    Hours,
    PlainValidator(_hours(limits.MAX_HOURS, True)),
    _AS_NUMBER,
    _schema("number", exclusiveMinimum=0),
    Holds("hours"),
]
"""At least one step, in hours."""
HourOfDay = Annotated[
    int,
    PlainValidator(_whole(HOURS_PER_DAY)),
    _schema("integer", minimum=0, maximum=HOURS_PER_DAY),
    Holds("hour-of-day"),
]
TimeOfDay = Annotated[
    Hours,
    PlainValidator(_hours(HOURS_PER_DAY)),
    _AS_NUMBER,
    _schema("number", minimum=0, maximum=HOURS_PER_DAY),
    Holds("hour-of-day"),
]
Days = Annotated[
    int,
    PlainValidator(_whole(limits.MAX_DAYS, True)),
    _schema("integer", minimum=1, maximum=limits.MAX_DAYS),
    Holds("days"),
]
Day = Annotated[
    date, PlainValidator(_date), _AS_TIME, _schema("string", format="date"), Holds("date")
]
When = Annotated[Time, PlainValidator(parse_time), _AS_TIME, _TIME_SCHEMA, Holds("time")]
Until = Annotated[Time, PlainValidator(parse_time), _AS_TIME, _TIME_SCHEMA, Holds("end")]
"""The `to` of a window: a date includes its whole day."""
End = Annotated[Time, PlainValidator(_end), _AS_TIME, _TIME_SCHEMA, Holds("end")]
"""The `to` of an order."""
ZERO = Decimal(0)
