"""`-s`, and `--orders` or `--movements` with the flags that make a scenario of it."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slotbench._base.errors import InputError
from slotbench._commands import options
from slotbench._commands.reading import with_reading_flags
from slotbench._files.reading import OPTIONS, flag_of, options_for
from slotbench._plugins.spec import Spec

if TYPE_CHECKING:
    from slotbench._simulation.scenario import Scenario


@with_reading_flags(*OPTIONS)
def _flags(
    *,
    scenario: options.Scenarios = None,
    orders: options.OrdersOption = None,
    movements: options.MovementsOption = None,
    notice_hours: options.NoticeHours = None,
    # The rest are keywords of `scenario_from_orders`, of `scenario_from_movements` or of both.
    opening: options.OpeningFile = None,
    start: options.Start = None,
    layout: options.LayoutFile = None,
    current: options.CurrentFile = None,
    router: options.RouterName = None,
    batch: options.Batch = 1,
    batching: options.Batching = "arrival",
    holdout: options.ScenarioHoldout = None,
    **reading: Any,
) -> None:
    """Declare the flags. Only the signature is used."""


_FLAGS = inspect.signature(_flags).parameters
_SHARED = {"layout", "router", "holdout", *options_for("skus", "layout")}
_GO_WITH = {
    "orders": {*_SHARED, *options_for("orders", "current"), "current", "batch", "batching"},
    "movements": {*_SHARED, *options_for("movements", "opening"), "opening", "start"},
}
_UNDER_MOVEMENTS = {
    "current": " The stock at a log's start is given with --opening.",
    "location_column": " Name a log's location with --movement-column location=COLUMN.",
}


class ScenarioFlags:
    """The values of `-s`, `--orders`, `--movements` and their flags; see `takes_scenarios`.

    Parameters
    ----------
    **values
        The value of each flag, under its Python name: `scenario`, `orders`, `movements`, and the
        keywords of `scenario_from_orders` and `scenario_from_movements`. One that is left out has
        its default.
    """

    def __init__(self, **values: Any) -> None:
        self._given = {k: v for k, v in values.items() if v not in (_FLAGS[k].default, [], ())}

    def load(self) -> "list[str | Scenario]":
        """Return the names given with `-s`, then a scenario made from `--orders` or `--movements`.

        `Registry.scenarios` takes this list. With `--notice-hours`, it has each of them once for each
        notice. A flag without the file that it is for raises `InputError`.
        """
        keywords = dict(self._given)
        given = keywords.pop("notice_hours", [])
        notices = sorted({*given}) if isinstance(given, list | tuple) else [given]
        scenarios = self._load(keywords)
        if not notices:
            return scenarios
        if not scenarios:
            raise InputError(
                "--notice-hours goes with --movements, or with -s and a scenario of pallets."
            )
        return [_with_notice(each, hours) for each in scenarios for hours in notices]

    @staticmethod
    def _load(keywords: dict[str, Any]) -> "list[str | Scenario]":
        named = keywords.pop("scenario", [])
        files = {kind: keywords.pop(kind) for kind in _GO_WITH if kind in keywords}
        if (
            not files and keywords.get("holdout") == 0.2
        ):  # the default for orders may be spelled out
            del keywords["holdout"]
        if len(files) > 1:
            raise InputError(
                "Give --orders or --movements, not both. For both in one run, write one of them "
                "as a scenario file, and give that with -s."
            )
        for name in keywords:
            if files.keys().isdisjoint(kinds := [k for k in _GO_WITH if name in _GO_WITH[k]]):
                hint = _UNDER_MOVEMENTS.get(name, "") if files else ""
                if not files and name in ("router", "batch", "batching"):
                    hint = f' For a scenario, write -s "NAME[{name}=...]".'
                other = "".join(f", and not with {_flag(kind)}" for kind in files)
                raise InputError(
                    f"{_flag(name)} goes with {' or '.join(map(_flag, kinds))}{other}.{hint}"
                )
        if not files:
            return list(named)
        from slotbench._site.scenarios import scenario_from_movements, scenario_from_orders

        if "orders" in files:
            return [*named, scenario_from_orders(files["orders"], **keywords)]
        return [*named, scenario_from_movements(files["movements"], **keywords)]

    @property
    def files(self) -> list[Path]:
        """The files and folders named, for the `inputs` of `Outputs`."""
        return [value for value in self._given.values() if isinstance(value, Path)]

    @property
    def words(self) -> list[str]:
        """The flags as they were given, for a hint that repeats them with `command_line`."""
        words = []
        for name, given in self._given.items():
            for value in given if isinstance(given, list | tuple) else [given]:
                words += [_flag(name)] if value is True else [_flag(name), str(value)]
        return words


def takes_scenarios(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that choose scenarios.

    They are `-s`, `--orders`, `--movements`, `--opening`, `--start`, `--notice-hours`, `--layout`,
    `--current`, `--router`, `--batch`, `--batching`, `--holdout`, and those that say how the files are
    read. The command must have a parameter `scenarios`, in which they arrive as `ScenarioFlags`.
    """

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        flags = ScenarioFlags(**{name: values.pop(name) for name in _FLAGS if name in values})
        command(scenarios=flags, **values)

    own = dict(inspect.signature(command, eval_str=True).parameters)
    del own["scenarios"]
    first, *rest = _FLAGS.values()
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (first, *own.values(), *rest)]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {
        p.name: p.annotation for p in parameters if p.annotation is not p.empty
    }
    return with_flags


def _with_notice(scenario: "str | Scenario", hours: float) -> "str | Scenario":
    """Return a scenario with a notice, which its name shows."""
    notice = {"notice_hours": int(hours) if hours % 1 == 0 else hours}
    if not isinstance(scenario, str):
        return scenario.replace(name=str(Spec(scenario.name, notice)), **notice)
    name, parameters = Spec.parse(scenario)
    return str(Spec(name, parameters | notice))


def _flag(name: str) -> str:
    return "-s" if name == "scenario" else flag_of(name)
