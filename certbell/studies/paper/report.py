"""One HTML page with every table and figure. It needs no other file, except to follow links."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from urllib.parse import quote

from certbell import __version__
from certbell.studies.paper.tables import Linked, ResultTable

_LONG_TABLE = 40  # rows; a longer table starts folded
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem;
       color: #1a1a1a; background: white }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 0.92rem }
th, td { padding: 0.2rem 0.8rem; text-align: left; border-bottom: 1px solid #ddd }
th { border-bottom: 2px solid #444 }
.scroll { overflow-x: auto }
.figures { display: grid; gap: 1.5rem;
           grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0 } img { width: 100% } figcaption, .caption { color: #555; font-size: 0.9rem }
"""


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes


def report_page(
    findings: Sequence[str], tables: Sequence[ResultTable], pictures: Sequence[Picture]
) -> str:
    title = "Recovery-free CHSH nonlocality with particle loss: certified results"
    figures = "".join(
        f'<figure><img alt="{escape(picture.caption)}" '
        f'src="data:image/png;base64,{b64encode(picture.png).decode()}">'
        f"<figcaption>{escape(picture.caption)}</figcaption></figure>\n"
        for picture in pictures
    )
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{_STYLE}</style></head><body>
<h1>{title}</h1>
<p>The results of Scala and Lupo, arXiv:2608.26407, with proofs, by certbell {__version__}.
Each certified number links to its certificate. To check them all without a solver, run
<code>python -m certbell.verify certificates</code> in this folder.</p>
<ul>{"".join(f"<li>{escape(finding)}</li>" for finding in findings)}</ul>
{"".join(map(_table, tables))}
<h2>Figures</h2>
<div class="figures">{figures}</div>
</body></html>
"""


def _table(table: ResultTable) -> str:
    head = "".join(f"<th>{_cell(cell)}</th>" for cell in table.rows[0])
    body = "".join(
        "<tr>" + "".join(f"<td>{_cell(cell)}</td>" for cell in row) + "</tr>\n"
        for row in table.rows[1:]
    )
    html = f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>'
    if len(table.rows) > _LONG_TABLE:
        html = f"<details><summary>Show the {len(table.rows) - 1} rows</summary>{html}</details>"
    return f'<h2>{escape(table.title)}</h2><p class="caption">{escape(table.caption)}</p>{html}\n'


def _cell(cell: object) -> str:
    text = escape(str(cell))
    return f'<a href="{quote(cell.path)}">{text}</a>' if isinstance(cell, Linked) else text
