"""A picture is labelled by what its file states, in whichever way its format has."""

import shutil
import struct
import subprocess

import imagecodecs
import numpy as np
import pytest
from picture_files import (
    ADOBE,
    P3,
    SRGB,
    by_pillow,
    icc,
    power_curve,
    tiff,
    with_bmp_colour,
    with_chunks,
    with_gif_profile,
    with_jp2_profile,
)
from PIL import Image, ImageCms

from saabcodec.io.pictures.reading import read_picture

RGB = np.random.default_rng(2).integers(256, size=(34, 40, 3), dtype=np.uint8)
DEEP = RGB.astype(np.uint16) * 257
PNG = by_pillow(RGB, "PNG")
BT2020 = np.array([0.3127, 0.3290, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046])
LEVELS = np.linspace(0, 1, 26)  # as few as the smallest profiles have
SRGB_TABLE = np.where(LEVELS <= 0.04045, LEVELS / 12.92, ((LEVELS + 0.055) / 1.055) ** 2.4)


def labels(data):
    """The primaries, the transfer, and whether there was a note."""
    picture = read_picture(data, "in", (notes := []).append)
    return picture.primaries, picture.transfer, bool(notes)


def table_curve(light):
    return b"curv" + struct.pack(">II", 0, len(light)) + np.rint(light * 65535).astype(">u2").tobytes()


PROFILES = {
    "lcms's sRGB": (ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), (1, 13, False)),
    "sRGB as a table, under another name": (icc(SRGB, table_curve(SRGB_TABLE), "c2"), (1, 13, False)),
    "linear": (icc(SRGB, power_curve(1)), (1, 8, False)),
    "linear as an empty table": (icc(SRGB, table_curve(np.empty(0))), (1, 8, False)),
    "gamma 2.2": (icc(SRGB, power_curve(2.2)), (1, 4, False)),
    "gamma 1.8": (icc(SRGB, power_curve(1.8)), (1, 2, True)),
    "P3": (icc(P3), (12, 13, False)),
    "Adobe RGB": (icc(ADOBE, power_curve(563 / 256)), (2, 4, True)),
    "red and blue swapped": (icc(SRGB[::-1]), (2, 13, True)),
    "cicp": (icc(SRGB, cicp=b"cicp\0\0\0\0\x09\x10\0\1"), (9, 16, False)),
    "grey": (icc((), power_curve(1)), (1, 8, False)),
    "unreadable tables": (icc(SRGB, A2B0=b"mft2" + bytes(60)), (2, 2, True)),
    "cut": (icc(SRGB)[:150], (2, 2, True)),
}


@pytest.mark.parametrize("kind", PROFILES)
def test_a_profile_is_judged_by_its_primaries_and_curve(kind):
    profile, expected = PROFILES[kind]
    assert labels(by_pillow(RGB, "PNG", icc_profile=profile)) == expected


WITH_PROFILE = {
    **{
        kind: lambda profile, kind=kind: by_pillow(RGB, kind, icc_profile=profile)
        for kind in ("JPEG", "TIFF", "WEBP", "AVIF")
    },
    "deep TIFF": lambda profile: tiff(DEEP, iccprofile=profile),
    "JP2": lambda profile: with_jp2_profile(by_pillow(RGB, "JPEG2000"), profile),
    "deep JP2": lambda profile: with_jp2_profile(imagecodecs.jpeg2k_encode(DEEP, codecformat="jp2"), profile),
    "BMP": lambda profile: with_bmp_colour(by_pillow(RGB, "BMP"), b"MBED", profile=profile),
    "GIF": lambda profile: with_gif_profile(by_pillow(RGB, "GIF"), profile),
}


@pytest.mark.parametrize("kind", WITH_PROFILE)
def test_every_format_gives_up_its_profile_and_keeps_its_samples(kind):
    wide, plain = WITH_PROFILE[kind](icc(P3)), WITH_PROFILE[kind](icc(SRGB))
    assert (labels(wide), labels(plain)) == ((12, 13, False), (1, 13, False))
    assert np.array_equal(read_picture(wide, "in", print).pixels, read_picture(plain, "in", print).pixels)


def camera_jpeg(space, index):
    exif = Image.Exif()
    exif[0x8769] = {0xA001: space, 0xA005: {1: index}}
    return by_pillow(RGB, "JPEG", exif=exif)


def tiff_with_primaries(pixels, **settings):
    terms = [term for value in BT2020 for term in (round(value * 10000), 10000)]
    return tiff(pixels, extratags=[(318, "2I", 2, terms[:4]), (319, "2I", 6, terms[4:])], **settings)


def tga_with_gamma(numerator, denominator):
    body = by_pillow(RGB, "TGA")[:-26]
    return body + struct.pack("<H476xHH13xII", 495, numerator, denominator, len(body), 0) + b"TRUEVISION-XFILE.\0"


