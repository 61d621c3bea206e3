"""From rows of cells to a table: its headings, its records and its numbers."""
