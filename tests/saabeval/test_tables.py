import shutil
import subprocess

import pytest

from saabeval.report.tables import CLIP, Column, Table, mean_row, median_row

ROWS = [{"clip": "-a_b|<i>50%&\\x", "rate": -1.234}, {"clip": "plain", "rate": None}]
TABLE = Table("t", "Two\nlines", [CLIP, Column("rate", "Y", "+.2f", "BD-rate (%)")], ROWS)


def test_text_stays_text():
    assert TABLE.csv() == "clip,rate\n'-a_b|<i>50%&\\x,-1.234\nplain,\n"
    assert r"-a\_b\textbar{}\textless{}i\textgreater{}50\%\&\textbackslash{}x & $-1.23$ \\" in TABLE.latex()
    assert TABLE.latex().startswith("% Two lines\n") and "\\begin{tabular}{lr}" in TABLE.latex()
    assert r"| -a_b\|\<i\>50%\&\\x | -1.23 |" in TABLE.markdown()
    assert "-a_b|&lt;i&gt;50%&amp;" in TABLE.html()


def test_a_cell_of_several_lines_stays_in_its_row():
    table = Table("t", "", [CLIP], [{"clip": "cmd: one\n    two\r\nthree"}])
    assert table.markdown().splitlines()[-1] == "| cmd: one two three |"


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="there is no pdflatex")
@pytest.mark.parametrize("file", ["table", "paper"])
def test_latex_compiles_alone_and_in_a_paper_whatever_the_names(tmp_path, file):
    names = [
        bytes(range(128)).decode(),
        "[1] a",
        "*b",
        "a\n\nb",
        "^^M ---",
        "Ballé Łódź ș ą λ=0.01 ±2°",
        "漢字 🙂 \udcff",
    ]
    columns = [CLIP, Column("rate", names[1], "+.2f", "".join(names[3:]))]
    table = Table("t", "".join(names), columns, [{"clip": name, "rate": -1.5} for name in ("plain_name", *names)])
    (tmp_path / "table.tex").write_bytes(table.latex().encode(errors="replace"))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{table}\par After.\end{document}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", file], cwd=tmp_path, input=b"", capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-500:]
    text = subprocess.check_output(["pdftotext", f"{file}.pdf", "-"], cwd=tmp_path).decode()
    assert "[U+6F22]" in text and ("After." in text) == (file == "paper")
    assert file == "paper" or text.count("1.50") == len(table.rows)  # the last column, far to the right


def test_a_mean_passes_over_gaps():
    assert mean_row([*ROWS, {"rate": 3.234}], clip="mean")["rate"] == 1


def test_a_median_ignores_an_outlier():
    assert median_row([*ROWS, {"rate": -2}, {"rate": -50}], clip="median")["rate"] == -2
