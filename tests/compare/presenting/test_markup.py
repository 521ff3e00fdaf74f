import pandas as pd

from bethesg import files
from bethesg.compare.presenting import markup
from bethesg.compare.presenting.side_by_side import LABELS


def test_text_stays_text():
    hostile = r"<b>\input{x} 5% $a_b$ & | [x](y)"
    section = markup.Section(hostile, pd.DataFrame({hostile: [hostile]}), (hostile,))
    assert "<b>" not in markup.html_section(section) + markup.markdown([section])
    assert markup.latex([section]).count(r"$<$b$>$\textbackslash{}input\{x\} 5\% \$a\_b\$ \& $|$") == 4
    assert "-{}-min-size" in markup.latex([markup.Section("", section.cells, ("try --min-size",))])
    assert files.csv_text(pd.DataFrame({"a": ["=1+1"], "b": [-1.5]})) == "a,b\n'=1+1,-1.5\n"


def test_latex_loses_no_label_in_a_cell_or_in_a_remark():
    labels = list(LABELS.values())
    text = markup.latex([markup.Section("", pd.DataFrame({"": labels}), (", ".join(labels),))])
    assert "?" not in text
    assert text.isascii()
