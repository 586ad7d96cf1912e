"""A self-contained web page: its style and its pictures are inside it, and it runs no script."""

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path


def page(title: str, version: int, body: Iterable[str]) -> str:
    """`body` is HTML, in which users' text has already been escaped."""
    style = Path(__file__).with_suffix(".css").read_text("utf-8")
    head = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="hyperpbit-report-version" content="{version}">',
        f"<title>hyperpbit: {escape(title)}</title>\n<style>\n{style}</style>\n</head>\n<body>",
    ]
    return "\n".join([*head, *body, "</body>\n</html>\n"])


def image(png: bytes, inches: float, text: str) -> str:
    """A picture that was drawn `inches` wide. It shrinks to fit a narrow screen."""
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    size = f"width:{round(110 * inches)}px;max-width:100%"
    return f'<img src="{source}" alt="{escape(text)}" style="{size}">'
