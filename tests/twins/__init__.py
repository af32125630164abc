"""Every vector kernel beside a plain twin. `python -m twins`, with tests/ on the path, checks and times them all."""

from twins import costs, filters, prediction, transforms

TWINS = prediction.TWINS | transforms.TWINS | costs.TWINS | filters.TWINS
