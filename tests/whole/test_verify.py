"""reliab against the published figures."""

from helpers import result


def test_verify_says_which_published_figures_hold():
    rows = result("verify")["rows"]
    verdicts = {(row["table"].partition(":")[0], row["item"]): row["verdict"] for row in rows}
    assert verdicts["Table 2", "normal, K = 510"] == "differs"
    assert verdicts["Table 2", "normal, K = 10,950"] == "agrees"
    assert verdicts["The column's allowable load for 99.94 %", "load in lb, exact"] == "agrees"
    assert {"Table 1", "Appendix B", "Table A1", "Table A2", "Table A3"} < {table for table, _ in verdicts}
