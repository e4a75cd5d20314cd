"""The manual's pages, whose examples the tests run as they are printed."""

import re
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


def page(name):
    return (CHECKOUT / "docs" / name).read_text(encoding="utf-8")


def sections(name, *headings):
    """The text under these second-level headings of a page."""
    found = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", page(name), re.MULTILINE | re.DOTALL))
    return "".join(found[heading] for heading in headings)


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
