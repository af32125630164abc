import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import click
import numpy as np
import psutil
import pytest
from content import extreme_frame, photograph
from PIL import Image

from saabcodec import SaabError, VideoFormat, write_video
from saabeval.clips import open_clips
from saabeval.coders.parse import parse_coder
from saabeval.running.processes import X265_OPTIONS

X265 = (
    "cmd: x265 --input {input} --input-res {width}x{height} --fps {fps} --frames {frames} --input-depth {depth} "
    f"--qp {{qp}} -o {{stream}} --recon {{recon}} {' '.join(X265_OPTIONS)} --preset ultrafast"
)


START = """import os, subprocess, sys, time
_, source, qp, stream, recon = sys.argv[:5]
data, qp = open(source, 'rb').read(), float(qp)
def put(path, data): open(path, 'wb').write(bytes(data))
"""
COARSER = "put(stream, bytes(int(9000 / qp))); put(recon, (x - x % int(qp // 5) for x in data))"
HANG = (
    "print('working', flush=True); subprocess.call([sys.executable, '-S', '-c', 'import time; time.sleep(99)', source])"
)


def python(script, body=None):
    if body:
        script.write_text(f"{START}{body}\n")
    return f"cmd: {shlex.quote(sys.executable)} -S {shlex.quote(str(script))} {{input}} {{qp}} {{stream}} {{recon}}"


def programs_using(folder):
    found = (process.info["cmdline"] or () for process in psutil.process_iter(["cmdline"]))
    return [words for words in found if any(word.startswith(str(folder)) for word in words)]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_command_gives_the_point_of_the_built_in_x265(peers, measure, colour_clip, tmp_path):
    clip = shutil.copy(colour_clip, tmp_path / "--qp 1; $(false) {qp}.y4m")
    ours, theirs = (measure(text, clip) for text in (X265, "x265 --preset ultrafast"))
    assert ours.scores == theirs.scores and ours.encode_seconds > 0 and ours.decode_seconds is None
    assert ours.bytes == pytest.approx(theirs.bytes, abs=8)  # Y4M also tells x265 the samples' aspect


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("print('no licence'); sys.exit(3)", "at QP 32 failed with status 3: no licence"),
        ("print('all done')", "wrote nothing to {stream}. Its last output: all done"),
        ("put(stream, b'x'); put(recon, data[: len(data) // 2]); print('1 frame')", "wrote 1 frame.*not 2.*: 1 frame"),
        ("put(stream, b'x'); put(recon, data * 2)", "set its output depth"),
        ("put(stream, b'x'); put(recon, data[::-1])", "far from its input, .* dB in Y of frame 0"),
        ("put(stream, b'x'); put(recon, [128] * len(data))", "far from its input"),
    ],
)
def test_a_command_that_fails_is_named_with_its_last_output(measure, colour_clip, tmp_path, body, message):
    with pytest.raises(SaabError, match=f"on {colour_clip.name}.*{message.replace('{', '.')}"):
        measure(python(tmp_path / "coder.py", body), colour_clip)


def test_the_coarsest_coding_is_not_far_from_its_input(peers, measure, colour_clip):
    assert measure(X265, colour_clip, 51).scores["psnr_y"] < 26


def test_a_curve_that_another_error_holds_down_is_doubted(compare_to, colour_clip, tmp_path):
    wrong_range = (
        "put(stream, bytes(int(2 ** (20 - qp / 3)))); put(recon, (16 + x * 219 // 255 + (qp > 30) for x in data))"
    )
    run = compare_to(colour_clip, python(tmp_path / "a.py", COARSER), python(tmp_path / "b.py", wrong_range))
    assert "PSNR of test hardly rises" in run.said and "PSNR of anchor" not in run.said


