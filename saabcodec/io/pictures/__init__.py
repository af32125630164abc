"""Picture files, each kind through a library that keeps its depth."""
