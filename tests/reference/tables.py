"""Tables of H.265."""

import functools

import numpy as np


def numbers(text):
    return [int(word) for word in text.split()]


RANGE_LPS = np.reshape(  # by pStateIdx and qRangeIdx
    numbers("""
    128 176 208 240  128 167 197 227  128 158 187 216  123 150 178 205  116 142 169 195  111 135 160 185
    105 128 152 175  100 122 144 166   95 116 137 158   90 110 130 150   85 104 123 142   81  99 117 135
     77  94 111 128   73  89 105 122   69  85 100 116   66  80  95 110   62  76  90 104   59  72  86  99
     56  69  81  94   53  65  77  89   51  62  73  85   48  59  69  80   46  56  66  76   43  53  63  72
     41  50  59  69   39  48  56  65   37  45  54  62   35  43  51  59   33  41  48  56   32  39  46  53
     30  37  43  50   29  35  41  48   27  33  39  45   26  31  37  43   24  30  35  41   23  28  33  39
     22  27  32  37   21  26  30  35   20  24  29  33   19  23  27  31   18  22  26  30   17  21  25  28
     16  20  23  27   15  19  22  25   14  18  21  24   14  17  20  23   13  16  19  22   12  15  18  21
     12  14  17  20   11  14  16  19   11  13  15  18   10  12  15  17   10  12  14  16    9  11  13  15
      9  11  12  14    8  10  12  14    8   9  11  13    7   9  11  12    7   9  10  12    7   8  10  11
      6   8   9  11    6   7   9  10    6   7   8   9    2   2   2   2"""),
    (64, 4),
).tolist()
STATE_AFTER_LPS = numbers("""
     0  0  1  2  2  4  4  5  6  7  8  9  9 11 11 12 13 13 15 15 16 16 18 18 19 19 21 21 22 22 23 24
    24 25 26 26 27 27 28 29 29 30 30 30 31 32 32 33 33 33 34 34 35 35 35 36 36 36 37 37 37 38 38 63""")

LAST = "110 110 124 125 140 153 125 127 140 109 111 143 127 111 79 108 123 63"
INIT_VALUES = {  # of I slices
    "sao_merge": "153",
    "sao_type": "200",
    "split_cu": "139 141 157",
    "bypass": "154",
    "part_mode": "184",
    "prev_intra": "184",
    "chroma_mode": "63",
    "split_transform": "153 138 138",
    "cbf_luma": "111 141",
    "cbf_chroma": "94 138 182 154 154",
    "qp_delta": "154 154",
    "chroma_offset": "154 154",
    "res_scale": "154 " * 8,
    "res_sign": "154 154",
    "skip": "139 139",
    "last_x": LAST,
    "last_y": LAST,
    "group": "91 171 134 141",
    "sig": "111 111 125 110 110 94 124 108 124 "
    + "107 125 141 179 153 125 " * 3
    + "140 139 182 182 152 136 152 136 153 136 139 111 136 139 111 141 111",
    "greater1": "140 92 137 138 140 152 138 139 153 74 149 92 139 107 122 152 140 179 166 182 140 227 122 197",
    "greater2": "138 153 136 167 152 152",
}
SIG_CONTEXTS_4X4 = numbers("0 1 4 5 2 3 4 5 6 6 8 8 7 7 8 8")

PLANAR, DC, HORIZONTAL, VERTICAL = 0, 1, 10, 26
MODES_422 = numbers("0 1 2 2 2 2 3 5 7 8 10 11 13 15 16 18 19 20 21 22 23 23 24 24 25 25 26 27 27 28 28 29 29 30 31")
ANGLES = numbers("0 2 5 9 13 17 21 26 32")  # by a mode's distance from horizontal or vertical

LEVEL_SCALE = numbers("40 45 51 57 64 72")
CHROMA_QPS_420 = numbers("29 30 31 32 33 33 34 34 35 35 36 36 37 37")  # from qPi = 30 to 43
DST = np.reshape(numbers("29 55 74 84  74 74 0 -74  84 -29 -74 55  55 -84 74 -29"), (4, 4))
COSINES = numbers("64 90 90 90 89 88 87 85 83 82 80 78 75 73 70 67 64 61 57 54 50 46 43 38 36 31 25 22 18 13 9 4 0")

BETA = [0] * 16 + list(range(6, 19)) + list(range(20, 65, 2))
TC = [0] * 18 + numbers("1 1 1 1 1 1 1 1 1 2 2 2 2 3 3 3 3 4 4 4 5 5 6 6 7 8 9 10 11 13 14 16 18 20 22 24")

DIAGONAL_SCAN, HORIZONTAL_SCAN, VERTICAL_SCAN = range(3)


@functools.cache
def scan(side, scan_idx):
    """The (x, y) of a square, in the order of 6.5.3 to 6.5.5."""
    key = (lambda p: (p[0] + p[1], p[0]), lambda p: (p[1], p[0]), lambda p: p)[scan_idx]
    return sorted(((x, y) for x in range(side) for y in range(side)), key=key)


@functools.cache
def dct(size):
    """transMatrix of 8.6.4.2. Each entry is a cosine of a multiple of pi / 64."""

    def cosine(angle):
        angle = min(angle % 128, -angle % 128)
        return COSINES[angle] if angle <= 32 else -COSINES[64 - angle]

    return np.array([[cosine(k * (2 * n + 1) * 32 // size) for n in range(size)] for k in range(size)])


def chroma_qp(index, chroma_format):
    if chroma_format != 1:
        return min(index, 51)
    return index if index < 30 else index - 6 if index > 43 else CHROMA_QPS_420[index - 30]
