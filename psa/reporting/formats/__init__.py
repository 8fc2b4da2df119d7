"""A document as a page, as a Word file, and its tables as a workbook."""
