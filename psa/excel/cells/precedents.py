"""The inputs that a formula reads, through any number of other cells."""

from __future__ import annotations

from psa.excel.cells.grid import Book, CellBlock, sources
from psa.excel.cells.references import CellSource
from psa.formula.graph import Node


def inputs_of(book: Book, node: Node) -> list[CellBlock]:
    """The yellow cells, in the order of their sheets. Both branches of an IF count."""
    blocks = {(each.sheet, each.top, each.left): each for sheet in book.sheets for each in sheet.blocks}
    seen: set[CellBlock] = set()
    due = sources(node)
    while due:
        for read in due.pop().references:
            block = blocks[read.block.sheet, read.block.top, read.block.left]  # A block's `head` is a copy.
            if block not in seen:
                seen.add(block)
                due += [part for piece in block.pieces for part in piece.parts if isinstance(part, CellSource)]
    return [each for each in blocks.values() if each in seen and each.is_input]
