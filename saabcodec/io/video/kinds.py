"""Telling what a file is from its first bytes and its name."""

import re

_PICTURE_MAGIC = re.compile(
    rb"\x89PNG\r\n|\xff\xd8\xff(\xe0..JFIF|\xe1..Exif|\xdb\x00)|GIF8[79]a|RIFF....WEBP|II\*\x00|MM\x00\*"
    rb"|II\+\x00\x08\x00|MM\x00\+\x00\x08|P[2356]\r?\n[#0-9]|P[2356] \d+ \d+\s"
    rb"|\x00{3}\x0cjP  |\xff\x4f\xff\x51\x00|....ftyp(....)*?avi[fs]",
    re.DOTALL,
)
HEIC = "a HEIC picture"
_OTHER_PICTURE_MAGIC = {
    HEIC: rb"....ftyp(hei[cxms]|hev[cx]|mif1|msf1)",
    "an OpenEXR picture": rb"\x76\x2f\x31\x01\x02",
    "a DPX picture": rb"(SDPX|XPDS)....V[12]",
    "a PAM or PFM picture": rb"P7\n[#A-Z]{2}|P[Ff]\n\d+ \d",
    "a Photoshop picture": rb"8BPS\x00\x01",
}
_VIDEO_MAGIC = {
    "an MP4 or QuickTime file": rb"....(ftyp|moov|mdat|wide)",
    "a Matroska (MKV) or WebM file": rb"\x1a\x45\xdf\xa3",
    "an AVI file": rb"RIFF....AVI ",
    "an IVF, Ogg or FLV file": rb"DKIF|OggS|FLV\x01",
    # A start code, then a parameter set, a delimiter, an SEI or a NAL type of learned streams.
    "an HEVC stream": rb"\x00{2,3}\x01[\x40\x42\x46\x4e\x70\x72\x74\x76\x78\x7a]\x01",
    "an H.264 stream": rb"\x00{3}\x01([\x27\x47\x67][\x42\x4d\x58\x64\x6e\x7a\xf4]|\x09[\x10\xf0]\x00\x00)",
}
_ARCHIVE_MAGIC = re.compile(rb"\x1f\x8b\x08[\x00\x08]|PK\x03\x04|\xfd7zXZ\x00|\x28\xb5\x2f\xfd|7z\xbc\xaf|BZh\d1AY")
CODED_SUFFIXES = frozenset(
    ".mp4 .m4v .mov .mkv .webm .avi .ts .m2ts .mts .mpg .mpeg .flv .wmv .ivf .mxf .hevc .h265 .265 .h264 .264".split()
)
OTHER_PICTURE_SUFFIXES = frozenset(".heic .heif .hif .jxl .exr .dpx .pam .pfm .psd .dng".split())


def starts_like_picture(head: bytes) -> bool:
    """Whether the bytes are a picture's signature, of those too long to open raw video by chance."""
    return _PICTURE_MAGIC.match(head) is not None


def other_picture_kind(head: bytes) -> str | None:
    """What to call the file if it is a picture that we do not read, else None."""
    if starts_like_picture(head):
        return None
    return next((kind for kind, magic in _OTHER_PICTURE_MAGIC.items() if re.match(magic, head, re.DOTALL)), None)


def starts_like_archive(head: bytes) -> bool:
    """Whether the bytes are the signature of gzip, zip or their like."""
    return _ARCHIVE_MAGIC.match(head) is not None


def coded_video_kind(head: bytes, suffix: str) -> str | None:
    """What to call the file if it is compressed video, else None."""
    for kind, magic in _VIDEO_MAGIC.items():
        if re.match(magic, head, re.DOTALL):
            return kind
    return f"a {suffix} file" if suffix in CODED_SUFFIXES else None
