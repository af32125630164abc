"""Reading RD points that someone else measured."""
