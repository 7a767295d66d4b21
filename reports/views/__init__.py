"""The tables that people see, for all series at once. The page and the workbook share them."""
