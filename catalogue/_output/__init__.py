"""Sheets, tables, pictures and reports."""
