"""`slotbench layout`."""

import hashlib
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slotbench._base.errors import InputError, command_line
from slotbench._commands.options import option
from slotbench._commands.output import paragraph
from slotbench._commands.reading import with_reading_flags
from slotbench._files.messages import warn
from slotbench._files.reading import Reading
from slotbench._files.writing.outputs import Outputs

if TYPE_CHECKING:
    from slotbench._warehouse.any_layout import AnyLayout


@with_reading_flags("location_pattern", "numbering", "layout_column", "layout_where")
def layout_command(
    file: Annotated[Path, typer.Argument(metavar="LAYOUT", help="TOML, or a table of locations.")],
    out: Annotated[
        Path | None, option(value="FILE.html", help="The page.  [default: LAYOUT.html]")
    ] = None,
    **reading: Any,
) -> None:
    """Draw a layout. One guessed from a table is also written out, to be corrected."""
    page = out or Path(file.name).with_suffix(".html")
    if page.suffix.lower() != ".html":
        raise InputError(f"--out must name an .html file, not {page}.")
    with Outputs(page, inputs=[file]) as outputs:
        from slotbench._files.locations.layout_file import described, open_layout
        from slotbench._pages.floor_plan import floor_plan

        read = open_layout(file, Reading.of(reading, {"layout": file}))
        layout = read.whole
        files = {page: floor_plan(layout, file.name, described(layout))}
        if read.made_from != "given":
            files |= guess_to_write(outputs, page.with_suffix(".layout.toml"), layout, file)
        outputs.write(files)
    print(paragraph(f"{file}: {described(layout)}."))
    for path in files:
        logging.getLogger("slotbench").info("Wrote %s", path)


def guess_to_write(
    outputs: Outputs, path: Path, layout: "AnyLayout", source: Path | None
) -> dict[Path, str]:
    """Return an inferred layout's text by its path; nothing if that would replace the user's file."""
    from slotbench._files.writing.layout import layout_as_toml

    text = layout_as_toml(layout)
    with outputs.reading_back():
        is_source = source and path.exists() and path.samefile(source)
        return {} if is_source or not _may_replace(path, text) else {path: _with_checksum(text)}


def _with_checksum(layout: str) -> str:
    """Append a checksum to a layout's text, by which a later edit can be detected."""
    mark = hashlib.sha256(layout.encode()).hexdigest()[:8]
    return f"{layout}# Written by slotbench ({mark}), which never replaces it once edited.\n"


def _may_replace(path: Path, layout: str) -> bool:
    """Return whether the file is absent or as we wrote it. Warn if the user has edited it."""
    try:
        found = path.read_text("utf-8-sig", "replace")
    except OSError:
        return True
    if found in (layout, _with_checksum("".join(found.splitlines(keepends=True)[:-1]))):
        return True
    warn(
        f"{path} has been edited, so it is kept, but it was not used. Add --layout "
        f"{command_line(path)} to plan with it."
    )
    return False
