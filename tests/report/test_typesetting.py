"""Formulas as LaTeX and MathML."""

from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from fuzzyinv.config.yaml_files import bracket_depth
from fuzzyinv.report.typesetting import LATEX, MATHML


def typeset(typesetter, text):
    [line] = typesetter.lines(SimpleNamespace(formulas={"y": text}, objectives=[], constraints=[]))
    return line


def depth_of(element):
    return 1 + max(map(depth_of, element), default=0)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a/b/c", r"\frac{a}{b\,c}"),
        ("a*b/c*d", r"\frac{a\,b}{c}\,d"),
        ("a/(b/c)", r"\frac{a}{\frac{b}{c}}"),
        ("a/(b + c)/2", r"\frac{a}{\left(b + c\right) \cdot 2}"),
        ("2*(1/3)", r"2 \cdot \frac{1}{3}"),
        ("a - (b - c) + -d", r"a - \left(b - c\right) + \left(-d\right)"),
        ("2*pi*lambda_1", r"2\,{\pi}\,{\lambda}_{1}"),
    ],
)
def test_latex(text, latex):
    assert typeset(LATEX, text).partition(" = ")[2] == latex


@pytest.mark.parametrize(
    "text",
    ["z" + "/z" * 1000, "z" + "*z/z" * 500, "z" + "-z" * 1000, "max(z" + ",z" * 1000 + ")", "z" + "_z" * 1000],
    ids=lambda text: text[:6],
)
def test_a_long_chain_is_whole_and_nests_no_deeper_than_a_short_one(text):
    latex, mathml = typeset(LATEX, text), typeset(MATHML, text)
    assert latex.count("z") == mathml.count("z") == 1001
    assert bracket_depth(latex) < 10
    assert depth_of(ElementTree.fromstring(mathml)) < 10
