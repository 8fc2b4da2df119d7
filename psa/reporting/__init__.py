"""The report: what it says, as blocks, and those blocks as a page, a Word file and a workbook."""
