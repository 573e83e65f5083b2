"""The built book as one PDF. Run as a module, it takes the site's folder and the PDF's name.

Chromium prints the pages, joined into one document. Jupyter Book's own single-page builder loses
the maths, and its LaTeX builder the tables.
"""

import io
import os
import shutil
import sys
from pathlib import Path

import yaml
from playwright.sync_api import Page, PdfMargins, sync_playwright
from pypdf import PdfReader, PdfWriter

from censorlib.core.errors import CensorlibError
from censorlib.reading import project_folder

_FOOTER = '<p style="width:100%;text-align:center;font-size:9px" class="pageNumber"></p>'
_MARGINS = PdfMargins(top="18mm", bottom="20mm", left="15mm", right="15mm")


def find_chromium() -> str | None:
    """The browser that the variable CHROMIUM names, or else one on the PATH."""
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


def _parts(site: Path) -> list[dict[str, object]]:
    """The book's parts with their pages' HTML, in the form that printing.js takes."""

    def page(name: str) -> dict[str, str]:
        file = site.resolve() / f"{name}.html"
        markup = file.read_text(encoding="utf-8")
        return {"id": name.replace("/", "-"), "url": file.as_uri(), "html": markup}

    contents = yaml.safe_load((project_folder() / "_toc.yml").read_text(encoding="utf-8"))
    contents["parts"].insert(0, {"caption": "Contents", "chapters": [{"file": contents["root"]}]})
    return [
        {"caption": part["caption"], "pages": [page(entry["file"]) for entry in part["chapters"]]}
        for part in contents["parts"]
    ]


def _print(tab: Page) -> PdfReader:
    printed = tab.pdf(
        format="A4",
        margin=_MARGINS,
        print_background=True,
        display_header_footer=True,
        header_template="<p></p>",
        footer_template=_FOOTER,
    )
    return PdfReader(io.BytesIO(printed))


def write_pdf(site: Path, target: Path) -> None:
    """Print twice: the first time finds the page numbers for the contents."""
    parts = _parts(site)
    browser = find_chromium()
    if browser is None:
        raise CensorlibError("the PDF needs Chromium; install it, or set CHROMIUM to its path")
    title = yaml.safe_load((project_folder() / "_config.yml").read_text(encoding="utf-8"))["title"]
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=browser).new_page(color_scheme="light")
        tab.emulate_media(media="print")
        tab.goto((site.resolve() / "chapters" / "notation.html").as_uri())  # it loads MathJax
        script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
        titles = tab.evaluate(script, {"title": title, "parts": parts})
        draft = _print(tab)
        found = {name.lstrip("/"): place for name, place in draft.named_destinations.items()}
        starts = {name: draft.get_destination_page_number(found[name]) or 0 for name in titles}
        tab.evaluate(
            """starts => Object.entries(starts).forEach(([id, page]) =>
                document.getElementById(`page-of-${id}`).textContent = page + 1)""",
            starts,
        )
        book = PdfWriter(clone_from=_print(tab))
    for name, start in starts.items():
        book.add_outline_item(title=titles[name], page_number=start)
    book.add_metadata({"/Title": title})
    book.write(target)


if __name__ == "__main__":
    try:
        write_pdf(*map(Path, sys.argv[1:3]))
    except CensorlibError as error:
        sys.exit(str(error))
