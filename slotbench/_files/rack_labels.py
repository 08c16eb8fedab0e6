"""Rack labels: reading A07 as aisle 7, and writing codes for slots that have none yet."""

import re
from collections.abc import Callable, Mapping

from slotbench._warehouse.layout import Layout

_SIDES = {"l": 1, "left": 1, "a": 1, "r": 2, "right": 2, "b": 2}
_PARTS = re.compile(r"\d+|[^\W\d_]+|[\W_]+")


def label_numbers(labels: list[str], what: str) -> list[int | None]:
    """The number that each label stands for, or None where it fits no reading that the rest do.

    Labels are numbers, perhaps all behind one prefix (A07), or letters counted from A.
    """
    if what == "side":
        return [int(text) if text.isdecimal() else _SIDES.get(text.lower()) for text in labels]
    parts = [
        re.fullmatch(r"([^\W\d]*)[ _]?((?<!\w)-?\d{1,9}|-?\d{1,9})(?:[.,]0+)?", t) for t in labels
    ]
    prefixes = [part[1].lower() for part in parts if part]
    if not prefixes:
        return [_from_letters(text.lower()) for text in labels]
    usual = max(dict.fromkeys(prefixes), key=prefixes.count)
    return [
        (abs(int(part[2])) if usual else int(part[2]))
        if part and part[1].lower() == usual
        else None
        for part in parts
    ]


def _from_letters(text: str) -> int | None:
    if not re.fullmatch("[a-z]{1,2}", text):
        return None
    return sum((ord(letter) - 96) * 26**i for i, letter in enumerate(reversed(text)))


def coder(layout: Layout, known: Mapping[int, str]) -> Callable[[int], str]:
    """A code for any slot: the user's own, else one in their pattern, else like A07-03-L1."""
    pattern, taken = _pattern(layout, known), set(known.values())

    def code(slot: int) -> str:
        if slot in known:
            return known[slot]
        place = layout.location(slot)
        parts = [spellings.get(place[field]) for field, spellings in pattern]
        if not parts or None in parts or (made := "".join(map(str, parts))) in taken:
            made = f"A{place.aisle:02}-{place.position:02}-{'LR'[place.side - 1]}{place.level}"
        while made in taken:
            made += " (new)"
        return made

    return code


def _pattern(layout: Layout, known: Mapping[int, str]) -> list[tuple[int, dict[int, str]]]:
    """For each part of the codes, the field that it spells and how; empty if there is no pattern."""
    places = [layout.location(slot) for slot in known]
    split = [_PARTS.findall(code) for code in known.values()]
    if len(split) < 2 or len(set(map(len, split))) > 1:
        return []
    sizes = layout.aisles, layout.positions * layout.blocks, layout.sides, layout.levels
    pattern, spelt = [], set()
    for texts in zip(*split, strict=True):
        width = min(map(len, texts))
        for field in (field for field in range(4) if field not in spelt):
            numbered = {value: f"{value:0{width}}" for value in range(1, sizes[field] + 1)}
            seen = {place[field]: text for place, text in zip(places, texts, strict=True)}
            fits = [
                spellings
                for spellings in (numbered, seen if len(set(texts)) == len(seen) > 1 else {})
                if all(spellings.get(p[field]) == t for p, t in zip(places, texts, strict=True))
            ]
            if fits:
                pattern.append((field, fits[0]))
                spelt.add(field)
                break
        else:
            if len(set(texts)) > 1:
                return []
            pattern.append((0, dict.fromkeys(range(1, layout.aisles + 1), texts[0])))
    return pattern if all(field in spelt or sizes[field] == 1 for field in range(4)) else []
