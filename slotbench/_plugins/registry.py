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
    """

    def policy(self, policy: "PolicyLike") -> "Policy":
        """Return a policy as `slotbench.load_policy` does, with the names of this registry."""
        from slotbench._plugins.lookup import load_policy

        return load_policy(policy, self)

    def scenarios(self, scenarios: "ScenarioLike | Iterable[ScenarioLike]") -> "list[Scenario]":
        """Load one scenario or several as `slotbench.load_scenario` does, and return each once.

        Two different ones with the same name raise `InputError`.
        """
        from slotbench._plugins.lookup import load_scenarios

        return load_scenarios(scenarios, self)
