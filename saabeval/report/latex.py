"""Any text as LaTeX that pdflatex sets with no package."""

import unicodedata

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau upsilon phi chi psi omega"
).split()
_GREEK_CAPITALS = "Gamma Delta Theta Xi Pi Sigma Upsilon Phi Psi Omega".split()
_LETTERS = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\, it would start an argument
    "*": "{*}",
    "`": "{`}",  # it joins with ! and ?
    '"': "''",
    **{letter: f"\\{name}{{}}" for letter, name in zip("ßæÆœŒøØłŁ", "ss ae AE oe OE o O l L".split(), strict=True)},
    **{unicodedata.lookup(f"GREEK SMALL LETTER {name}"): f"$\\{name}$" for name in _GREEK},
    **{unicodedata.lookup(f"GREEK CAPITAL LETTER {name}"): f"$\\{name}$" for name in _GREEK_CAPITALS},
    "\N{GREEK SMALL LETTER LAMDA}": r"$\lambda$",
    "\N{GREEK CAPITAL LETTER LAMDA}": r"$\Lambda$",
    "\N{EN DASH}": r"\textendash{}",
    "\N{EM DASH}": r"\textemdash{}",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "{``}",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{MIDDLE DOT}": r"$\cdot$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    "\N{DAGGER}": r"$\dagger$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{RIGHTWARDS ARROW}": r"$\to$",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)

# Around a table. They do nothing inside a document. Compiled alone, the file gives a page as large as its table.
OPENING = (
    r"\expandafter\ifx\csname @classoptionslist\endcsname\relax"
    r"\documentclass{article}\def\saabalone{}\begin{document}\setbox0\hbox\bgroup\fi%"
)
CLOSING = (
    r"\ifdefined\saabalone\egroup\ifdefined\pdfpagewidth"
    r"\pdfpagewidth\dimexpr\wd0+2in\relax\pdfpageheight\dimexpr\ht0+\dp0+2in\relax\fi\shipout\box0\end{document}\fi%"
)


def latex_text(text: str) -> str:
    """A letter that the standard fonts lack is spelled as its code point, such as U+4E2D."""
    return "".join(map(_letter, unicodedata.normalize("NFKC", text))).replace("--", "-{}-").replace("--", "-{}-")


def _letter(letter: str) -> str:
    if letter in _LETTERS or (letter.isascii() and letter.isprintable()):
        return _LETTERS.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}]"