def test_an_encoder_that_is_not_told_the_format_is_doubted(tmp_path):
    write_video(tmp_path / "grey.y4m", [extreme_frame(VideoFormat(8, 8, "400", 10))])
    [clip], text = open_clips([tmp_path / "grey.y4m"]), "cmd: python {input} {qp} {stream} {recon}"
    doubts = [
        list(parse_coder(text.replace("python", shlex.quote(sys.executable)) + more).doubts(clip))
        for more in ("", " {depth} {chroma}", " -d 10 -c 400", " {pix_fmt}")
    ]
    assert "pass it {chroma} and {depth}" in doubts[0][0] and doubts[1:] == [[], [], []]


def test_the_manuals_recipes_pass_the_whole_format(measure, tmp_path):
    """Each program is a stand-in that prints its words."""
    manual = (Path(__file__).parents[2] / "docs/evaluation.md").read_text("utf-8")
    recipes = dict(re.findall(r'^(HM|VTM|VVENC)="cmd: \S+(.*?)"', manual, re.DOTALL | re.MULTILINE))
    write_video(tmp_path / "in.y4m", [extreme_frame(VideoFormat(8, 8, "400", 10, Fraction(30000, 1001)))])
    (tmp_path / "echo.py").write_text("import sys; open(sys.argv[1], 'w').write(' '.join(sys.argv[2:])); sys.exit(1)")
    for name, rate in {"HM": "-fr 30 ", "VTM": "-fr 30000:1001 ", "VVENC": "--fps 30000/1001 "}.items():
        with pytest.raises(SaabError, match="status 1"):
            measure(
                f"cmd: '{sys.executable}' -S '{tmp_path}/echo.py' '{tmp_path}/words' {recipes[name]}",
                tmp_path / "in.y4m",
            )
        words = (tmp_path / "words").read_text().replace("=", " ")
        assert all(part in words for part in (rate, "ChromaFormat 400", "InputBitDepth 10", "OutputBitDepth 10"))


def test_a_command_of_several_lines_and_its_own_settings(compare_to, colour_clip, tmp_path):
    plain = python(tmp_path / "coder.py", COARSER)
    run = compare_to(colour_clip, plain, plain.replace(" {qp}", "\n    {qp:20.5,25,30,35} \\\n"))
    assert [row["qp"] for row in run.rows("points.csv")][4:] == ["20.5", "25", "30", "35"]
    table = run.text("tables/summary.md").splitlines()[2:]
    assert len(table) == 4 and all(line.startswith("| ") and line.endswith(" |") for line in table)


@pytest.mark.parametrize(
    ("format", "need"),
    [
        (VideoFormat(97, 65), "an even size"),
        (VideoFormat(65, 64, "422"), "an even size"),
        (VideoFormat(64, 64, bit_depth=9), "8, 10 or 12 bits"),
    ],
)
def test_what_x265_cannot_code_is_refused_beforehand(peers, compare_to, tmp_path, format, need):
    write_video(tmp_path / "odd.y4m", [extreme_frame(format)])
    run = compare_to(tmp_path / "odd.y4m", "--preset fast", "x265")
    assert run.status == 1 and f"x265 needs {need}" in run.said and "to run" not in run.said


def test_x265_takes_odd_sizes_where_chroma_is_whole(peers, measure, tmp_path):
    write_video(tmp_path / "odd.y4m", [photograph(size=65)])
    assert measure("x265 --preset ultrafast", tmp_path / "odd.y4m").scores["psnr_y"] > 30


