"""The scripts that fit the constants of the encoder's search and of `rdot`. Each prints values, and changes no file."""
