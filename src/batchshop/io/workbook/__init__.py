"""The shop workbook: one xlsx file of sheets, or a folder of CSV files."""
