"""The tables of a web page, which is what many business systems save as `.xls`."""

import email
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from fuzzyinv.tables.formats.worksheet import Merge, Page, Tab, check_area

_VOID_TAGS = {"area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track", "wbr"}
_SET_APART = {"br", "hr", "p", "div", "li", "h1", "h2", "h3", "h4", "h5", "h6", "del", "s", "strike"}
"""The elements whose text a reader sees as separate from the text beside it."""
_SMALL_DIGITS = {"sup": str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"), "sub": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")}
_HIDING_STYLE = re.compile(r"(?<![\w-])(display\s*:\s*none|visibility\s*:\s*(hidden|collapse))", re.IGNORECASE)
_BREAK = "\v"
"""Stands for a line break in a cell's text, until the white space around it has been collapsed."""


def page_in_archive(raw: bytes) -> tuple[bytes, str | None]:
    """The HTML of a page that was saved as a single file (MHTML), and the charset that the file declares for it."""
    parts = [part for part in email.message_from_bytes(raw).walk() if part.get_content_type() == "text/html"]
    html = b"".join(content for part in parts if isinstance(content := part.get_payload(decode=True), bytes))
    return html, next(filter(None, (part.get_content_charset() for part in parts)), None)


def tabs(html: str, most: int) -> dict[str, Tab]:
    """Each table of a page, as if it were a sheet of a workbook."""
    check_area(html.count("<tr") + html.count("<TR"), 1, most)
    parser = _Tables(_hiding_selectors(html))
    parser.feed(html)
    parser.close()
    return {f"table {n}": Tab(table.visible, table.finished) for n, table in enumerate(parser.tables, start=1)}


def _hiding_selectors(html: str) -> set[str]:
    """The selectors, such as `.sortkey`, that the page's own style sheets hide on every screen."""
    selectors: set[str] = set()
    for sheet in re.findall(r"<style\b[^>]*>(.*?)</style", html, re.DOTALL | re.IGNORECASE):
        depth, rule = 0, ""
        for text, brace in re.findall(r"([^{}]*)([{}]|$)", re.sub(r"/\*.*?\*/|<!--|-->", "", sheet, flags=re.DOTALL)):
            if brace == "{":
                depth, rule = depth + 1, text
                continue
            # A rule at a greater depth is inside a condition, such as @media print.
            if depth == 1 and _HIDING_STYLE.search(text):
                selectors |= {_without_table_parts(selector) for selector in rule.split(",")}
            depth -= 1
    return selectors


def _without_table_parts(selector: str) -> str:
    """`table td .note` selects the same text of a table as `.note` does."""
    return re.sub(r"^((table|tbody|tr|td|th)[\s>]+)+", "", selector.strip())


def _text_of(pieces: list[str]) -> str:
    """A cell's text. A break between digits stays a break, since 120 over 900 is not the number 120 900."""
    text = re.sub(r"[ \t\r\n]+", " ", "".join(pieces))
    text = re.sub(rf"(?<=\d)\s*{_BREAK}\s*(?=\d)", "\n", text)
    return re.sub(f"[ {_BREAK}]+", " ", text).strip()


@dataclass
class _Table:
    visible: bool
    page: Page = field(default_factory=Page)
    row: int = -1
    column: int = 0
    cell: list[str] | None = None
    """The pieces of text in the cell that is open."""
    covered: dict[int, int] = field(default_factory=dict)
    """By column, the last row that a cell from above reaches."""
    inline: list[tuple[str, bool]] = field(default_factory=list)
    """The elements that are open inside that cell: the tag of each, and whether it is hidden."""

    def open_cell(self, down: int, across: int) -> None:
        self.row = max(self.row, 0)
        while self.covered.get(self.column, -1) >= self.row:
            self.column += 1
        self.page.put(self.row, self.column, (cell := list[str]()))
        if down > 1 or across > 1:
            self.page.merges.append(Merge(self.row, self.column, self.row + down - 1, self.column + across - 1))
            self.covered |= dict.fromkeys(range(self.column, self.column + across), self.row + down - 1)
        self.cell, self.column, self.inline = cell, self.column + across, []

    def finished(self) -> Page:
        rows = [[_text_of(cell or []) for cell in row] for row in self.page.rows]
        return Page(rows, self.page.merges, self.page.hidden)


class _Tables(HTMLParser):
    """Collects the text that a browser shows in each cell. Hidden rows are kept and marked, as a workbook's are."""

    def __init__(self, hiding_selectors: set[str]) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._hiding_selectors = hiding_selectors

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        hidden = bool(attributes) and self._is_hidden(tag, attributes)
        if tag == "table":
            self.tables.append(_Table(visible=not hidden))
            self._open.append(self.tables[-1])
        if tag == "table" or not self._open:
            return
        table = self._open[-1]
        if tag == "tr":
            table.row, table.column, table.cell = table.row + 1, 0, None
            if hidden:
                table.page.hidden.append(table.row)
        elif tag in ("td", "th"):
            table.cell = None
            if not hidden or "visibility" in attributes.get("style", ""):
                # A cell that is merely invisible keeps its place in the row.
                spans = (attributes.get(name, "") for name in ("rowspan", "colspan"))
                table.open_cell(*(min(max(int(span), 1), 1000) if span.isdecimal() else 1 for span in spans))
                table.inline.append((tag, hidden))
        else:
            if tag not in _VOID_TAGS:
                table.inline.append((tag, hidden))
            if tag in _SET_APART:
                self.handle_data(_BREAK)

    def _is_hidden(self, tag: str, attributes: dict[str, str]) -> bool:
        own = [f".{name}" for name in attributes.get("class", "").split()] + [f"#{attributes.get('id')}"]
        selected = any({name, tag + name} & self._hiding_selectors for name in own)
        return selected or "hidden" in attributes or bool(_HIDING_STYLE.search(attributes.get("style", "")))

    def handle_endtag(self, tag: str) -> None:
        if not self._open:
            return
        table = self._open[-1]
        if tag == "table":
            self._open.pop()
        elif tag in ("td", "th"):
            table.cell = None
        elif places := [place for place, (name, _) in enumerate(table.inline) if name == tag]:
            if tag in _SET_APART:
                self.handle_data(_BREAK)
            del table.inline[places[-1] :]

    def handle_data(self, data: str) -> None:
        if not self._open or self.cdata_elem or (cell := self._open[-1].cell) is None:
            return
        for tag, hidden in self._open[-1].inline:
            if hidden:
                return
            if tag in _SMALL_DIGITS:
                data = data.translate(_SMALL_DIGITS[tag])
        cell.append(data)
