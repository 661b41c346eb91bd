import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vivax_bayes._terminal import command_line, printable

WORDS = [
    "내 자료/a b.csv",
    "R&D (2024).xlsx",
    "it's",
    "C:\\data\\cases.csv",
    "a b\\",
    "",
    "x;y|z<^>*",
    "#1,~",
]


def test_control_characters_become_escapes_and_the_rest_stays():
    shown = printable("파주\x1b[2J\r\x07\x9b\u202e\tβ\n")
    assert shown == "파주\\u001b[2J\\u000d\\u0007\\u009b\\u202e\tβ\n"


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "파주 2014–2018 β ≥ 1 ± 2…"),
        ("cp949", "파주 2014-2018 β ≥ 1 ± 2…"),
        ("cp1252", "\\ud30c\\uc8fc 2014–2018 beta >= 1 ± 2…"),
        ("ascii", "\\ud30c\\uc8fc 2014-2018 beta >= 1 +/- 2..."),
    ],
)
def test_only_what_a_code_page_lacks_is_spelled(encoding, expected):
    assert printable("파주 2014–2018 β ≥ 1 ± 2…", encoding) == expected


def test_a_file_name_that_is_not_text_can_be_shown():
    assert printable("a\udcc6b", "utf-8") == "a\\udcc6b"


def test_ordinary_words_are_quoted_alike_for_both_shells():
    expected = (
        r"""--out 결과/a.csv "내 자료/a b.csv" "R&D (2024).xlsx" "it's" "C:\data\cases.csv" """
        r'''"a b\\" "" "x;y|z<^>*" "#1,~"'''
    )
    for windows in (False, True):
        assert command_line(["--out", "결과/a.csv", *WORDS], windows=windows) == expected


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("%TEMP% x", '^%TEMP^%" x"'),
        ('say "a&b"', '"say ""a&b"""'),
        (r"\\server\c$\a.csv", r'"\\server\c$\a.csv"'),
    ],
)
def test_what_only_cmd_needs(word, expected):
    assert command_line([word], windows=True) == expected


@pytest.mark.skipif(not shutil.which("sh"), reason="there is no sh")
@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.text("a가 \\\"'$`!%&;*~#\n", max_size=6), max_size=8))
def test_sh_gets_the_words_back(words):
    line = command_line(["printf", "%s\\0", *WORDS, *words], windows=False)
    printed = subprocess.run(["sh", "-c", line], capture_output=True, check=True).stdout
    assert printed.decode().split("\0")[:-1] == [*WORDS, *words]
