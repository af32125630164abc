"""What can stand on either side of a comparison, and how each kind gives one RD point."""
