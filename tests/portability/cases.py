"""The encodes that every platform must give byte for byte. The pinned streams of tests/released are decoded too."""

from saabcodec import VideoFormat

CLIPS = {  # made once, on this machine; None is an RGB picture
    "small.y4m": VideoFormat(96, 80),
    "deep.y4m": VideoFormat(136, 72, "444", 12),
    "odd.y4m": VideoFormat(45, 39, "422", 10),
    "picture.png": None,
}
ENCODES = [  # arguments of saabenc
    "small.y4m --strategy dct --qp 27",
    "small.y4m --preset paper --qp 22",
    "small.y4m --preset fast --qp 37",
    "small.y4m --preset slow --qp 22",
    "deep.y4m --wavefronts --threads 2 --qp 12",
    "odd.y4m --strategy I --qp 30",
    "picture.png",
    "small.y4m --codec extended --preset fast --qp 37",
    "small.y4m --codec extended --preset slow --qp 22",
    "small.y4m --codec extended --kernels mts --no-trellis --no-learned-prediction --internal-depth 8",
    "deep.y4m --codec extended --threads 2 --qp 12",
    "picture.png --codec extended --pix-fmt gbrp",
    "odd.y4m --codec extended --kernels rdot-1 --strategy I --bpp 1.5",
]
