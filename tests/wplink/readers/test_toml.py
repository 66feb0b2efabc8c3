import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from wplink.errors import InputError, ScenarioWarning
from wplink.readers.toml import parse_value, read_toml

seeded = settings(derandomize=True, deadline=None, max_examples=100)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("toml") / "study.toml"

    def read(text):
        path.write_bytes(text.encode())
        return read_toml(path)

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("−70", -70),
        ("\u00a01e–3\u00a0", 1e-3),
        ("True", True),
        ("FALSE", False),
        (".5", 0.5),
        ("0,5", 0.5),
        ("10 000", 10000),
        ("12345678901234567891", 12345678901234567891),
        ("0x10", 16),
        ("“zf”", "zf"),
        ("„zf“", "zf"),
        ("‘zf’", "zf"),
        ('"0,5"', "0,5"),
        ('"True − “x” .5 # y"', "True − “x” .5 # y"),
        ('"""a = True\n−1"""', "a = True\n−1"),
        (r'"two\nlines"', "two\nlines"),
        (r'"data\new\table.csv"', r"data\new\table.csv"),
        (r'"data\\new\\table.csv"', r"data\new\table.csv"),
        (r"'data\new\table.csv'", r"data\new\table.csv"),
        (r'"C:\Users\me\h.npz"', r"C:\Users\me\h.npz"),
        (r'"\\nas\traces\run.mat"', r"\\nas\traces\run.mat"),
        ('"C:\\temp\\"', "C:\\temp\\"),
        ("[−10, .5, True]", [-10, 0.5, True]),
        ("[0,5,10]", [0, 5, 10]),
        ("[1,100]", [1, 100]),
        ("[\n  1, # it's “one”\n  −2,\n]", [1, -2]),
        ("{True = FALSE, 01 = [.5]}", {"True": False, "01": [0.5]}),
    ],
)
def test_values(read, text, value):
    assert repr(read(f"[a]\nkey = {text}  # note\nnext = 1")) == repr({"a": {"key": value, "next": 1}})
    assert repr(parse_value(text)) == repr(value)


@pytest.mark.parametrize("text", ["hd-ac", "my_module:MyPolicy", r"data\new.csv", "1,000", "", "1\nb = 2", "[1"])
def test_other_text_stays_text(text):
    assert parse_value(f" {text} ") == text


def test_keys_reach_the_schema_as_written(read):
    assert read('[BS]\nTx antennas = 4\n" a " = 1\nTrue = 2') == {"BS": {"Tx antennas": 4, " a ": 1, "True": 2}}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("blocks = 1,000", "ambiguous"),
        ("x = [0,5, 1,5]", "ambiguous"),
        ("x = [0,5; 1,5]", "ambiguous"),
        ("x = [0,05]", "cannot read"),
        ("x = [10 100]", "cannot read"),
        ("x = 10 dBm", "without units"),
        ("name = zf", "in quotes"),
        ("seed = 2", "only once"),
        ("x = [1, 2", "cannot read"),
    ],
)
def test_errors_name_the_file_and_the_line(read, line, cause):
    with pytest.raises(InputError, match=f"^[^\n]*study.toml, line 3: .*{cause}.*$"):
        read(f"[run]\nseed = 1\n{line}\n")


@pytest.mark.parametrize("title", ["My scenario", "Figure 3: rate against power", "Anna's study (2nd try)"])
def test_a_title_is_skipped_with_a_warning(read, title):
    with pytest.warns(ScenarioWarning, match="line 2: skipped"):
        assert read(f"# note\n{title}\n\n[run]\nseed = 2") == {"run": {"seed": 2}}


@pytest.mark.parametrize(
    "line",
    [
        "blocks 100",
        "Blocks: 100",
        "[run",
        "run]",
        "run",
        "fading jakes",
        "distance 10 m",
        "run.blocks is 100",
    ],
)
def test_a_mistyped_setting_is_no_title(read, line):
    with pytest.raises(InputError, match="line 1"):
        read(f"{line}\n[bs]\nantennas = 4")


def test_prose_alone_is_not_an_empty_scenario(read):
    assert read("# nothing\n") == {}
    with pytest.raises(InputError, match="line 1"):
        read("This is the wrong file\n")


def test_deep_nesting_is_refused(read):
    with pytest.raises(InputError, match=r"study\.toml"):
        read("x = " + "[" * 2000 + "]" * 2000)


texts = st.text("ab \\\"'#=,.−“”[]{}\n\t\x1b01nt", max_size=12)
paths = st.text("abnt\\ ", max_size=8).map(lambda name: f"C:\\{name}.csv")
values = st.recursive(
    st.booleans() | st.integers() | st.floats(allow_nan=False) | texts | paths,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=6,
)


@seeded
@given(st.dictionaries(texts, values, max_size=3))
def test_correct_toml_is_unchanged(read, tables):
    assert read(tomli_w.dumps(tables)) == tables


@seeded
@given(st.text("ab \\\"'#=,.−“”[]{}\n01", max_size=30))
def test_any_text_is_read_or_refused_in_one_line(read, text):
    parse_value(text)
    try:
        read("[a]\n" + text)
    except InputError as error:
        assert "\n" not in str(error)


def test_a_quoted_key_with_a_hash_is_no_title(read):
    assert read('"Run 1 #2" = 3\nblocks = 4') == {"Run 1 #2": 3, "blocks": 4}
