"""The manual's examples run, and its links lead somewhere, as plain files and as a site."""

import os
import re
import shlex
import subprocess
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from markdown_it import MarkdownIt

import hyperpbit

ROOT = Path(__file__).resolve().parent.parent
MANUAL = [*sorted((ROOT / "docs").glob("*.md")), ROOT / "CONTRIBUTING.md"]
PAGES = [ROOT / "README.md", *MANUAL]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BLOCK = re.compile(r'^```(\w+)(?: title="([\w.-]+)")?\n(.*?)^```', re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_a_pages_examples_run_in_order_and_print_what_it_shows(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, code in BLOCK.findall(page.read_text()):
        if title:
            Path(title).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "console":
            for step in re.split(r"^\$ ", code.replace("\\\n", " "), flags=re.M)[1:]:
                line, _, shown = step.partition("\n")
                program, *arguments = shlex.split(line, comments=True)
                assert program == "hyperpbit", line
                with monkeypatch.context() as patch:
                    if arguments[0] == "assess":  # Its circuit is slow, and has tests of its own.
                        patch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path))
                    done = cli(*arguments)
                assert done.returncode == (10 if arguments[0] == "solve" else 0), done
                parts = (re.escape(" ".join(part.split())) for part in shown.split("…"))
                assert re.search(".*".join(parts), " ".join(done.stdout.split())), done.stdout


@cache
def parsed(path):
    """The targets of its links and images, and the anchors that a forge gives its headings."""
    if path in NOTEBOOKS:
        cells = nbformat.read(path, as_version=4).cells
        text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    else:
        text = path.read_text()
    tokens = MarkdownIt().enable("table").parse(text)
    inline = [child for token in tokens for child in token.children or ()]
    targets = [each.attrs[key] for each in inline for key in ("href", "src") if key in each.attrs]
    headings = [now.content for last, now in pairwise(tokens) if last.type == "heading_open"]
    return targets, {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def broken(page, targets, anchors_of):
    for target in targets:
        url = urlsplit(target)
        linked = (page.parent / (unquote(url.path) or page.name)).resolve()
        if url.scheme:
            continue
        if not linked.exists() or (
            url.fragment and unquote(url.fragment) not in anchors_of(linked)
        ):
            yield f"{page.name}: {target}"


def test_no_link_of_the_plain_files_is_broken():
    def anchors_of(path):
        return parsed(path)[1]

    links = {page: parsed(page)[0] for page in PAGES + NOTEBOOKS}
    assert [each for page in links for each in broken(page, links[page], anchors_of)] == []
    tried = ["LICENSE", "#limits", "#nowhere", "docs/none.md", "docs/api.md#limits"]
    assert len([*broken(PAGES[0], tried, anchors_of)]) == 3


def test_the_first_page_gives_every_other_a_place():
    index = ROOT / "docs" / "index.md"
    listed = re.findall(r"^\| \[.*?]\((.*?)\)", index.read_text(), re.M)
    placed = [index, *((index.parent / name).resolve() for name in listed)]
    assert sorted(placed) == sorted(MANUAL + NOTEBOOKS)


def test_the_citation_is_of_this_release():
    citation = (ROOT / "CITATION.cff").read_text()
    assert re.findall(r"^version: (.*)", citation, re.M) == [hyperpbit.__version__]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The one that CI has built, or else a new one."""
    if built := os.environ.get("HYPERPBIT_SITE"):
        return Path(built).resolve()
    folder = tmp_path_factory.mktemp("build") / "site"
    options = "--quiet", "--fail-on-warning", "--conf-dir", ROOT / "docs"
    subprocess.run([sys.executable, "-m", "sphinx", *options, ROOT, folder], check=True)
    return folder


@pytest.mark.slow
def test_the_site_is_whole_and_needs_no_other_host(site):
    texts = {page: page.read_text() for page in site.rglob("*.html") if "_static" not in page.parts}
    ids = {page: {*re.findall(r' id="([^"]*)"', text)} for page, text in texts.items()}
    assert len(texts) > len(MANUAL + NOTEBOOKS)
    for page, text in texts.items():
        links = re.findall(r'<(\w+)\s[^<>]*?\b(?:href|src)="([^"]*)"', text)
        assert [*broken(page, (target for _, target in links), ids.get)] == []
        assert not [url for tag, url in links if tag != "a" and urlsplit(url).netloc], page
    assert {f"hyperpbit.{name}" for name in hyperpbit.__all__} <= ids[site / "docs" / "api.html"]
    assert '"junction"' in (site / "searchindex.js").read_text()
