import pytest

from saabcodec import SaabError
from saabeval.clips import open_clips
from saabeval.coders.parse import parse_coder
from saabeval.recorded.spreadsheet import read_number

PLAIN = """clip,qp,frames,bytes,psnr_y
Café_8x8_30.yuv,22,2,1331,43.851
Café_8x8_30.yuv,27,2,899,41.5
Café_8x8_30.yuv,32,2,688,39.25
Café_8x8_30.yuv,37,2,556,36.5
"""
POINTS = [(22, 1331, 43.851), (27, 899, 41.5), (32, 688, 39.25), (37, 556, 36.5)]
GERMAN = PLAIN.replace(",", ";").replace(".", ",").replace(",yuv", ".yuv")
KBPS = "clip,qp,frames,kbps,psnr_y\nc_8x8,22,2,120,40\nc_8x8,27,2,60,35\n"


@pytest.fixture
def read(tmp_path):
    def read_points(content, name="Café_8x8_30.yuv", config="", peak="hm", **reading):
        (tmp_path / name).write_bytes(bytes(2 * 96 * (1 + ("10bit" in name))))
        (tmp_path / "theirs.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        recorded, clips = parse_coder(f"{tmp_path}/theirs.csv{config}"), open_clips([tmp_path / name], **reading)
        read_points.doubts = list(recorded.doubts(clips))
        return [(point.qp, point.bytes, point.scores["psnr_y"]) for point in recorded.curve(clips[0], peak)]

    return read_points


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(PLAIN.replace(",", separator) for separator in ("\t", "|", " , ", "   ")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n,,,,\n\n")),
        GERMAN,
        "sep=;\n" + GERMAN.replace("1331", "1.331"),
        PLAIN.replace("1331", '"1,331"'),
        PLAIN.replace("1331", "1\u202f331"),
        PLAIN.upper(),
        PLAIN.replace("é", "e\u0301"),
        PLAIN.replace(",22,", ",22.0,").replace(".yuv,27", ".yuv ,27"),
        PLAIN.replace("clip,qp,frames,bytes,psnr_y", "Sequence,QP,Frames,Size (bytes),Y-PSNR (dB)"),
        "HM 16.8, all intra\n\n" + PLAIN + "Total,,,3474,\nmeasured on Monday\n",
        PLAIN.replace("Café_8x8_30.yuv,32", "clip,qp,frames,bytes,psnr_y\nC:\\clips\\Café_8x8_30,32"),
        PLAIN.replace("Café_8x8_30.yuv,3", ",3"),
        PLAIN.replace("clip,qp", "Image,Quality"),
    ],
    ids=lambda _: "",
)
def test_every_spelling_gives_the_same_points(read, content):
    assert read(content) == POINTS and not read.doubts


def test_nothing_is_left_out_in_silence(read, capsys):
    content = PLAIN.replace("Café_8x8_30.yuv,37", "Cafe,37").replace("frames", "pictures") + "a remark\n"
    assert read(content, frames=2) == POINTS[:3]
    assert "1 row(s) are not used, as they name Cafe" in read.doubts[0] and "only 3 points" in read.doubts[1]
    notes = capsys.readouterr().err
    assert "not read: pictures" in notes and "line 6 is not a point" in notes


def test_kbps_needs_a_stated_frame_rate(read):
    with pytest.raises(SaabError, match="give --fps"):
        read(KBPS, "c_8x8.yuv")
    assert read(KBPS, "c_8x8.yuv", fps="30")[0] == (22, 1000, 40)
    assert read(KBPS.replace("c_8x8", "c_8x8_25"), "c_8x8_25.yuv")[0] == (22, 1200, 40)
    assert read(KBPS.replace("qp,", "qp,fps,").replace(",2,", ",60,2,"), "c_8x8.yuv")[0] == (22, 500, 40)


def test_kbps_at_an_ntsc_rate_is_doubted(read):
    read(KBPS, "c_8x8.yuv", fps="29.97")
    assert "given a whole rate" in read.doubts[-1]


def test_a_rate_in_bits_per_pixel(read):
    assert read("clip,frames,bpp,psnr_y\nc_8x8,2,4,40\nc_8x8,2,2,35\n", "c_8x8.yuv") == [(None, 64, 40), (None, 32, 35)]


@pytest.mark.parametrize("mark", ["99.99", "999.99", "inf", "0.000"])
def test_the_marks_of_logs_for_an_exact_plane_are_no_psnr(read, mark):
    assert read(PLAIN.replace("43.851", mark))[0] == (22, 1331, None)


@pytest.mark.parametrize(
    ("more", "cells", "peak", "shift"),
    [
        ("", "", "hm", 0),
        ("", "", "full", 0),
        (",psnr_peak", ",1023", "hm", -0.0255),
        (",psnr_peak", ",1020", "full", 0.0255),
        (",options,luma_blocks", ",x,1", "hm", -0.0255),  # as 0.2 wrote its points.csv
    ],
)
def test_a_known_peak_is_moved_to_that_of_the_run(read, more, cells, peak, shift):
    content = f"clip,qp,frames,bytes,psnr_y{more}\n" + "".join(f"c_8x8_10bit,{n},2,{n},40{cells}\n" for n in (1, 2))
    assert read(content, "c_8x8_10bit.yuv", peak=peak)[0][2] == pytest.approx(40 + shift, abs=1e-4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("clip,qp\n", "needs a header"),
        (b"PK\x03\x04", "is a workbook"),
        ("config,clip,qp,bytes,psnr_y\na,x,1,1,1\nb,x,1,1,1\n", "configs a, b; choose one"),
        (PLAIN.replace("Café", "other"), "0 point.s. for Café_8x8_30.yuv, and others for other_8x8"),
        (PLAIN.replace("frames,", "").replace(",2,", ","), "give --frames N"),
        (PLAIN.replace("frames", "Frames").replace(",2,", ",1,"), "give --frames 1"),
        (PLAIN.replace("899", "many"), 'line 3: bytes "many" is not a number'),
        (PLAIN.replace("1331", "1.331"), "line 2: bytes .* not a whole number"),
        (PLAIN.replace(",27,", ",,"), "line 3 has no qp"),
        (PLAIN.replace("41.5", "41,5"), "line 3 has more cells"),
        (PLAIN.replace(",27,", ",22,"), "a QP twice"),
        (PLAIN.replace("psnr_y", "PSNR"), "does not say what its PSNR is of"),
        (PLAIN.replace(",899,", ",,"), "line 3 has no bytes"),
        (PLAIN.replace("frames", "QP"), "mean the same"),
    ],
    ids=lambda value: value[-20:] if "\n" not in str(value) else "",
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(SaabError, match=message):
        read(content)


def test_thousands_are_never_guessed():
    assert [read_number("1,234", mark) for mark in ".,"] == [1234, 1.234]
    assert [read_number(text, None) for text in ("1.234,5", "1,234,567", "0,123")] == [1234.5, 1234567, 0.123]
    with pytest.raises(ValueError, match="thousands or decimals"):
        read_number("1,234", None)
