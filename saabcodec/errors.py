"""The errors that bad input raises. Each message is one line that names the cause and the mend."""


class SaabError(Exception):
    """Input, options or files that cannot be used. The commands print it and exit 1."""


class StreamError(SaabError):
    """A stream that is cut, corrupted or not conforming."""


class UnsupportedError(StreamError):
    """A valid stream that needs a feature which the decoder lacks."""