def test_a_hanging_program_and_its_children_are_stopped(measure, colour_clip, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    with pytest.raises(SaabError, match=r"stopped after 1 s.*raise --time-limit.*working"):
        measure(python(tmp_path / "coder.py", HANG), colour_clip, time_limit=1)
    wait_until(lambda: not programs_using(scratch), 5)
    assert not list(scratch.iterdir())


@pytest.mark.skipif(os.name == "nt", reason="there are no such signals")
@pytest.mark.parametrize(("stop", "threads"), [("SIGTERM", 1), ("SIGTERM", 2), ("SIGKILL", 2)])
def test_a_stopped_comparison_leaves_no_program_behind(colour_clip, tmp_path, stop, threads):
    (scratch := tmp_path / "scratch").mkdir()
    coder = python(tmp_path / "coder.py", HANG)
    words = "compare", colour_clip, "--anchor", coder, "--test", coder, "-o", tmp_path / "out", "--threads", threads
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen([sys.executable, "-m", "saabeval", *map(str, words)], env=environment) as process:
        try:
            wait_until(lambda: len(programs_using(scratch)) == 3 * threads)  # the launcher, the coder and its child
        finally:
            process.send_signal(getattr(signal, stop))
    wait_until(lambda: not programs_using(scratch), 5)
    assert stop == "SIGKILL" or (process.returncode, list(scratch.iterdir())) == (143, [])


@pytest.mark.parametrize(
    "coder",
    [
        "cmd: avifenc --speed 10 --min {qp} --max {qp} {png} {stream}.avif && avifdec {stream} {recon_png}",
        "cmd: cjxl -e 3 -q {qp} {png} {stream}.jxl && djxl {stream} {recon_png}",
    ],
)
def test_picture_coders_take_and_give_png(measure, pictures, tmp_path, coder):
    steps = [step.split() for step in coder.removeprefix("cmd:").split("&&")]
    if not all(shutil.which(step[0]) for step in steps):
        pytest.skip(f"{steps[0][0]} is not on PATH")
    files = {"png": pictures / "p1.png", "stream": tmp_path / "s", "recon_png": tmp_path / "back.png", "qp": 32}
    for step in steps:
        subprocess.run([re.sub(r"}\.\w+", "}", word).format(**files) for word in step], check=True, capture_output=True)
    source, back = (np.asarray(Image.open(files[key]).convert("RGB"), float) for key in ("png", "recon_png"))
    point = measure(coder, files["png"], pix_fmt="yuv420p")
    assert point.bytes == files["stream"].stat().st_size and point.encode_seconds and point.decode_seconds
    assert point.scores["psnr_rgb"] == pytest.approx(10 * np.log10(255**2 / np.mean((source - back) ** 2)))


@pytest.mark.parametrize(("depth", "chroma"), [(8, "444"), (12, "444"), (12, "400")])
def test_a_png_coder_gets_the_original_pixels(measure, tmp_path, depth, chroma):
    write_video(tmp_path / "in.png", [extreme_frame(VideoFormat(9, 7, chroma, depth, full_range=True))])
    coder = python(tmp_path / "copy.py", "put(stream, b'x'); put(recon, data)")
    point = measure(
        coder.replace("{input}", "{png}").replace("{recon}", "{recon_png}"), tmp_path / "in.png", pix_fmt="yuv420p"
    )
    assert set(point.scores.values()) == {None} and "psnr_rgb" in point.scores


def test_png_is_not_for_video(measure, colour_clip, tmp_path):
    with pytest.raises(SaabError, match="PNG is for still pictures"):
        measure(python(tmp_path / "coder.py", "pass").replace("{input}", "{png}"), colour_clip)


def test_an_edited_file_is_another_coder(tmp_path):
    identities = []
    for text in ("a", "a", "b"):
        (tmp_path / "coder.py").write_text(text)
        identities.append(parse_coder(python(tmp_path / "coder.py")).identity())
    assert identities[0] == identities[1] != identities[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cmd:", "needs {input} {qp} {stream} {recon}"),
        ("cmd: x {input} {qp} {stream} {recon} {hight}", "has no {hight}"),
        ("cmd: x {input} {qp} {stream} > {recon}", "without a shell"),
        ("cmd: x {input} {qp:1,2} {stream} {recon}", "4 or more different points"),
        ("cmd: x {input} {qp:a,b,c,d} {stream} {recon}", "must list numbers"),
        ("cmd: ./absent {input} {qp} {stream} {recon}", "neither on PATH"),
    ],
)
def test_bad_commands(text, message):
    with pytest.raises((SaabError, click.UsageError)) as caught:
        parse_coder(text)
    assert message in str(caught.value)
