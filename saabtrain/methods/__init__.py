"""The ways to fit kernels, a file each."""
