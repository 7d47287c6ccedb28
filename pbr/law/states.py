"""A state's minimum standards as dated, cited rules: the format of `data/*.toml` and of a user's own file."""

import datetime as dt
import tomllib
from functools import cache
from importlib.resources import files as package_files
from typing import Annotated, Any, Generic, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationError, ValidationInfo
from pydantic import model_validator as validator

from pbr.errors import InputError, Problem
from pbr.files.settings import Section
from pbr.law.model_dates import NEW_YORK, is_new_york
from pbr.products.plans import Day, Method
from pbr.tables.fields import AS_WRITTEN, Interest, files
from pbr.tables.mortality import families

SHIPPED = ("PA", "WV", "IL")
MODEL = "model"
Value = TypeVar("Value")
Operative = Literal[
    "nonforfeiture_law", "cso_1958", "csi_1961", "cso_1980", "model_830", "cso_2001", "cso_2017", "vm20", "vm20_group",
    "annuity_1971", "group_annuity_1971", "annuity_1983", "annuity_2000", "iar_2012",
]  # fmt: skip
Enacted = Literal[
    "valuation_law", "amendments_1972", "amendments_1976", "annuity_rates", "excess_premium_rule",
    "nonforfeiture_1972", "nonforfeiture_1976",
]  # fmt: skip
"""The dates of `[state]`, for the model law's rules."""
Kind = Literal[
    "ordinary", "guaranteed_issue", "preneed", "industrial", "group", "underwritten_group",
    "individual", "immediate", "deferred", "payout", "settlement", "gic",
]  # fmt: skip


def _shipped_table(name: str) -> str:
    if name.lower() not in families():
        raise ValueError(f"No shipped mortality table is named {name!r}.")
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


LifeTable = Annotated[str, AfterValidator(_shipped_table)]
Setback = Annotated[int, Field(strict=True, ge=0, le=10)]


class Rule(Section, Generic[Value]):
    """Holds for its kinds of business from its start, until a rule with a later start takes over."""

    starts: Annotated[tuple[Day | Operative | Enacted, ...], BeforeValidator(_listed)] = Field((), alias="from")
    """The latest of these dates and operative dates."""
    kinds: tuple[Kind, ...] = Field((), alias="for")
    single_premium: bool = False
    """Whether the rule is for single premium contracts alone."""
    value: Value | None = None
    """None says that the law gives no answer."""
    options: tuple[Value, ...] = Field((), alias="or")
    """What a company may state in its place without falling below the minimum."""
    ultimate_only: bool = False
    """Whether a table's select and preferred forms are barred."""
    cite: str
    notice: str = ""


class Window(Section):
    """The operative dates that a company may elect. With no election, the latest holds."""

    earliest: Day
    latest: Day
    default: Day | None = None
    only_if_elected: bool = False
    cite: str

    @property
    def unelected(self) -> dt.date:
        return dt.date.max if self.only_if_elected else self.default or self.latest

    @validator(mode="after")
    def _in_order(self) -> Self:
        if not self.earliest <= (self.default or self.latest) <= self.latest:
            raise ValueError("The dates must run earliest, default, latest.")
        return self


class Topics(Section):
    life_table: tuple[Rule[LifeTable], ...] = ()
    life_interest: tuple[Rule[Interest | Literal["calendar_year"]], ...] = ()
    life_method: tuple[Rule[Method], ...] = ()
    female_setback: tuple[Rule[Setback], ...] = ()
    excess_premium_rule: tuple[Rule[bool], ...] = ()
    model_830: tuple[Rule[bool], ...] = ()
    vm20: tuple[Rule[bool], ...] = ()
    annuity_table: tuple[Rule[str], ...] = ()
    annuity_interest: tuple[Rule[Interest | Literal["calendar_year", "vm_v"]], ...] = ()
    accidental_death_table: tuple[Rule[str], ...] = ()
    disability_table: tuple[Rule[str], ...] = ()
    nonforfeiture_method: tuple[Rule[Literal["1941", "1980"]], ...] = ()
    nonforfeiture_table: tuple[Rule[LifeTable], ...] = ()
    nonforfeiture_interest: tuple[Rule[Interest | Literal["calendar_year"]], ...] = ()
    nonforfeiture_floor: tuple[Rule[Interest], ...] = ()
    nonforfeiture_setback: tuple[Rule[Setback], ...] = ()
    juvenile_amount_rule: tuple[Rule[bool], ...] = ()
    exempt_term_years: tuple[Rule[Literal[15, 20]], ...] = ()
    progression_rule: tuple[Rule[bool], ...] = ()


