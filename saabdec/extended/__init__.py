"""The decoder of extended pictures."""
