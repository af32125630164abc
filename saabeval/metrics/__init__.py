"""The measures of quality. `table.py` lists them; columns, options, plots and BD figures follow from that list."""
