"""What a run is asked to do, and the tracks that follow from it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from clearing import limits
from clearing.case.records import describe
from clearing.case.schema import Settings
from clearing.errors import InputError, quoted
from clearing.resources.fields import not_a_flag
from clearing.run import defaults
from clearing.run.defaults import METHOD_NAMES as METHOD_NAMES
from clearing.run.tracks import PERFECT, Track

SET_BY_THE_RUN = ("scenario_files", "degraded")  # the fields of Options that no user gives
AFTER_FORMAT_1 = ("gap", "node_limit", "pricing", "forward_only", "foresight", "forward_lead")
AFTER_FORMAT_2 = ("outages", "renewable_kind")
ERROR_FORMS = "uniform:LOW:HIGH or normal:SD[:AUTOCORRELATION], such as uniform:0:0.10"

Duration = Annotated[float, Field(gt=0, le=1e9, allow_inf_nan=False)]


@dataclass(frozen=True)
class ErrorSpec:
    """A relative forecast error."""

    shape: str
    first: float
    second: float
    correlation: float | None = None  # the share of its variance that all plants have in common

    @classmethod
    def parse(cls, text: str) -> "ErrorSpec":
        shape, *parts = text.strip().lower().split(":")
        try:
            numbers = [float(part) for part in parts]
        except ValueError:
            numbers = []
        match shape, numbers:
            case "uniform", [low, high] if -1 <= low <= high <= 10:
                return cls(shape, low, high)
            case "normal", [sd, *rest] if 0 <= sd <= 10 and len(rest) <= 1 and all(-1 <= r <= 1 for r in rest):
                return cls(shape, sd, rest[0] if rest else 0)
            case "normal", [sd, lasting, common] if 0 <= sd <= 10 and -1 <= lasting <= 1 and 0 <= common <= 1:
                return cls(shape, sd, lasting, common)
        raise ValueError(
            f"must be {ERROR_FORMS}, with -1 <= LOW <= HIGH <= 10, 0 <= SD <= 10, and AUTOCORRELATION from -1 to 1. "
            "For renewables, :CORRELATION from 0 to 1 may follow"
        )


class Options(BaseModel):
    """Stored with every run and result folder. A field added later needs a default that keeps the old meaning."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    method: list[str] = [defaults.METHOD]
    window: list[Annotated[int, Field(ge=1, le=limits.INTERVALS)]] = []
    replan_every: Duration | None = None  # minutes
    replan_above: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None  # percent
    carry_error: Duration | None = None  # half-life, in minutes
    guide: defaults.Guide = defaults.GUIDE
    yardstick: bool = False
    deadline: Duration = defaults.DEADLINE_SECONDS
    solve_limit: Duration = defaults.SOLVE_LIMIT_SECONDS
    live: bool = False
    speed: Duration | None = None

    scenarios: Annotated[int, Field(ge=1)] | None = None  # None: the case's own actuals
    seed: Annotated[int, Field(ge=0)] = defaults.SEED
    load_error: str | None = None
    renewable_error: str | None = None
    scenario_files: list[str] = []  # their names; the run stores their values

    tables: defaults.Tables = defaults.TABLES
    all_flows: bool = False
    degraded: list[int] = []  # in a replay: the windows whose replan ran out of time

    gap: Annotated[float, Field(ge=0, lt=100), BeforeValidator(not_a_flag)] = defaults.GAP_PERCENT
    node_limit: Annotated[int, Field(ge=1, le=10**9), BeforeValidator(not_a_flag)] = defaults.NODE_LIMIT
    pricing: defaults.Pricing = defaults.PRICING
    forward_only: bool = False
    foresight: defaults.Foresight = defaults.FORESIGHT
    forward_lead: Duration | None = None  # hours before its day at which a live forward market closes
    outages: StrictBool = False
    renewable_kind: list[str] = []

    @classmethod
    def of(cls, **given: Any) -> "Options":
        try:
            return cls(**{key: value for key, value in given.items() if value is not None})
        except ValidationError as error:
            lines = (line.partition(":") for line in describe(error))
            raise InputError(*(f"--{key.split()[0].replace('_', '-')}:{rest}" for key, _, rest in lines)) from None

    def fingerprint(self) -> str:
        """As the first release wrote the same options, unless a later one is in use."""
        later = (*AFTER_FORMAT_1, *AFTER_FORMAT_2)
        unused = {name for name in later if getattr(self, name) == Options.model_fields[name].default}
        return self.model_dump_json(exclude=unused)

    @field_validator("method")
    @classmethod
    def _known_methods(cls, names: list[str]) -> list[str]:
        if unknown := [name for name in names if name not in (*METHOD_NAMES, "all")]:
            raise ValueError(f"{quoted(unknown[0])} is none of {', '.join(METHOD_NAMES)} or all")
        return list(METHOD_NAMES if "all" in names else dict.fromkeys(names or [defaults.METHOD]))

    @field_validator("load_error", "renewable_error")
    @classmethod
    def _well_formed(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text is not None and ErrorSpec.parse(text).correlation is not None and info.field_name == "load_error":
            raise ValueError("takes no CORRELATION, since all loads share one error")
        return text


@dataclass(frozen=True)
class Plan:
    """A run's tracks, numbered scenario by scenario."""

    case: Settings
    options: Options

    @cached_property
    def variants(self) -> list[tuple[str, int]]:
        if self.options.forward_only:
            return []
        windows = self.options.window or [max(3, math.ceil(60 / self.case.interval_minutes - 1e-9))]
        pairs = [(name, 1 if name == "myopic" else window) for name in self.options.method for window in windows]
        yardstick = [(PERFECT, 0)] if self.options.yardstick else []
        return yardstick + list(dict.fromkeys(pairs))

    @property
    def scenarios(self) -> int:
        return self.options.scenarios or 1

    @property
    def tracks(self) -> int:
        return self.scenarios * len(self.variants)

    @property
    def windows(self) -> int:
        return self.tracks_with_windows * self.case.intervals

    @property
    def tracks_with_windows(self) -> int:
        return self.scenarios * sum(method != PERFECT for method, _ in self.variants)

    @property
    def longest_window(self) -> int:
        return max((window for _, window in self.variants), default=0)

    def track(self, number: int) -> Track:
        scenario, variant = divmod(number, len(self.variants))
        files = self.options.scenario_files
        name = files[scenario] if files else str(scenario + 1) if self.options.scenarios else "actual"
        return Track(scenario, name, *self.variants[variant])
