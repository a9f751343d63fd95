"""Setting a report on A4 pages. Qt draws them, as it finds a font for any script that a tag name uses."""

import os
import sys
from collections.abc import Sequence
from functools import cache

from PySide6.QtCore import QBuffer, QCoreApplication, QIODevice, QMarginsF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QGuiApplication, QPageSize, QPainter, QPdfWriter, QTextDocument
from PySide6.QtSvg import QSvgRenderer

from ui.reports.blocks import Block, Chart, Paragraph, Report, Table
from ui.reports.chart import WIDTH, chart_svg
from ui.reports.templates import breakable, render
from workbench.progress import Progress

# In pixels at 96 to the inch, on a page of 794 by 1123.
_LEFT, _TOP, _BOTTOM = 57, 56, 1056
_GAP = 9
_INK, _MUTED, _HEADING = "#1d2228", "#5d6570", "#24466e"
_MOST_ROWS_A_PAGE, _KEPT_WHOLE = 60, 10


@cache
def _application() -> QCoreApplication:
    # Off screen needs no display, but finds no fonts on Windows, where a desktop is always there.
    platform = [] if os.name == "nt" else ["-platform", "offscreen"]
    return QCoreApplication.instance() or QGuiApplication([sys.argv[0], *platform])


def _document(size: int, bold: bool = False) -> QTextDocument:
    font = QFont()
    font.setPixelSize(size)
    font.setBold(bold)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setFeature(QFont.Tag("liga"), 0)  # A search for "fic101" would not find a joined "fi".
    document = QTextDocument()
    document.setDefaultFont(font)
    document.setUseDesignMetrics(True)
    document.setDocumentMargin(1)
    document.setTextWidth(WIDTH)
    return document


def _text(text: str, size: int = 12, bold: bool = False) -> QTextDocument:
    document = _document(size, bold)
    document.setPlainText(breakable(text))
    return document


def _table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> QTextDocument:
    document = _document(11 if len(headers) <= 7 else 10)
    document.setHtml(render("pdf_table.html", headers=headers, rows=rows))
    return document


class _Pages:
    """Blocks are placed one by one, so a caption stays with its figure and a table repeats its header."""

    def __init__(self, writer: QPdfWriter, report: Report) -> None:
        self._writer, self._report = writer, report
        self.painter = QPainter(writer)
        self._y = float(_TOP)
        self._number = 1
        self._waiting: list[tuple[QTextDocument, str, float]] = []
        self._footer()

    def _footer(self) -> None:
        line = QRectF(_LEFT, _BOTTOM + 16, WIDTH, 16)
        self.painter.setPen(QColor(_MUTED))
        self.painter.setFont(_document(10).defaultFont())
        title = self.painter.fontMetrics().elidedText(
            self._report.title, Qt.TextElideMode.ElideRight, WIDTH - 80
        )
        self.painter.drawText(line, Qt.AlignmentFlag.AlignLeft, title)
        self.painter.drawText(line, Qt.AlignmentFlag.AlignRight, f"Page {self._number}")

    def new_page(self) -> None:
        self._writer.newPage()
        self._number += 1
        self._y = _TOP
        self._footer()

    def lead(self, document: QTextDocument, colour: str, space_above: float = 0) -> None:
        """A heading or caption, which waits to share a page with what follows."""
        self._waiting.append((document, colour, space_above))

    def _room(self) -> float:
        return _BOTTOM - self._y - sum(d.size().height() + above + 3 for d, _, above in self._waiting)

    def _make_room(self, height: float) -> None:
        if height > self._room() and self._y > _TOP:
            self.new_page()
        waiting, self._waiting = self._waiting, []
        for document, colour, above in waiting:
            self._y += above if self._y > _TOP else 0
            self._draw(document, colour, 3)

    def _draw(self, document: QTextDocument, colour: str = _INK, gap: float = _GAP) -> None:
        """Text taller than a page runs on over the next ones, broken between lines."""
        layout = document.documentLayout()
        if document.size().height() > _BOTTOM - self._y:
            document.setPageSize(QRectF(0, 0, WIDTH, _BOTTOM - self._y).size())
        height = document.pageSize().height() if document.pageCount() > 1 else document.size().height()
        for page in range(document.pageCount()):
            if page:
                self.new_page()
            context = layout.PaintContext()
            context.palette.setColor(context.palette.ColorRole.Text, QColor(colour))
            context.clip = QRectF(0, page * height, WIDTH, height)
            self.painter.save()
            self.painter.translate(_LEFT, self._y - page * height)
            self.painter.setClipRect(context.clip)
            layout.draw(self.painter, context)
            self.painter.restore()
            self._y += height + gap

    def add(self, block: Block) -> None:
        if isinstance(block, Paragraph):
            self._add_paragraph(block)
            return
        if block.caption:
            self.lead(_text(block.caption, 11), _MUTED, 2)
        if isinstance(block, Chart):
            picture, height = chart_svg(block, self._report.zone)
            self._make_room(height)
            QSvgRenderer(picture.encode("utf-8", "replace")).render(
                self.painter, QRectF(_LEFT, self._y, WIDTH, height)
            )
            self._y += height + _GAP
        else:
            self._add_table(block)

    def _add_paragraph(self, paragraph: Paragraph) -> None:
        document = _text(paragraph.text, bold=paragraph.style == "verdict")
        if paragraph.style == "caution":
            document.setDocumentMargin(6)
        height = document.size().height()
        self._make_room(height)
        if paragraph.style == "caution":
            self.painter.fillRect(QRectF(_LEFT, self._y, WIDTH, height), QColor("#fdf1d4"))
        self._draw(document)

    def _add_table(self, table: Table) -> None:
        rows = list(table.rows)
        self._make_room(_table(table.headers, rows if len(rows) <= _KEPT_WHOLE else rows[:4]).size().height())
        while True:
            fitting, too_many = 1, min(len(rows), _MOST_ROWS_A_PAGE) + 1
            while too_many - fitting > 1:
                trial = (fitting + too_many) // 2
                fits = _table(table.headers, rows[:trial]).size().height() <= self._room()
                fitting, too_many = (trial, too_many) if fits else (fitting, trial)
            self._draw(_table(table.headers, rows[:fitting]))
            if not (rows := rows[fitting:]):
                return
            self.new_page()


def report_pdf(report: Report, progress: Progress) -> bytes:
    _application()
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(96)
    writer.setTitle(report.title)
    writer.setCreator("Plant Workbench")
    pages = _Pages(writer, report)
    try:
        pages.lead(_text(report.title, 22, bold=True), _INK)
        pages.lead(_text(report.byline, 11), _MUTED)
        first_appendix = next((section for section in report.sections if section.appendix), None)
        for index, (heading, section) in enumerate(report.headed):
            if section is first_appendix:
                pages.new_page()
            pages.lead(_text(heading, 16, bold=True), _HEADING, 14)
            for block in section.blocks:
                progress(index / len(report.sections), section.title)
                pages.add(block)
    finally:
        pages.painter.end()
    return bytes(buffer.data().data())
