"""The loop filters of the extended codec."""
