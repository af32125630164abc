from fractions import Fraction

import pytest

from saabcodec import SaabError
from saabcodec.io.video.names import hints_from_name
from saabcodec.io.video.spelling import parse_pixel_format, parse_rate, parse_size


@pytest.mark.parametrize(
    ("name", "size", "fps", "pix_fmt"),
    [
        ("Clip_1920x1080_50_10bit_444.yuv", (1920, 1080), 50, "yuv444p10le"),
        ("clip_352X288.YUV", (352, 288), None, "yuv420p"),
        ("foreman_cif.yuv", (352, 288), None, "yuv420p"),
        ("akiyo_qcif_15fps.yuv", (176, 144), 15, "yuv420p"),
        ("pacific.yuv", None, None, "yuv420p"),
        ("foreman422_176x144_30.yuv", (176, 144), 30, "yuv422p"),
        ("clip_400x444_422.yuv", (400, 444), None, "yuv422p"),
        ("clip400_64x64_10bit.yuv", (64, 64), None, "yuv420p10le"),
        ("clip_64x64_10-bit.yuv", (64, 64), None, "yuv420p10le"),
        ("clip_64x64p10.yuv", (64, 64), 10, "yuv420p"),
        ("clip_64x64_10.yuv", (64, 64), 10, "yuv420p"),
        ("clip_64x64_29.97_yuv422p12le.yuv", (64, 64), Fraction(30000, 1001), "yuv422p12le"),
        ("Beauty_1920x1080_120fps_420_8bit_YUV.yuv", (1920, 1080), 120, "yuv420p"),
        ("Tango_4096x2160_60Hz_10b_P444.yuv", (4096, 2160), 60, "yuv444p10le"),
        ("park_joy_444_720p50.yuv", (1280, 720), 50, "yuv444p"),
        ("grey_heron_64x64.yuv", (64, 64), None, "yuv420p"),
        ("depth_64x64_30_400.yuv", (64, 64), 30, "gray"),
        ("camera 640x480_420.nv12", (640, 480), None, "nv12"),
        ("camera_640x480_p010.yuv", (640, 480), None, "p010le"),
        ("nv12_640x480.yuv", (640, 480), None, "nv12"),
        ("clip_128x96p_50_709.yuv", (128, 96), 50, "yuv420p"),
        ("clip_64x64_60_8_yuv420pUVI.yuv", (64, 64), 60, "nv12"),
        ("clip_64x64_yuv422p10bit.yuv", (64, 64), None, "yuv422p10le"),
        ("clip_64x64_yuv444planar.yuv", (64, 64), None, "yuv444p"),
        ("clip_64x64_I010.yuv", (64, 64), None, "yuv420p10le"),
        ("clip_64x64_420frames_v2.qp32", (64, 64), None, "yuv420p"),
        ("yuval_64x64.y", (64, 64), None, "gray"),
        ("Kimono1_1920x1080_24_10bit_444.rgb", (1920, 1080), 24, "rgbp10le"),
        ("sc_map_1280x720_60_8bit.gbr", (1280, 720), 60, "gbrp"),
        ("sc_map_1280x720_60_8bit_444_GBR.yuv", (1280, 720), 60, "gbrp"),
        ("Mission_1920x1080_60p_8b444.rgb", (1920, 1080), 60, "rgbp"),
        ("Mission_1920x1080_60p_8b444.yuv", (1920, 1080), 60, "yuv444p"),
        ("clip_64x64_bgr24.rgb", (64, 64), None, "bgr24"),
        ("kinect_rgb_640x480.yuv", (640, 480), None, "yuv420p"),
        ("kinect_640x480_rgb_420.yuv", (640, 480), None, "yuv420p"),
    ],
)
def test_names(name, size, fps, pix_fmt):
    assert hints_from_name(name)[:4] == (size, fps, parse_pixel_format(pix_fmt), None)


@pytest.mark.parametrize(
    ("fps", "endings"),
    [
        (Fraction(60000, 1001), "_5994fps _5994 p5994 _59_94 _59p94fps _59,94Hz _60000_1001fps _10bit_59.94p_fps"),
        (Fraction(24000, 1001), "_23976fps _2398 _23_976"),
        (Fraction(25, 2), "_12p5fps _12,5fps _12.5fps"),
        (1000, "_1000fps"),
        (30, "_fps30 _420_30-fps _300_30fps _30_30fps"),
        (None, "_qp30 _qp_30 _420frames"),
    ],
)
def test_rates_in_names(fps, endings):
    for ending in endings.split():
        hints = hints_from_name(f"clip_96x64{ending}.yuv")
        assert (hints.size, hints.fps, hints.rate_doubt) == ((96, 64), fps, None), ending


@pytest.mark.parametrize(
    ("parse", "text"),
    [(parse_size, "1920"), (parse_rate, "0"), (parse_rate, "1/0"), (parse_pixel_format, "yuv420p16le")],
)
def test_misspellings_are_quoted(parse, text):
    with pytest.raises(SaabError, match=f"'{text}' is not"):
        parse(text)
