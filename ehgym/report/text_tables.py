"""Writes tables as Markdown and as LaTeX, with every cell escaped."""

import re

Rows = list[list[str]]
"""A table of text, whose first row holds the headings."""

LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At a row's start, these would be read as part of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


def markdown(rows: Rows, title: str = "", is_wordy: bool = False) -> str:
    """A pipe table."""

    def text(cell: str) -> str:
        return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _one_line(cell))

    lines = ["| " + " | ".join(map(text, row)) + " |" for row in _filled(rows)]
    lines.insert(1, "|---|" + ("---|" if is_wordy else "--:|") * (len(rows[0]) - 1))
    return f"## {text(title)}\n\n" * bool(title) + "\n".join(lines) + "\n"


def latex(rows: Rows, title: str = "", is_wordy: bool = False) -> str:
    """A `tabular` that needs no package, in a `table` if it has a title."""

    def text(cell: str) -> str:
        return _one_line(cell).translate(str.maketrans(LATEX))

    count = len(rows[0])
    columns = rf"p{{{0.85 / count:.2f}\linewidth}}" * count if is_wordy else "l" + "r" * (count - 1)
    heading, *body = (" & ".join(map(text, row)) + r" \\" for row in _filled(rows))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", heading, r"\hline", *body, r"\hline"]
    lines.append(r"\end{tabular}")
    if title:
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{text(title)}}}",
            *lines,
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _one_line(cell: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", cell)


def _filled(rows: Rows) -> Rows:
    return [row + [""] * (len(rows[0]) - len(row)) for row in rows]
