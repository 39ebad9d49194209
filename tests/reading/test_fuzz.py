"""Whatever the bytes, only a study or an InputError comes out."""

from hypothesis import given, settings
from hypothesis import strategies as st

from metroconf import InputError
from metroconf.ingest.cells.text import parse_number
from texts import any_text

NAMES = "lab value u U k dof sd n variance include exclude unit measurand run x date uncertainty source_row"
HEADERS = st.sampled_from([*NAMES.split(), "u_rel(%)", "U(k=2)", "U(k=0)", "value(g)", "u(%)", "#", "1", ""])
WORDS = '0 -1 1,5 1,234 1.234 1e308 1e-320 1e999 inf n/a <1 #N/A yes no A 007 01/02/2024 2024-02-30 " − Mean'
ODD = st.sampled_from([*WORDS.split(), "", " ", "\0"])
CELLS = st.one_of(st.sampled_from(["1", "2", "2.5"]), ODD, any_text(max_size=4))


@st.composite
def tables(draw):
    headers = draw(st.lists(HEADERS, min_size=1, max_size=5, unique=True))
    row = st.lists(CELLS, min_size=len(headers), max_size=len(headers))
    rows = draw(st.lists(row | st.lists(CELLS, max_size=6), max_size=4))
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, [headers, *rows]))


def check(read, content, name, **options):
    try:
        study = read(content, name, **options)
    except InputError as error:
        # The catch-all for readers must not be what turns a crash of these parsers into a message.
        assert 'the reader "' not in str(error).replace('the reader "netcdf"', "")
        assert str(error).startswith(name)
        return
    assert set(study.sizes) == {"observation"}
    for variable in study.variables.values():
        assert all(isinstance(text, str) and "\0" not in text for text in variable.attrs.values())
        assert variable.dtype != object or not any("\0" in cell for cell in variable.values)
    assert read(study).identical(study)


@settings(max_examples=200)
@given(
    tables(),
    st.sampled_from([{}, {}, {"k": 2}, {"decimal": ","}, {"replicates": "x"}, {"header": "value,u"}]),
)
def test_tables(read, text, options):
    check(read, text, "a.csv", **options)


@settings(max_examples=100)
@given(
    st.sampled_from([b"", b"\xff\xfe", b"lab,value\n", b"PK\3\4", b"\xd0\xcf\x11\xe0"]),
    st.binary(max_size=90),
)
def test_bytes(read, start, rest):
    check(read, start + rest, "a.csv")


@settings(max_examples=100)
@given(st.integers(0, 3), st.data())
def test_ncb(read, count, data):
    keys = [
        "mean",
        "se",
        *data.draw(st.lists(st.sampled_from(["lablabels", "df", "units", "coverage", "se"]))),
    ]
    lines = [
        f"{key}={', '.join(data.draw(st.lists(CELLS, min_size=count, max_size=count)))}" for key in keys[:6]
    ]
    check(read, "\n".join(lines), "a.ncb")


@settings(max_examples=100)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_survives_either_decimal_mark(number):
    assert parse_number(repr(number), ".") == number
    assert parse_number(repr(number).replace(".", ","), ",") == number
