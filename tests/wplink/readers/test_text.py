import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wplink.errors import InputError, ScenarioWarning
from wplink.readers.text import parse_number, read_text

seeded = settings(derandomize=True, deadline=None, max_examples=100)
TEXT = "# Müller’s rectifier\npower (µW) = –3\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_newlines_give_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "a.txt"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path) == TEXT


def test_a_guessed_letter_outside_comments_is_a_doubt(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes("\nname = 'Müller'".encode("cp1252"))
    with pytest.warns(ScenarioWarning, match="line 2.*Windows-1252.*Müller"):
        assert read_text(path) == "\nname = 'Müller'"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"PK\x03\x04abcdefgh", "not a text file"), (b"\xff\xfea", "not valid UTF-16"), (b"a" * 101, "limit")],
)
def test_unusable_content_is_refused(tmp_path, content, cause):
    path = tmp_path / "a.txt"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"a.txt: .*{cause}"):
        read_text(path, max_bytes=100)


def test_missing_files_and_folders_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.txt")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (" 7\u00a0", 7),
        ("−70", -70),
        ("– 3,5", -3.5),
        ("+.5", 0.5),
        ("1E6", 1e6),
        ("1e−3", 1e-3),
        ("0,500", 0.5),
        ("1234,567", 1234.567),
        ("1,250E-03", 1.25e-3),
        ("1.000", 1),
        ("10\u202f000", 1e4),
        ("1_000", 1e3),
        ("1,000,000", 1e6),
        ("1.000.000", 1e6),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("-inf", -math.inf),
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize("text", ["", "ten", "nan", "1 2", "1,2,3", "1.2.3", "10 dBm", "--1", "1,000,5", "5%"])
def test_non_numbers(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text)


@pytest.mark.parametrize(("text", "cause"), [("1,000", "1.000 or 1000"), ("-12,345", "ambig"), ("1e999", "large")])
def test_ambiguous_and_overflowing_numbers(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_number(text)


@seeded
@given(st.floats(allow_nan=False), st.sampled_from(".,"), st.sampled_from("-−–"))
def test_a_number_is_read_exactly_or_called_ambiguous(number, point, minus):
    try:
        assert parse_number(repr(number).replace(".", point).replace("-", minus)) == number
    except ValueError as error:
        assert point == "," and "ambiguous" in str(error)
