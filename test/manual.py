"""Read tables out of the manual."""

import re
from pathlib import Path


def section(page, title):
    text = (Path(__file__).parents[1] / "docs" / f"{page}.md").read_text("utf-8")
    return re.search(rf"^#+ {re.escape(title)}\n(.*?)(?=^#+ |\Z)", text, re.M | re.S)[1]


def keys(page, title):
    """Return the names in the first column of a section's table."""
    cells = re.findall(r"^\|(.*?)\|", section(page, title), re.MULTILINE)
    return set(re.findall(r"`(.*?)`", "".join(cells)))
