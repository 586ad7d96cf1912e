"""Sphinx's settings for the site. `scripts/site` builds it, with the repository as its source.

The pages stay plain Markdown. What only a site needs is added here, as each page is read.
"""

import inspect
import re
from functools import cached_property
from pathlib import Path
from typing import Any

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import hyperpbit

project, release = "hyperpbit", hyperpbit.__version__
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb", "CONTRIBUTING.md"]
exclude_patterns = [".*", "build"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4
nb_execution_mode = "off"
highlight_language = "text"
smartquotes = False
default_role = "code"
autodoc_typehints = "none"
napoleon_custom_sections = [("Fields", "params_style")]
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"hyperpbit {release}"
html_show_copyright = html_copy_source = False
html_theme_options = {"top_of_page_buttons": []}
html_static_path = ["site.css"]
html_css_files = ["site.css"]

_START = '<!doctype html><meta http-equiv="refresh" content="0; url=docs/index.html">\n'


def _order(index: str) -> str:
    """The side bar: each heading of the first page, with the pages that its table starts with."""
    text = ""
    for title, body in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", index, re.M):
        if pages := re.findall(r"^\| \[(.*?)]\((.*?)\.(?:md|ipynb)\)", body, re.M):
            entries = "".join(f"{name} <{page}>\n" for name, page in pages)
            text += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}```\n"
    return text


def _reference() -> str:
    """Every public name, from its docstring."""
    sections: dict[str, list[str]] = {"Functions": [], "Plots": [], "Classes": []}
    for name in sorted(set(dir(hyperpbit)) - {"__version__"}):
        thing = getattr(hyperpbit, name)
        if inspect.isclass(thing):
            members = ", ".join(_members(thing))
            shown = f"\n   :members: {members}\n   :undoc-members:" if members else ""
            sections["Classes"].append(f".. autoclass:: hyperpbit.{name}{shown}")
        else:
            title = "Plots" if re.match("plot_|save_figure", name) else "Functions"
            sections[title].append(f".. autofunction:: hyperpbit.{name}")
    return "".join(
        f"\n## {title}\n\n```{{eval-rst}}\n" + "\n\n".join(entries) + "\n```\n"
        for title, entries in sections.items()
    )


def _members(kind: type) -> list[str]:
    """Its own methods and properties. Fields stand in the signature and the docstring."""
    return [
        name
        for name, value in vars(kind).items()
        if not name.startswith(("_", "model_"))
        and (inspect.isroutine(value) or isinstance(value, property | cached_property))
    ]


def _read(app: Sphinx, name: str, source: list[str]) -> None:
    if name.startswith("notebooks/"):
        return
    folder = Path(app.srcdir, name).parent
    text = re.sub(
        r'^```(\w+) title="(.*)"$', r"```{code-block} \1\n:caption: \2\n", source[0], flags=re.M
    )
    # The site has no folders of source code to lead to.
    text = re.sub(
        r"\[([^]]*)]\((\.\./[\w/]+)\)", lambda m: m[1] if (folder / m[2]).is_dir() else m[0], text
    )
    extra = _order(text) if name == root_doc else _reference() if name == "docs/api" else ""
    source[0] = text + extra


def _fields(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Sphinx would add long types to attributes, and misread several that share a line."""
    lines[:] = ["Fields:" if line == "Attributes:" else line for line in lines]


def _signature(app: Sphinx, what: str, name: str, thing: Any, options: Any, *given: Any) -> Any:
    """Shorten long defaults. Of the annotations, show only a returned type of ours, as a link."""
    arguments = re.sub(r"=(\w+\((?:[^()]|\([^()]*\))*\)|<factory>)", "=...", given[0] or "")
    returned = getattr(thing, "__annotations__", {}).get("return")
    ours = inspect.isclass(returned) and returned.__name__ in hyperpbit.__all__
    return (arguments, f"~hyperpbit.{returned.__name__}" if ours else "") if arguments else None


def _finish(app: Sphinx, error: Exception | None) -> None:
    Path(app.outdir, "index.html").write_text(_START)


def setup(app: Sphinx) -> None:
    # Pygments knows another language by this name.
    app.add_lexer("spice", TextLexer)
    app.connect("source-read", _read)
    app.connect("autodoc-process-signature", _signature)
    app.connect("autodoc-process-docstring", _fields, priority=400)
    app.connect("build-finished", _finish)