class StateFile(Topics):
    name: str
    reference_options: tuple[Literal["december_reference", "quarterly_reference"], ...] = ()
    operative: dict[Operative, Window] = Field(default_factory=dict)


class State:
    """A state's rules, with the NAIC's. Of two rules with one start the later wins, so the state's are last."""

    def __init__(self, spec: str, content: dict[str, Any]) -> None:
        self.spec, self._content = spec, content
        own, naic = _checked(spec, content), _naic()
        self.name, self.reference_options = own.name, own.reference_options
        self.windows: dict[str, Window] = {**naic.operative, **own.operative}  # type: ignore[dict-item]
        self.rules: dict[str, tuple[Rule[Any], ...]] = {
            topic: getattr(naic, topic) + getattr(own, topic) for topic in Topics.model_fields
        }
        self.is_model = spec == MODEL
        if self.is_model:
            self.rules = {topic: getattr(own, topic) + _cited_by_section(getattr(naic, topic)) for topic in self.rules}
        dated = {*self.windows, *(get_args(Enacted) if self.is_model else ())}
        problems = [
            Problem("Bad state file", f"{start} has no window.", spec, column=topic, remedy="Add it to [operative].")
            for topic, rules in self.rules.items()
            for rule in rules
            for start in rule.starts
            if isinstance(start, str) and start not in dated
        ]
        if problems:
            raise InputError(*problems)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pydantic's generic classes do not pickle by name.
        return (shipped, (self.spec,)) if self.spec in (*SHIPPED, MODEL) else (State, (self.spec, self._content))

    def __repr__(self) -> str:
        return f"State({self.name})"


def _cited_by_section(rules: tuple[Rule[Any], ...]) -> tuple[Rule[Any], ...]:
    """The NAIC's rules on the 1971 annuity tables name the law without a section, since each state numbers its own."""
    return tuple(
        rule.model_copy(update={"cite": "Model 820 §4a.A"}) if rule.cite == "Standard Valuation Law" else rule
        for rule in rules
    )


def _checked(source: str, content: dict[str, Any]) -> StateFile:
    try:
        return StateFile.model_validate(content)
    except ValidationError as error:
        problems: dict[str, str] = {}
        for fault in error.errors():
            topic, *rest = fault["loc"]
            place = [str(topic), *(f"rule {part + 1}" if isinstance(part, int) else part for part in rest[:2])]
            message = fault["msg"].removeprefix("Value error, ").rstrip(".") + "."
            problems.setdefault(", ".join(place), message)
        found = (Problem("Bad state file", message, source, column=place) for place, message in problems.items())
        raise InputError(*found) from None


def data(name: str) -> str:
    return package_files("pbr.law").joinpath("data", name).read_text(encoding="utf-8")


@cache
def _naic() -> StateFile:
    return _checked("NAIC", tomllib.loads(data("NAIC.toml")))


def shipped_code(given: str) -> str:
    """As the shipped file has it, from any case."""
    code = MODEL if given.lower() == MODEL else given.upper()
    if is_new_york(code):
        raise ValueError(NEW_YORK)
    if code not in (*SHIPPED, MODEL):
        raise ValueError(
            f'{given!r} is not a shipped state. Give {", ".join(SHIPPED)}, "{MODEL}" for the NAIC\'s model law with '
            "the state's dates in [state], or a .toml file of its rules."
        )
    return code


@cache
def shipped(code: str) -> State:
    if code != (known := shipped_code(code)):
        return shipped(known)
    return State(code, tomllib.loads(data(f"{code}.toml")))


def _read(value: Any, info: ValidationInfo) -> State:
    if isinstance(value, State):
        return value
    if isinstance(value, str) and value.lower().endswith(".toml"):
        return State(value, files(info).toml(value))
    return shipped(str(value))


Jurisdiction = Annotated[State, PlainValidator(_read), AS_WRITTEN]
