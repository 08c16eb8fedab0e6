"""The public registry: policies and scenarios by name, from installed plugins and plugin files."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from slotbench._plugins.index import PluginIndex

if TYPE_CHECKING:  # imported on first use, as they bring in the simulator
    from slotbench._plugins.lookup import PolicyLike, ScenarioLike
    from slotbench._simulation.policy import Policy
    from slotbench._simulation.scenario import Scenario


class Registry(PluginIndex):
    """What the installed plugins and some plugin files register. Threads may share one.

    A name goes to the first plugin that pluggy calls. Unless `tryfirst` or `trylast` say otherwise,
    that order is the built-ins, the installed plugins, and then the files as given. A broken plugin
    is named in a warning, and the others keep working.

    Parameters
    ----------
    files
        Plugin files, or folders such as `slotbench new-plugin` writes.

    Raises
    ------
    InputError
        If one of them does not exist, or is a folder without a plugin.
    """

    def policy(self, policy: "PolicyLike") -> "Policy":
        """Return a policy.

        Parameters
        ----------
        policy
            A name or `name[key=value]`, which gives a new policy; a class, which is called; or a
            policy, which is returned as it is.

        Raises
        ------
        InputError
            If the name or a parameter is not accepted, or the result is not a `Policy`.
        """
        from slotbench._plugins.lookup import load_policy

        return load_policy(policy, self)

    def scenarios(self, scenarios: "ScenarioLike | Iterable[ScenarioLike]") -> "list[Scenario]":
        """Return a list of scenarios, each once, with their routers built.

        Parameters
        ----------
        scenarios
            One or several: names, `name[key=value]`, paths of TOML files, or `Scenario`s.

        Raises
        ------
        InputError
            If one cannot be loaded, or two different ones have the same name.
        """
        from slotbench._plugins.lookup import load_scenarios

        return load_scenarios(scenarios, self)
