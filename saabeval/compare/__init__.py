"""The `compare` command's report: coders against an anchor."""
