import io
import sys

from evsim.report.tables import Marked, Table
from evsim.report.terminal import show

ROWS = [["東京", Marked("1.5", "0.1", is_best=True)], ["a\x1b[2Jb", Marked("22.25", "")]]
TABLE = Table("Rain", ["place", "mm"], [ROWS, []], note="* is best")


def test_columns_line_up_and_control_characters_are_left_out(capsys):
    show([TABLE])
    rule = " " + "─" * 14 + " "
    body = [" 東京     1.5*  ", " a [2Jb   22.25 "]
    expected = ["Rain", rule, " place    mm    ", rule, *body, rule, "* is best", ""]
    assert capsys.readouterr().out.splitlines() == expected


def test_only_a_terminal_gets_bold_text(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for name, is_bold in [("xterm", True), ("dumb", False)]:
        monkeypatch.setenv("TERM", name)
        show([TABLE])
        assert ("\x1b[1m1.5*\x1b[0m " in capsys.readouterr().out) == is_bold


def test_an_ascii_stream_gets_ascii_rules(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    show([Table("Rain", ["place"], [[["Basel"]]])])
    assert b" ----- " in sys.stdout.buffer.getvalue()
