"""Copy one stock rule's network from a trained agent into the shipped one: AGENT RULE FILE.

The shipped networks for the other stock rules stay as they are.
"""

import sys
from pathlib import Path

import slotbench_plugins
from slotbench_plugins.agent_file import AgentFile, read_agent

if __name__ == "__main__":
    kind, rule, file = sys.argv[1:]
    shipped, trained = read_agent(None, kind), read_agent(file, kind)
    network = {name: part for name, part in trained.arrays.items() if name.startswith(f"{rule}/")}
    if not network:
        sys.exit(f"{file} has no network for {rule} stock.")
    merged = AgentFile(shipped.arrays | network, shipped.about | {rule: trained.about})
    target = Path(slotbench_plugins.__file__).with_name("weights") / f"{kind}.npz"
    (temporary := target.with_suffix(".tmp")).write_bytes(merged.as_bytes(kind))
    temporary.replace(target)
    print(f"Wrote {target}.")
