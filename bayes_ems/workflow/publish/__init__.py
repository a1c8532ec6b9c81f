"""The last step of a run: its result as words, a page, a workbook and tables."""
