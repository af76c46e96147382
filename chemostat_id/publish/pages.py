"""Turning executed notebooks into what Sphinx renders, and generating the reference pages."""

import copy
import html
import itertools
import json
import re
from typing import Any

from . import sources
from .sources import PLOTLY

_LOCAL_LINK = re.compile(r"\[([^\]]+)\]\((?!https?:)[\w./-]+\.(?:ipynb|md)(?:#[\w-]+)?\)")


def for_sphinx(executed: Any, *, still: bool = False, alone: bool = False) -> Any:
    """A copy with solutions folded, pictures described, and sliders live unless `still`.

    A page that stands `alone` loses its links to the rest of the book, and lists its references.
    """
    import nbformat

    notebook = copy.deepcopy(executed)
    for cell in notebook.cells:
        options: dict[str, Any] = {}
        if "solution" in cell.metadata.get("tags", ()) and not still:
            cell.metadata["tags"].append("hide-cell")
            options |= {"code_prompt_show": "Show the solution", "code_prompt_hide": "Solution"}
        shown: list[dict[str, Any]] = [output["data"] for output in cell.get("outputs", ()) if "data" in output]
        for data, after in itertools.zip_longest(shown, shown[1:], fillvalue={}):
            if "image/png" in data:
                caption = re.sub(r"[*$\\{}]", "", after.get("text/markdown", "A figure"))
                options.setdefault("image", {"alt": caption})
            if (spec := data.pop(PLOTLY, None)) and not still:
                escaped = html.escape(json.dumps(spec, separators=(",", ":")))
                data.clear()
                data["text/html"] = f'<div class="slider" data-plot="{escaped}"></div>'
            if alone and "text/markdown" in data:
                data["text/markdown"] = _LOCAL_LINK.sub(r"\1", data["text/markdown"])
        if options:
            cell.metadata["mystnb"] = options
        if alone and cell.cell_type == "markdown":
            cell.source = _LOCAL_LINK.sub(r"\1", cell.source)
    if alone and any("{cite" in cell.source for cell in notebook.cells):
        references = nbformat.v4.new_markdown_cell("## References\n\n```{bibliography}\n```")
        notebook.cells.append(references)
    return notebook


def parameter_tables() -> str:
    """Each chapter's parameters, as its notebook declares them."""
    lines = []
    for chapter in sources.chapters():
        lines += [f"## `{chapter}`", "", "| Name | Default | Meaning |", "|---|---|---|"]
        for name, (default, meaning) in sources.parameters_of(chapter).items():
            text = re.sub(r"([|*_<])", r"\\\1", meaning)
            lines.append(f"| `{name}` | `{default!r}` | {text} |")
        lines.append("")
    return "\n".join(lines)
