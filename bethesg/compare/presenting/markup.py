"""Tables of text as Markdown, LaTeX and HTML. Whatever a cell or a title holds, it stays text."""

import html
import re
from dataclasses import dataclass

import pandas as pd

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {mark: "\\" + mark for mark in "&%$#_{}"} | {mark: f"${mark}$" for mark in "<>|"}
_LATEX |= {"[": "{[}", "]": "{]}", "\n": " ", "\r": " "}
_LATEX |= {"σ": r"$\sigma$", "Δ": r"$\Delta$", "ω": r"$\omega$", "±": r"$\pm$", "∞": r"$\infty$", "→": r"$\to$"}
_LATEX |= {"⟨": r"$\langle$", "⟩": r"$\rangle$", "²": "$^2$", "⁴": "$^4$", "μ": r"$\mu$", "χ": r"$\chi$"}
_LATEX_LABELS = {"⟨q²⟩": r"$\langle q^2\rangle$", "x*": "$x^*$", "q0": "$q_0$", "q1": "$q_1$"}
_LATEX_LABELS |= {f"q{index} link": f"$q_{{{index}}}^{{(l)}}$" for index in ("", "0", "1", "2")}
_LATEX_LABELS |= {name: f"${name[0]}_{name[1]}$" for name in ("q2", "x1", "x2")}


@dataclass(frozen=True, eq=False)
class Section:
    """A titled table of text, with remarks."""

    title: str
    cells: pd.DataFrame
    remarks: tuple[str, ...] = ()

    def lines(self) -> list[list[str]]:
        """The headings, then the rows."""
        return [list(self.cells.columns), *self.cells.to_numpy().tolist()]


def markdown(sections: list[Section]) -> str:
    """Return the sections as Markdown."""

    def text(raw: str) -> str:
        return re.sub(r"([\\`*_\[\]|])", r"\\\1", html.escape(" ".join(raw.split()), quote=False))

    blocks = []
    for section in sections:
        lines = [f"| {' | '.join(map(text, line))} |" for line in section.lines()]
        lines.insert(1, "|:--" + "|--:" * (section.cells.shape[1] - 1) + "|")
        blocks += [f"**{text(section.title)}**", "\n".join(lines), *map(text, section.remarks)]
    return "\n\n".join(blocks) + "\n"


def latex(sections: list[Section]) -> str:
    """Return the sections as tables that need no package."""

    def text(raw: str) -> str:
        escaped = "".join(_LATEX.get(mark, mark if ord(mark) < 256 else "?") for mark in raw)
        escaped = re.sub("-(?=-)", "-{}", escaped)  # or TeX joins the hyphens of an option into a dash
        return _LATEX_LABELS.get(raw) or re.sub(r"^-(?=\d)", "$-$", escaped)

    lines = []
    for section in sections:
        heading, *rows = (" & ".join(map(text, line)) + r" \\" for line in section.lines())
        lines += [r"\begin{table}", r"\centering\scriptsize\setlength{\tabcolsep}{2pt}"]
        lines += [rf"\caption{{{' '.join(map(text, (section.title + '.', *section.remarks)))}}}"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (section.cells.shape[1] - 1)}}}", r"\hline", heading, r"\hline", *rows]
        lines += [r"\hline", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)


def html_section(section: Section) -> str:
    """Return one section as HTML."""
    rows = [
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line) + "</tr>"
        for line, tag in zip(section.lines(), ["th", *["td"] * len(section.cells)], strict=True)
    ]
    remarks = "".join(f'<p class="remark">{html.escape(remark)}</p>' for remark in section.remarks)
    return f'<h3>{html.escape(section.title)}</h3><div class="scroll"><table>{"".join(rows)}</table></div>{remarks}'
