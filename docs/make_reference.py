"""Writes reference.md from the docstrings. A test fails while the page differs from what this gives."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).with_name("reference.md")
MODULES = """slotbench slotbench.kit slotbench.wrappers slotbench.sb3 slotbench.shell
    slotbench_leaderboard slotbench_plugins"""
_HEAD = """# Reference

Every public name. Do not edit: `python docs/make_reference.py` writes this page from the docstrings.
In a note such as `(slots,)`, the brackets give an array's shape.
"""


def page() -> str:
    parts = [_HEAD]
    for module in map(import_module, MODULES.split()):
        parts.append(f"## `{module.__name__}`\n\n{_first_paragraph(module)}\n")
        parts += [
            _entry(name, getattr(module, name)) for name in sorted(module.__all__, key=str.lower)
        ]
    return "\n".join(parts)


def _entry(name: str, value: Any) -> str:
    ours = inspect.isclass(value) or inspect.isfunction(value)
    if not (ours and value.__module__.startswith("slotbench")):
        return f"### `{name}`\n\n{_note_on(name)}\n"
    if value.__name__ != name:
        return f"### `{name}`\n\nAnother name for `{value.__name__}`.\n"
    members = "".join(_members(value)) if inspect.isclass(value) else ""
    return f"### `{name}{_parameters(value)}`\n\n{_markdown(inspect.getdoc(value))}\n" + (
        members and f"\n**Members**\n\n{members.rstrip()}\n"
    )


def _members(cls: type) -> Iterator[str]:
    """Its own and those of its private bases; a public base has its own entry."""
    public = {
        id(getattr(m, name)) for m in map(import_module, MODULES.split()) for name in m.__all__
    }
    seen = set()
    for base in cls.__mro__:
        if not base.__module__.startswith("slotbench") or (base is not cls and id(base) in public):
            break
        source = inspect.getsource(base)
        for name in [*inspect.get_annotations(base), *vars(base)]:
            if name.startswith("_") or name in seen:
                continue
            seen.add(name)
            member = vars(base).get(name)
            member = member.fget if isinstance(member, property) else member
            member = member.func if isinstance(member, cached_property) else member
            called = inspect.isroutine(vars(base).get(name)) and not isinstance(
                vars(base)[name], cached_property
            )
            doc = (member.__doc__ or "") if inspect.isroutine(member) else ""
            text, _, details = _markdown(inspect.cleandoc(doc)).partition("\n\n")
            note = re.search(rf"^    (?:def )?{name}\b.*  # (?!type:|noqa)(.*)", source, re.M)
            said = "; ".join(filter(None, (note and note[1], " ".join(text.split()))))
            yield f"- `{name}{_parameters(getattr(cls, name)) if called else ''}`{said and ': '}{said}\n"
            yield textwrap.indent(f"\n{details}\n\n", "  ") if details else ""


def _markdown(doc: str | None) -> str:
    """Turn the numpydoc sections of a docstring into bold titles and lists."""
    intro, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", doc or "", flags=re.M)
    parts = [intro.strip()]
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        items = re.sub(r"^(\S.*)\n((?: {4}.*\n?)+)", _list_item, body, flags=re.M)
        parts.append(f"**{title}**\n\n{items.strip()}")
    return "\n\n".join(parts)


def _list_item(match: re.Match[str]) -> str:
    name, _, kind = match[1].partition(" : ")
    return f"- `{name}`{kind and f' ({kind})'}: {' '.join(match[2].split())}\n"


def _parameters(function: Any) -> str:
    """Without annotations, whose spelling depends on the versions of Python and NumPy."""
    own = not inspect.isclass(function) or any(
        "__init__" in vars(c) and c.__module__.startswith("slotbench") for c in function.__mro__
    )
    if not own:
        return ""
    plain = [
        p.replace(annotation=p.empty, default=p.default if _is_plain(p.default) else ...)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]
    return str(inspect.Signature(plain)).replace("Ellipsis", "...")


def _is_plain(value: Any) -> bool:
    return value is inspect.Parameter.empty or isinstance(value, str | int | float | tuple | None)


def _first_paragraph(value: Any) -> str:
    return " ".join(inspect.cleandoc(value.__doc__ or "").split("\n\n")[0].split())


def _note_on(name: str) -> str:
    """A constant or an alias is described by the string below it, or the comment beside it."""
    pattern = rf'^{name}(?:: \w+)? = (?:.*  # (.*)|.*\n(?:[ \]].*\n)*"""(.*)""")$'
    for path in sorted(Path(inspect.getfile(import_module("slotbench"))).parent.rglob("*.py")):
        if found := re.search(pattern, path.read_text("utf-8"), re.M):
            text = found[1] or found[2]
            return f"{text[0].upper()}{text[1:].rstrip('.')}."
    return ""


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
