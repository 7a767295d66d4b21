"""One digest of a version, and its renderings: HTML, a workbook, the terminal and artifacts."""
