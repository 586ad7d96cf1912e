"""Reports are self-contained web pages, which hold their style and pictures and run no script.

Pages are Jinja templates that extend `page.html`. They escape every value, so that a user's text
stays text.
"""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..common.text import legible


def filled(template: Path, **values: object) -> str:
    """Return the HTML that results from filling a Jinja template with `values`.

    The template can extend or import the templates in its own folder and those in `figures/`.
    """
    loader = FileSystemLoader([template.parent, Path(__file__).parent])
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    pages.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return legible(pages.get_template(template.name).render(values))
