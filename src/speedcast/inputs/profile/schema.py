"""Vehicle profiles: one YAML file that says where each signal comes from."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    create_model,
    model_validator,
)

from speedcast.control.road_load import RoadLoad
from speedcast.errors import ProfileError, SpeedcastError, suggestion
from speedcast.inputs.profile.sources import (
    Bus,
    DriveColumn,
    File,
    Geometry,
    Name,
    PlanSource,
    Section,
    Source,
    TrackSource,
    Value,
    as_list,
    quantity,
)
from speedcast.inputs.profile.units import UNITS, unit_factor
from speedcast.signals import GAPS, PLAN, PLAN_TOPIC, SIGNALS
from speedcast.storage.bundled import VEHICLES

DEFAULT_BUS = "can0"
_DEFAULT_PLAN = PlanSource(
    **PLAN_TOPIC._asdict(),
    speed=Value(field="velocities[0]"),
    time=Value(field="time_from_start"),
    optional=True,
)
_UNKNOWN_KEY = ("extra_forbidden", "invalid_key")


if TYPE_CHECKING:

    class _Signals(Section):
        def __getattr__(self, name: str) -> Source | None: ...

else:
    _keys = dict.fromkeys(("time", *SIGNALS), (Source | None, None))
    _Signals = create_model("_Signals", __base__=Section, **_keys)


class Profile(_Signals):
    """With no signal given, tables are drive CSVs and messages come on the default topics."""

    tracks: TrackSource | None = None
    pose: Geometry | None = None
    route: Geometry | None = None
    plan: PlanSource | None = None
    drive: DriveColumn | None = None
    buses: dict[Name, Bus] = Field(default_factory=dict)
    msg_files: Annotated[tuple[File, ...], BeforeValidator(as_list)] = ()
    road_load: RoadLoad = Field(default_factory=RoadLoad)

    _name: str = PrivateAttr("the default profile")

    @property
    def name(self) -> str:
        """What messages call this profile: its file."""
        return self._name

    @property
    def sources(self) -> dict[str, Source]:
        """The signals that are given, without `time` and `tracks`."""
        return {name: source for name in SIGNALS if (source := getattr(self, name))}

    @property
    def feeds(self) -> dict[str, Source | TrackSource]:
        """`sources`, and `tracks`."""
        return {**self.sources, **({"tracks": self.tracks} if self.tracks else {})}

    @property
    def geometry(self) -> dict[str, Geometry]:
        """`pose`, `route` and `plan`, if they are given. The default topics include a plan."""
        plan = self.plan or (None if self.feeds else _DEFAULT_PLAN)
        sources = {"pose": self.pose, "route": self.route, PLAN: plan}
        return {name: source for name, source in sources.items() if source}

    def signals_of(self, key: str) -> tuple[str, ...]:
        """The signals that one of `feeds` gives."""
        return self.tracks.signals if self.tracks and key == "tracks" else (key,)

    @property
    def optional_signals(self) -> set[str]:
        """The signals whose absence is no fault."""
        keys = [key for key, feed in self.feeds.items() if feed.optional]
        keys += [key for key, source in self.geometry.items() if source.optional]
        keys += [] if self.feeds else SIGNALS.keys() - {"ego_speed", "gap"}
        return {signal for key in keys for signal in self.signals_of(key)}

    @property
    def can_buses(self) -> dict[str, Bus]:
        """The CAN buses that some signal comes from."""
        names = [feed.bus or DEFAULT_BUS for feed in self.feeds.values() if feed.dbc]
        return {name: self.buses.get(name, Bus()) for name in names}

    @property
    def uses_live_can(self) -> bool:
        return any(not bus.topic for bus in self.can_buses.values())

    @model_validator(mode="after")
    def _consistent(self) -> Profile:
        feeds = self.feeds
        if feeds and not self.ego_speed:
            raise ValueError("'ego_speed' is missing: say where the car's own speed comes from")
        if self.ego_speed and self.ego_speed.optional:
            raise ValueError("ego_speed: it cannot be optional")
        for signal, other in (("latitude", "longitude"), ("longitude", "latitude")):
            if signal in feeds:
                self._needs(signal, other)
        if self.rel_speed:
            self._excludes("rel_speed", "lead_speed")
        if self.tracks:
            self._excludes("tracks", *GAPS, *(s for gap in GAPS for s in SIGNALS[gap].speeds))
        in_table = [name for name, source in self.sources.items() if source.columns]
        if in_table and (others := [name for name in feeds if name not in in_table]):
            raise ValueError(f"{others[0]}: needs a 'column', since {in_table[0]} has one")
        if self.time and not (self.time.column and len(in_table) == len(feeds)):
            raise ValueError("time: only a table has a time column; messages bring their own")
        if self.drive and len(in_table) < len(feeds):
            raise ValueError("drive: only a table has a column that tells its drives apart")
        for name in self.geometry if in_table else ():
            raise ValueError(f"{name}: it comes on a topic, but {in_table[0]} is a table's column")
        for name in self.buses.keys() - self.can_buses.keys():
            hint = f"; {suggestion(name, self.can_buses)}" if self.can_buses else ""
            raise ValueError(f"buses: no signal comes from '{name}'{hint}")
        self._check_units()
        return self

    def _check_units(self) -> None:
        values: dict[str, Value | None] = {"time": self.time, **self.sources}
        if self.tracks:
            values |= {f"tracks.{name}": value for name, value in self.tracks.values.items()}
        if self.plan:
            values |= {"plan.speed": self.plan.speed, "plan.time": self.plan.time}
        for place, value in values.items():
            signal = place.rpartition(".")[2]
            if value and value.unit is not None and not unit_factor(quantity(signal), value.unit):
                hint = suggestion(value.unit, UNITS[quantity(signal)])
                raise ValueError(f"{place}: '{value.unit}' is no unit of {signal}; {hint}")


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in VEHICLES.glob("*.yaml"))


def load_profile(name_or_path: str | Path | None) -> Profile:
    """Load a YAML file or a shipped profile; None gives the defaults."""
    if not name_or_path:
        return Profile()
    from speedcast.storage.yaml_file import read_yaml  # The defaults need no YAML parser.

    path = Path(name_or_path).expanduser()
    folder = path.parent
    if str(name_or_path) in shipped_profiles() and not path.is_file():
        # The files that a shipped profile refers to are the user's, in the working folder.
        path = VEHICLES / f"{name_or_path}.yaml"
    elif not path.suffix and len(path.parts) == 1 and not path.exists():
        hint = suggestion(str(path), shipped_profiles())
        raise ProfileError(f"{path}: no such file or shipped profile; {hint}")
    try:
        keys = read_yaml(path)
    except SpeedcastError as error:
        raise ProfileError(str(error)) from error
    if not keys:
        raise ProfileError(f"{path}: the profile is empty")
    return parse_profile(keys, str(name_or_path), folder)


def parse_profile(keys: dict[str, Any], name: str = "profile", folder: Path = Path()) -> Profile:
    """Check a profile's keys. Relative paths in it start from `folder`."""
    try:
        profile = Profile.model_validate(keys, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        first = min(error.errors(), key=lambda problem: problem["type"] not in _UNKNOWN_KEY)
        raise ProfileError(f"{name}: {_explain(dict(first))}") from error
    profile._name = name
    return profile


def _explain(problem: dict[str, Any]) -> str:
    keys = [str(key) for key in problem["loc"]]
    if problem["type"] in _UNKNOWN_KEY:
        key = keys.pop()
        cause = f"unknown key '{key}'; {suggestion(key, _keys_under(keys))}"
        if key.isdigit():
            cause = f"stray '{key}'; write decimals with a point, not a comma"
        elif ":" in key:
            cause = f"'{key}' needs a space after the colon"
    elif problem["type"] == "missing":
        cause = f"'{keys.pop()}' is missing"
    elif problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] in ("model_type", "dict_type"):
        cause = f"expected keys in braces, like {{key: value}}, not {problem['input']!r:.60}"
    elif problem["type"] == "string_pattern_mismatch":
        cause = f"expected a type like std_msgs/msg/Float64, not {problem['input']!r:.60}"
    else:
        cause = f"{problem['msg'][0].lower()}{problem['msg'][1:]}, not {problem['input']!r:.60}"
    return f"{'.'.join(keys)}: {cause}" if keys else cause


def _keys_under(keys: list[str]) -> list[str]:
    model: type[BaseModel] = Profile
    for key in keys:
        if field := model.model_fields.get(key):
            kinds = [field.annotation]
            while not hasattr(kinds[0], "model_fields"):  # Within a union, a tuple or a dict.
                kinds += get_args(kinds.pop(0))
            model = cast(type[BaseModel], kinds[0])
    return list(model.model_fields)
