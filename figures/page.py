"""A self-contained web page: its style and its pictures are inside it, and it runs no script.

Pages are templates that extend `page.html`. They escape every value, so users' text stays text.
"""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..common.text import legible


def filled(template: Path, **values: object) -> str:
    """A template can use those beside it, and those beside this file."""
    loader = FileSystemLoader([template.parent, Path(__file__).parent])
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    pages.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return legible(pages.get_template(template.name).render(values))
