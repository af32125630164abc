"""Telling what a file is from its first bytes and its name."""

import re

HEAD_BYTES = 32  # enough to know every kind of file

_PICTURE_MAGIC = re.compile(
    rb"\x89PNG\r\n|\xff\xd8\xff([\xe0-\xef]..[A-Za-z]{3}|[\xc0-\xc4\xdb\xdd\xfe][\x00-\x02])"
    rb"|GIF8[79]a|RIFF....WEBP|BM....\x00{4}....[\x0c\x28\x34\x38\x40\x6c\x7c]\x00{3}|II\*\x00|MM\x00\*"
    rb"|II\+\x00\x08\x00|MM\x00\+\x00\x08|P[1-6]\r?\n[#0-9]|P[1-6] \d+ \d+\s"
    rb"|\x00{3}\x0c(jP  |JXL )|\xff\x4f\xff\x51\x00|....ftyp(....)*?avi[fs]",
    re.DOTALL,
)
JPEG_XL_CODESTREAM = b"\xff\x0a"  # too short to tell it from raw video
HEIC = "a HEIC picture"
_OTHER_PICTURE_MAGIC = {
    HEIC: rb"....ftyp(hei[cxms]|hev[cx]|mif1|msf1)",
    "an OpenEXR picture": rb"\x76\x2f\x31\x01\x02",
    "a DPX picture": rb"(SDPX|XPDS)....V[12]",
    "a PAM or PFM picture": rb"P7\n[#A-Z]{2}|P[Ff]\n\d+ \d",
    "a Photoshop picture": rb"8BPS\x00\x01",
    "a JPEG-LS picture": rb"\xff\xd8\xff(\xf7\x00|\xe8\x00.SPIFF)",
    "a QOI picture": rb"qoif\x00\x00",
    "a Radiance HDR picture": rb"#\?(RADIANCE|RGBE)",
    "a DDS picture": rb"DDS \x7c\x00{3}",
    "a FITS picture": rb"SIMPLE  =",
    "an SGI or Sun picture": rb"\x01\xda[\x00\x01][\x01\x02]\x00[\x01-\x03]|\x59\xa6\x6a\x95",
}
_VIDEO_MAGIC = {
    "an MP4 or QuickTime file": rb"....(ftyp|moov|mdat|wide)",
    "a Matroska (MKV) or WebM file": rb"\x1a\x45\xdf\xa3",
    "an AVI file": rb"RIFF....AVI ",
    "an IVF, Ogg or FLV file": rb"DKIF|OggS|FLV\x01",
    # A start code, then a parameter set, a delimiter, an SEI or a NAL type of learned streams.
    "an HEVC stream": rb"\x00{2,3}\x01[\x40\x42\x46\x4e\x70\x72\x74\x76\x78\x7a]\x01",
    "a VVC stream": rb"\x00{3}\x01\x00[\x71\x79\xa1]",
    "an MPEG-1 or MPEG-2 stream": rb"\x00\x00\x01(\xba[\x21\x44]|\xb3.{8}\x00\x00\x01)",
    "an H.264 stream": rb"\x00{3}\x01([\x27\x47\x67][\x42\x4d\x58\x64\x6e\x7a\xf4]|\x09[\x10\xf0]\x00\x00)",
}
_ARCHIVE_MAGIC = re.compile(rb"\x1f\x8b\x08[\x00\x08]|PK\x03\x04|\xfd7zXZ\x00|\x28\xb5\x2f\xfd|7z\xbc\xaf|BZh\d1AY")
CODED_SUFFIXES = frozenset(
    ".mp4 .m4v .mov .mkv .webm .avi .ts .m2ts .mts .mpg .mpeg .flv .wmv .ivf .mxf .hevc .h265 .265 .h264 .264".split()
    + ".vvc .h266 .266 .av1 .obu .m2v .vob .ogv .3gp .nut".split()
)
OTHER_PICTURE_SUFFIXES = frozenset(".heic .heif .hif .exr .dpx .pam .pfm .psd .dng .jls .qoi .hdr .dds".split())


def starts_like_picture(head: bytes) -> bool:
    """Whether the bytes are a picture's signature, of those too long to open raw video by chance."""
    return _PICTURE_MAGIC.match(head) is not None


def other_picture_kind(head: bytes) -> str | None:
    """What to call the file if it is a picture that we do not read, else None."""
    if starts_like_picture(head) and not head.startswith(b"\xff\xd8"):
        return None
    return next((kind for kind, magic in _OTHER_PICTURE_MAGIC.items() if re.match(magic, head, re.DOTALL)), None)


def stand_in_kind(head: bytes) -> str | None:
    """What to call the text that a failed download leaves under a clip's name, else None."""
    if head.startswith((b"version https://git-lfs", b"/annex/objects/")):
        return "a Git LFS or git-annex pointer"
    return "a web page or XML" if head.lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml")) else None


def starts_like_archive(head: bytes) -> bool:
    """Whether the bytes are the signature of gzip, zip or their like."""
    return _ARCHIVE_MAGIC.match(head) is not None


def coded_video_kind(head: bytes, suffix: str) -> str | None:
    """What to call the file if it is compressed video, else None."""
    for kind, magic in _VIDEO_MAGIC.items():
        if re.match(magic, head, re.DOTALL):
            return kind
    return f"a {suffix} file" if suffix in CODED_SUFFIXES else None
