"""The costs that both codecs search by."""
