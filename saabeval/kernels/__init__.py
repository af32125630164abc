"""A set's kernels: their pictures, their cost, and their way out to another codec."""
