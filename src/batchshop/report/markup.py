"""A table as Markdown and as LaTeX. Every cell stays plain text."""

import re
from collections.abc import Callable

from batchshop.analysis.table import Display

_LATEX = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "×": r"$\times$",
        "÷": r"$\div$",
        "−": "$-$",
        "–": "--",
        "²": "$^2$",
        "η": r"$\eta$",
        "χ": r"$\chi$",
        "ε": r"$\varepsilon$",
    }
)
# The widest that a column of words may grow, in characters, before it wraps.
_LONG = 40


def markdown(table: Display) -> str:
    def escape(text: str) -> str:
        # An underscore inside a word is safe, and names are full of them.
        return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    cells = _cells(table, escape, "**{}**")
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    left = [index in table.left for index in range(len(widths))]
    rule = [
        ":".ljust(w, "-") if l_ else ":".rjust(w, "-") for w, l_ in zip(widths, left, strict=True)
    ]
    lines = [
        " | ".join(
            cell.ljust(width) if is_left else cell.rjust(width)
            for cell, width, is_left in zip(row, widths, left, strict=True)
        )
        for row in [cells[0], rule, *cells[1:]]
    ]
    parts = [f"**{escape(table.title)}**", "\n".join(f"| {line} |" for line in lines)]
    return "\n\n".join([*parts, escape(table.note)]).rstrip() + "\n"


def latex(table: Display) -> str:
    """A float that needs the booktabs package."""

    def escape(text: str) -> str:
        return text.translate(_LATEX)

    header, *rows = (" & ".join(row) + r" \\" for row in _cells(table, escape, r"\textbf{{{}}}"))
    columns = "".join(
        "r" if index not in table.left else "l" if max(map(len, column)) <= _LONG else "p{5.5cm}"
        for index, column in enumerate(zip(table.header, *table.rows, strict=True))
    )
    lines = [
        r"\begin{table}",
        r"\centering\small",
        rf"\caption{{{escape(f'{table.title}. {table.note}'.strip())}}}",
        rf"\begin{{tabular}}{{{columns}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _cells(table: Display, escape: Callable[[str], str], bold: str) -> list[list[str]]:
    rows = [list(map(escape, row)) for row in table.rows]
    for row, column in table.bold:
        rows[row][column] = bold.format(rows[row][column])
    return [list(map(escape, table.header)), *rows]
