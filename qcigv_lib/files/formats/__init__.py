"""From a file's bytes to rows of cells, for text files, workbooks and HTML."""
