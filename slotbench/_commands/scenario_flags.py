"""`-s`, and `--orders` with the flags that make a scenario of it."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slotbench._base.errors import InputError
from slotbench._commands import options
from slotbench._commands.reading import reads_orders, reads_slotting

if TYPE_CHECKING:
    from slotbench._simulation.scenario import Scenario


@reads_orders
@reads_slotting
def _flags(
    *,
    scenario: options.Scenarios = None,
    orders: options.OrdersOption = None,
    # The rest are keywords of `scenario_from_orders`.
    layout: options.LayoutFile = None,
    current: options.CurrentFile = None,
    router: options.RouterName = None,
    batch: options.Batch = 1,
    batching: options.Batching = "arrival",
    holdout: options.Holdout = 0.2,
    **reading: Any,
) -> None:
    """Declare the flags. Only the signature is used."""


_FLAGS = inspect.signature(_flags).parameters


class ScenarioFlags:
    """The values of `-s`, `--orders` and the flags that go with it; see `takes_scenarios`.

    Parameters
    ----------
    **values
        The value of each flag, under its Python name: `scenario`, `orders`, and the keywords of
        `scenario_from_orders`. One that is left out has its default.
    """

    def __init__(self, **values: Any) -> None:
        self._given = {k: v for k, v in values.items() if v not in (_FLAGS[k].default, [], ())}

    def load(self) -> "list[str | Scenario]":
        """Return the scenarios that the flags ask for.

        Returns
        -------
        list of str or Scenario
            The names given with `-s`, then a scenario made from `--orders`. `Registry.scenarios`
            takes this list.

        Raises
        ------
        InputError
            If a file cannot be read, or a flag that needs `--orders` is given without it.
        """
        keywords = dict(self._given)
        named, orders = keywords.pop("scenario", []), keywords.pop("orders", None)
        if orders is None:
            for name in keywords:
                shared = name in ("router", "batch", "batching")
                hint = f" For a scenario, write -s 'NAME[{name}=...]'." if shared else ""
                raise InputError(f"{_flag(name)} goes with --orders.{hint}")
            return list(named)
        from slotbench._files.site import scenario_from_orders

        return [*named, scenario_from_orders(orders, **keywords)]

    @property
    def files(self) -> list[Path]:
        """The files and folders named, for the `inputs` of `Outputs`."""
        return [value for value in self._given.values() if isinstance(value, Path)]

    @property
    def words(self) -> list[str]:
        """The flags as they were given, for a hint that repeats them with `shlex.join`."""
        words = []
        for name, given in self._given.items():
            for value in given if isinstance(given, list | tuple) else [given]:
                words += [_flag(name)] if value is True else [_flag(name), str(value)]
        return words


def takes_scenarios(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that choose scenarios.

    They are `-s`, `--orders`, `--layout`, `--current`, `--router`, `--batch`, `--batching`,
    `--holdout`, and those that say how the files are read.

    Parameters
    ----------
    command : callable
        A Typer command with a parameter `scenarios`, in which the flags arrive as `ScenarioFlags`.

    Returns
    -------
    callable
        A command that has those flags in place of that parameter.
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


def _flag(name: str) -> str:
    return "-s" if name == "scenario" else f"--{name.replace('_', '-')}"
