"""The project's own results: the points in the folder results/, and the tables and plots that the docs show."""
