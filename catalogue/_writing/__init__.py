"""Write sheets, workbooks and numbers."""
