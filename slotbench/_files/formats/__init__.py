"""File formats: from any file, folder, archive or DataFrame to a table of cells."""
