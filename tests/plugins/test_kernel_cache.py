"""A plugin's kernel never runs old code, whatever it takes from another file."""

import json
import subprocess
import sys

import pytest

HELPER = """
    import collections, enum, numba, numpy as np
    from numba.extending import overload, register_jitable
    N = {n}
    plain = numba.njit(lambda: {n})
    nested = numba.njit(lambda: plain())
    default = numba.njit(lambda n=N: n)
    jitable = register_jitable(lambda: {n})
    Way = enum.Enum("Way", dict(one=N))
    member = Way.one
    Pair = collections.namedtuple("Pair", "a b" if N == 1 else "b a")
    alias = min if N == 1 else max
    cached = numba.njit(cache=True)(lambda: {n})
    def stub(): pass
    overload(stub)(lambda: lambda: {n})
"""
KEPT = (
    "plain()",
    "nested()",
    "default()",
    "Way.one.value",
    "member.value",
    "Pair(1, 2).a",
    "alias(1, 2)",
)
NEVER_KEPT = "jitable()", "stub()", "cached()"


@pytest.mark.portable
def test_a_kernel_follows_what_it_uses_or_is_not_kept(write, tmp_path):
    uses = [*KEPT, *NEVER_KEPT]
    lines = ["import json", "from helper import *", "from slotbench import kit"]
    for i, use in enumerate(uses):
        lines += [f"@kit.kernel\ndef k{i}(): return {use}"]
        lines += [f"print(json.dumps([k{i}(), len(k{i}.stats.cache_hits)]))"]
    script = write("script.py", "\n".join(lines))

    def run(n):
        write("helper.py", HELPER.format(n=n))
        printed = subprocess.check_output([sys.executable, "-B", script], cwd=tmp_path)
        return dict(zip(uses, map(json.loads, printed.splitlines()), strict=True))

    assert run(1) == {use: [1, 0] for use in uses}
    assert run(1) == {use: [1, use in KEPT] for use in uses}
    assert run(2) == {use: [2, 0] for use in uses}


@pytest.mark.parametrize(
    "removal",
    [
        "numba.core.caching.FunctionCache = None",
        "numba.core.caching.Cache.__init__ = lambda *_: None",
        "numba.core.cpu.CPUTargetOptions = object",
    ],
)
def test_kernels_run_without_numbas_private_names(write, removal):
    script = f"""
        import numba
        {removal}
        from slotbench._base.kernel import inner_no_alloc, kernel
        @inner_no_alloc
        def double(x): return 2 * x
        @kernel
        def answer(x): return double(x)
        print(answer(21))
    """
    assert subprocess.check_output([sys.executable, write("s.py", script)], text=True) == "42\n"
