"""The parts of a self-contained HTML page. All text is escaped here."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; background: #fff; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d8dde3; }
img { max-width: 100%; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .9rem .25rem 0; text-align: left; vertical-align: top;
         border-bottom: 1px solid #eceff2; }
.warning, .refusal { padding: .6rem 1rem; border-left: 5px solid #c77700; background: #fff5e0; }
.refusal { border-color: #c62828; background: #fdecec; }
"""


def page(title: str, parts: Iterable[str]) -> str:
    """Return a whole page."""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def heading(text: str) -> str:
    """Return a section's heading."""
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, kind: str = "") -> str:
    """Return a paragraph; `kind` may be "warning" or "refusal"."""
    if not kind:
        return f"<p>{escape(text)}</p>"
    return f'<p class="{kind}"><strong>{kind.capitalize()}:</strong> {escape(text)}</p>'


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """Return a table whose first column holds labels."""
    lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)] * bool(header)
    for label, *cells in rows:
        lines.append(f"<th>{escape(label)}</th>" + "".join(f"<td>{escape(c)}</td>" for c in cells))
    return (
        '<div class="table"><table>'
        + "".join(f"<tr>{line}</tr>" for line in lines)
        + "</table></div>"
    )


def image(figure: Figure, description: str) -> str:
    """Return a figure as an embedded PNG."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
