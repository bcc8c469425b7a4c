"""The tables of a web page, which is what many business systems save as `.xls`."""

import email
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from fuzzyinv.tables.formats.worksheet import Merge, Page, Tab, check_area


def page_in_archive(raw: bytes) -> bytes:
    """The HTML of a page that was saved as a single file (MHTML)."""
    parts = (part for part in email.message_from_bytes(raw).walk() if part.get_content_type() == "text/html")
    return b"".join(content for part in parts if isinstance(content := part.get_payload(decode=True), bytes))


def tabs(html: str, most: int) -> dict[str, Tab]:
    check_area(html.count("<tr") + html.count("<TR"), 1, most)
    parser = _Tables()
    parser.feed(html)
    parser.close()
    return {f"table {n}": Tab(True, table.finished) for n, table in enumerate(parser.tables, start=1)}


@dataclass
class _Table:
    page: Page = field(default_factory=Page)
    row: int = -1
    column: int = 0
    cell: list[str] | None = None
    """The pieces of text in the cell that is open."""
    covered: dict[int, int] = field(default_factory=dict)
    """By column, the last row that a cell from above reaches."""

    def open_cell(self, down: int, across: int) -> None:
        self.row = max(self.row, 0)
        while self.covered.get(self.column, -1) >= self.row:
            self.column += 1
        self.page.put(self.row, self.column, (cell := list[str]()))
        if down > 1 or across > 1:
            self.page.merges.append(Merge(self.row, self.column, self.row + down - 1, self.column + across - 1))
            self.covered |= dict.fromkeys(range(self.column, self.column + across), self.row + down - 1)
        self.cell, self.column = cell, self.column + across

    def finished(self) -> Page:
        rows = [[re.sub(r"[ \t\r\n]+", " ", "".join(cell or ())).strip() for cell in row] for row in self.page.rows]
        return Page(rows, self.page.merges)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_Table())
            self._open.append(self.tables[-1])
        elif self._open and tag == "tr":
            self._open[-1].row, self._open[-1].column, self._open[-1].cell = self._open[-1].row + 1, 0, None
        elif self._open and tag in ("td", "th"):
            spans = (dict(attrs).get(name) or "" for name in ("rowspan", "colspan"))
            self._open[-1].open_cell(*(min(max(int(span), 1), 1000) if span.isdecimal() else 1 for span in spans))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th"):
            self._open[-1].cell = None

    def handle_data(self, data: str) -> None:
        if self._open and self._open[-1].cell is not None and not self.cdata_elem:
            self._open[-1].cell.append(data)
