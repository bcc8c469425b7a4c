from fuzzyinv.testing import check_defuzzifier, check_method, check_model


def test_model():
    check_model("imperfect_quality")


def test_defuzzifier():
    check_defuzzifier("possibilistic_mean")


def test_method():
    check_method("chebyshev")