CHRM = np.rint(BT2020 * 100000).astype(">u4").tobytes()
CORNERS = [round(value * 2**30) for x, y in BT2020[2:].reshape(3, 2) for value in (x, y, 1 - x - y)]
CALIBRATED = struct.pack("<12i", *CORNERS, *[65536] * 3)
STATED = {
    "cHRM and gAMA": (with_chunks(PNG, cHRM=CHRM, gAMA=(55556).to_bytes(4)), (9, 2, True)),
    "cHRM": (with_chunks(PNG, cHRM=CHRM), (9, 13, False)),
    "the gAMA of sRGB": (with_chunks(PNG, gAMA=(45455).to_bytes(4)), (1, 13, False)),
    "linear gAMA": (with_chunks(PNG, gAMA=(100000).to_bytes(4)), (1, 8, False)),
    "sRGB over cHRM": (with_chunks(PNG, sRGB=b"\0", cHRM=CHRM), (1, 13, False)),
    "damaged iCCP": (with_chunks(PNG, iCCP=b"sRGB\0\0junk"), (2, 2, True)),
    "Exif sRGB": (camera_jpeg(1, "R98"), (1, 13, False)),
    "Exif Adobe RGB": (camera_jpeg(0xFFFF, "R03"), (2, 2, True)),
    "TIFF tags": (tiff_with_primaries(RGB), (9, 13, False)),
    "deep TIFF tags": (tiff_with_primaries(DEEP), (9, 13, False)),
    "BigTIFF tags": (tiff_with_primaries(DEEP, bigtiff=True), (9, 13, False)),
    "big-endian BigTIFF tags": (tiff_with_primaries(RGB, bigtiff=True, byteorder=">"), (9, 13, False)),
    "TIFF curve": (tiff(RGB, extratags=[(301, "H", 256, np.arange(256, dtype="H") * 257)]), (1, 8, False)),
    "calibrated BMP": (with_bmp_colour(by_pillow(RGB, "BMP"), bytes(4), CALIBRATED), (9, 8, False)),
    "blank BMP": (with_bmp_colour(by_pillow(RGB, "BMP"), bytes(4)), (1, 13, False)),
    "linked BMP": (with_bmp_colour(by_pillow(RGB, "BMP"), b"LINK"), (2, 2, True)),
    "TGA gamma": (tga_with_gamma(10, 10), (1, 8, False)),
    "ROMM JP2": (by_pillow(RGB, "JPEG2000").replace(b"colr\1\0\0\0\0\0\x10", b"colr\1\0\0\0\0\0\x15"), (2, 2, True)),
    "CMYK": (by_pillow(Image.fromarray(RGB).convert("CMYK"), "JPEG"), (1, 13, True)),
    "bare codestream": (by_pillow(RGB, "JPEG2000", no_jp2=True), (1, 13, True)),
    "bare RGB codestream": (by_pillow(RGB, "JPEG2000", no_jp2=True, mct=1), (1, 13, False)),
}


@pytest.mark.parametrize("kind", STATED)
def test_colour_that_is_stated_without_a_profile(kind):
    data, expected = STATED[kind]
    assert labels(data) == expected


@pytest.mark.skipif(not shutil.which("cjxl"), reason="there is no cjxl")
@pytest.mark.parametrize(
    ("space", "expected"),
    [
        ("RGB_D65_202_Rel_PeQ", (9, 16, False)),
        ("RGB_D65_DCI_Rel_SRG", (12, 13, False)),
        ("RGB_0.3127;0.329_SRG_Rel_g0.357143", (1, 5, False)),
        ("RGB_D65_SRG_Rel_g0.454545", (1, 4, False)),
    ],
)
def test_jpeg_xl_states_its_colour_in_its_header(tmp_path, space, expected):
    (tmp_path / "in.ppm").write_bytes(by_pillow(RGB, "PPM"))
    subprocess.run(["cjxl", "in.ppm", "out.jxl", "-d", "0", "-x", f"color_space={space}"], cwd=tmp_path, check=True)
    data = (tmp_path / "out.jxl").read_bytes()
    assert labels(data) == expected and np.array_equal(read_picture(data, "in", print).pixels, RGB)


def test_bits_below_sbit_that_are_no_padding_get_a_note():
    noise = np.random.default_rng(0).integers(65536, size=RGB.shape, dtype=np.uint16)
    assert labels(with_chunks(imagecodecs.png_encode(noise), sBIT=b"\n\n\n"))[2]


def test_shallow_jpeg_2000_reaches_white():
    data = imagecodecs.jpeg2k_encode(RGB >> 4, bitspersample=4, codecformat="jp2")
    assert np.array_equal(read_picture(data, "in", print).pixels, (RGB >> 4) * 17)
