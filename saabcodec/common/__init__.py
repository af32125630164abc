"""What both codecs use: framing, bits, scans, the quantiser's scale and the edge filter."""
