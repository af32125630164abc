"""The decoder of HEVC slices, plain or learned."""
