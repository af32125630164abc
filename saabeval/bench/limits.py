"""The project's limits, in one table: for each measure, what it is set against, and the bound on that ratio."""

X265_VERYSLOW = "x265-veryslow"
FFMPEG, DCT_DECODER = "ffmpeg -threads 1", "saabdec, dct stream"

# None: the ratio is shown, and has no limit. Those of SPEED_UP are least values, and all others greatest.
SPEED_UP = "speed-up by two threads"
LIMITS: dict[str, dict[str, float | None]] = {
    # CPU time on one thread, start-up included
    "extended-fast": {X265_VERYSLOW: 0.45},
    "extended-medium": {X265_VERYSLOW: 1.0},
    "extended-slow": {X265_VERYSLOW: 5.0},
    "an extended preset on a screenshot": {"camera video": 2.0},
    "hevc-ultrafast": {"x265-ultrafast": 1.0},
    "hevc-fast": {"x265-medium": None},
    "hevc-medium": {X265_VERYSLOW: None},
    "hevc-slow": {X265_VERYSLOW: None},
    "paper-III": {"paper-dct": 1.5, "x265-medium": None},
    "an hevc preset": {"baseline": 1.05},
    DCT_DECODER: {FFMPEG: 1.5},
    "saabdec, hevc-medium stream": {DCT_DECODER: 1.15},
    "saabdec, extended-medium stream": {FFMPEG: 1.5},
    "saabdec, extended-slow stream": {FFMPEG: 2.5},
    "AVX2 over AVX-512": {"extended": 1.25, "hevc": 2.0},
    # Wall time, start-up aside
    SPEED_UP: {"encoding a clip": 1.85, "decoding a clip": 1.7, "encoding one picture": 1.7},
    # On two threads, at 1080p. Growth should be none, and has a tenth for noise.
    "memory": {"MB": 400, "growth": 1.1},
    "seconds": {"--help": 0.2, "warm start": 0.4, "first run": 40},
    "luma BD-rate against HM on tune, %": {"hevc-ultrafast": 5.0},
}
