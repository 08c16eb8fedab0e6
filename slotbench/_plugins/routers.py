"""The built-in routers, entering through the router hook."""

from slotbench._plugins.hooks import hookimpl


@hookimpl
def slotbench_routers() -> dict[str, type]:
    from slotbench._routing import heuristics
    from slotbench._routing.insertion import Insertion
    from slotbench._routing.optimal import Optimal
    from slotbench._routing.shortest import Sequence, Shortest

    return {
        "s-shape": heuristics.SShape,
        "traversal": heuristics.Traversal,
        "heavy-first": heuristics.HeavyFirst,
        "return": heuristics.Return,
        "midpoint": heuristics.Midpoint,
        "largest-gap": heuristics.LargestGap,
        "combined": heuristics.Combined,
        "insertion": Insertion,
        "optimal": Optimal,
        "sequence": Sequence,
        "shortest": Shortest,
    }
