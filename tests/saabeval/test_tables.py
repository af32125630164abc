from saabeval.report.tables import CLIP, Column, Table, mean_row, median_row

ROWS = [{"clip": "-a_b|<i>50%&\\x", "rate": -1.234}, {"clip": "plain", "rate": None}]
TABLE = Table("t", "Two\nlines", [CLIP, Column("rate", "Y", "+.2f", "BD-rate (%)")], ROWS)


def test_text_stays_text():
    assert TABLE.csv() == "clip,rate\n'-a_b|<i>50%&\\x,-1.234\nplain,\n"
    assert r"-a\_b\textbar{}\textless{}i\textgreater{}50\%\&\textbackslash{}x & -1.23 \\" in TABLE.latex()
    assert TABLE.latex().startswith("% Two lines\n\\begin{tabular}{lr}")
    assert r"| -a_b\|\<i\>50%\&\\x | -1.23 |" in TABLE.markdown()
    assert "-a_b|&lt;i&gt;50%&amp;" in TABLE.html()


def test_a_mean_passes_over_gaps():
    assert mean_row([*ROWS, {"rate": 3.234}], clip="mean")["rate"] == 1


def test_a_median_ignores_an_outlier():
    assert median_row([*ROWS, {"rate": -2}, {"rate": -50}], clip="median")["rate"] == -2
