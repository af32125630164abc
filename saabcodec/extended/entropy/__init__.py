"""The extended codec's range coder, and its syntax: each element is stated once, to price, write and parse it."""
