import shlex
import shutil
import sys

import click
import pytest

from saabcodec import SaabError
from saabeval.clips import open_clips
from saabeval.coders.parse import parse_coder
from saabeval.running.processes import X265_OPTIONS

X265 = (
    "cmd: x265 --input {input} --input-res {width}x{height} --fps {fps} --frames {frames} --input-depth {depth} "
    f"--qp {{qp}} -o {{stream}} --recon {{recon}} {' '.join(X265_OPTIONS)} --preset ultrafast"
)


def python(script):
    return f"cmd: {shlex.quote(sys.executable)} -S {shlex.quote(str(script))} {{input}} {{qp}} {{stream}} {{recon}}"


def test_a_command_gives_the_point_of_the_built_in_x265(peers, colour_clip, tmp_path):
    clip = open_clips([shutil.copy(colour_clip, tmp_path / "--qp 1; $(false) {qp}.y4m")])[0]
    ours, theirs = (parse_coder(text).measure(clip, 32) for text in (X265, "x265 --preset ultrafast"))
    assert all(ours[key] == theirs[key] for key in ("frames", "psnr_y", "psnr_u", "psnr_v"))
    assert ours["bytes"] == pytest.approx(theirs["bytes"], abs=8)  # Y4M also tells x265 the samples' aspect
    assert ours["encode_seconds"] > 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("print('no licence'); sys.exit(3)", "at QP 32 failed with status 3: no licence"),
        ("print('all done')", "wrote nothing to {stream}. Its last output: all done"),
        ("put(stream, b'x'); put(recon, data[: len(data) // 2]); print('1 frame')", "wrote 1 frame.*not 2.*: 1 frame"),
        ("put(stream, b'x'); put(recon, data * 2)", "set its output depth"),
    ],
)
def test_a_command_that_fails_is_named_with_its_last_output(colour_clip, tmp_path, body, message):
    start = "import sys\n_, source, qp, stream, recon = sys.argv\ndata = open(source, 'rb').read()\n"
    (tmp_path / "coder.py").write_text(f"{start}def put(path, data): open(path, 'wb').write(data)\n{body}\n")
    with pytest.raises(SaabError, match=f"on {colour_clip.name}.*{message.replace('{', '.')}"):
        parse_coder(python(tmp_path / "coder.py")).measure(open_clips([colour_clip])[0], 32)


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
        ("cmd: ./absent {input} {qp} {stream} {recon}", "neither on PATH"),
    ],
)
def test_bad_commands(text, message):
    with pytest.raises((SaabError, click.UsageError)) as caught:
        parse_coder(text)
    assert message in str(caught.value)
