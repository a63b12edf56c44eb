import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo import InputError
from geozoo.formats.table import labels, read_table

X, G = [0, 1500.5, 3000], [-1.25, -12.5, -3]
CLEAN = "x,g\n0,-1.25\n1500.5,-12.5\n3000,-3\n"


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path, **options)
    return table.values(table.find("x"), "m"), table.values(table.find("g"), "mGal")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,\n")),
        *(CLEAN.replace(",", gap) for gap in (";", "\t", "   ", " , ", "|")),
        *(CLEAN.replace(",", gap).replace(".", ",") for gap in (";", "\t", " ")),
        *(
            title + CLEAN
            for title in (
                "Survey 2024\n",
                "Line 7, north\n\n",
                "# a, b\n",
                "Date,2024\n",
                "sep=,\n",
                "# ",
            )
        ),
        CLEAN.upper(),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("1500.5", '"1,500.5"'),
        CLEAN.replace("1500.5", "1.5005D+03"),
        CLEAN.replace("3000", "# second day\nx,g\n3000"),
        CLEAN + "End of data\n",
        "x;g\n0;-1,25\n1.500,5;-12,5\n3.000;-3\n",
        'x,g\n"0","-1,25"\n"1500,5","-12,5"\n"3000","-3"\n',
        "x (km),g [\u00b5Gal]\n0,-1250\n1.5005,-12500\n3,-3000\n".encode("cp1252"),
        "x (km)  g (mGal)\n------  -----\n0 -1.25\n1.5005 -12.5\n3 -3\n",
        *(
            f"{x},g\n0,-1.25\n1.5005,-12.5\n3,-3\n"
            for x in ("x (UTM_km)", "x (km) (UTM)", "x_km_msl")
        ),
        CLEAN.replace("x,g", "x (UTM 31N),g (-)"),
        "x_km,g_gu\n0,-12.5\n1.5005,-125\n3,-30\n",
        "x,g\nkm,mGal\n0,-1.25\n1.5005,-12.5\n3,-3\n",
        '"x\n(km)",g\n0,-1.25\n1.5005,-12.5\n3,-3\n',
        'name x g\n"St 1" 0 -1.25\nB 1500.5 -12.5\nC 3000 -3\n',
        "x,g,note\n0,-1.25\n1500.5,-12.5,windy; redo\n3000,-3\n",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert np.array(read(tmp_path, content)) == pytest.approx(np.array([X, G]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,g\n", "no rows of numbers"),
        (b"\x00\x01\x00\x00\x02" * 50, "not a text file"),
        (CLEAN.replace("-12.5", "-12.5*"), "line 3, column 'g': '-12.5.' is not a number"),
        (CLEAN.replace("-1.25", "oops"), "line 2, column 'g': 'oops'"),
        (CLEAN.replace("0,-1.25", "oops,-1.25"), "line 2, column 'x'"),
        (CLEAN.replace("-3", "inf"), "not a number"),
        (CLEAN.replace("g", "grav"), "no column 'g'; its columns are 'x', 'grav'"),
        (CLEAN.replace(",-3", ""), "line 4: it has 1 values"),
        (CLEAN.replace("x", "x (furlong)"), "'furlong' is not known"),
        (CLEAN.replace("g", "g (0.01 mGal)"), "not known"),
        (CLEAN.replace("g", "g (mGal x 100)"), "not known"),
        (CLEAN.replace("x", "x (mGal)"), "cannot be converted"),
        ("x,g,g\n1,2,3\n4,5,6\n", "2 columns are called"),
        ("x;g\n1,500;2\n3,250;4\n", "decimals or thousands"),
        ("x;g\n1,5;2\n3.25;4\n", "different decimal mark"),
        ("x,g\n0,5,-1,25\n1,5,-2,25\n", "2 headings"),
        ("1e-5 1 0\n% x g h\n1 2 3\n4 5 6\n", r"lines = \[2, 4\]"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "#N/A", "-999.25", "-9999", "1e30"])
def test_missing_values(tmp_path, gap):
    assert read(tmp_path, CLEAN.replace("-12.5", gap))[1] == pytest.approx(
        [-1.25, np.nan, -3], nan_ok=True
    )


def test_a_coordinate_that_looks_like_a_null_is_kept(tmp_path):
    assert read(tmp_path, "x,g\n-1100,1\n-999,2\n-900,3\n")[0][1] == -999


def test_one_table_of_several(tmp_path):
    assert read(tmp_path, f"1 2 3 4\n5 6 7 8\n{CLEAN}9\n", lines=(3, 6))[0] == pytest.approx(X)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (["Survey"], [], ["X (km)", "G"], [1.234, "-1,5"], [2, "-2,5"]):
        sheet.append(row)
    book.save(path)
    assert np.array(read(tmp_path, path.read_bytes())) == pytest.approx(
        np.array([[1234, 2000], [-1.5, -2.5]])
    )
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="several sheets"):
        read_table(path)
    assert len(read_table(path, sheet="data").lines) == 2


@given(
    st.lists(st.tuples(st.floats(-900, 1e7), st.floats(-500, 500)), min_size=2, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    st.sampled_from(["{:.2f}", "{:.4f}", "{:.6e}"]),
)
def test_any_numbers_survive(tmp_path_factory, rows, marks, style):
    cells = [[style.format(value) for value in row] for row in rows]
    text = "\n".join(marks[0].join(row).replace(".", marks[1]) for row in [["x", "g"], *cells])
    found = read(tmp_path_factory.mktemp("table"), text)
    assert np.transpose(found).tolist() == [[float(cell) for cell in row] for row in cells]


def written(tmp_path, text):
    (tmp_path / "file.dat").write_text(text)
    return tmp_path / "file.dat"


def test_a_spaced_rule_under_commented_headings(tmp_path):
    text = '# "Inline"\t"Crossline"\t"Z"\n# - - - - -\n"top"\t1\t2\t800.5\n"top"\t1\t3\t801.5\n'
    table = read_table(written(tmp_path, text))
    assert table.numbers(table.find("z")).tolist() == [800.5, 801.5]


def test_fixed_width_columns_with_blanks_and_repeated_headings(tmp_path):
    head = "  Well      Surface    MD      TWT\n  --------- ---------- ------- ------\n"
    text = (
        f"Well A 1\n{head}  A 1       Sea bed    113.0   93.9\n  A 1       Top Fm. 2  586.0\n\n"
        f"Well B 2\n{head}  B 2       Sea bed    120.5   99.0\n"
    )
    table = read_table(written(tmp_path, text))
    assert table.numbers(table.find("md")).tolist() == [113, 586, 120.5]
    assert np.isnan(table.numbers(table.find("twt"))).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"md": [0, 30, 60],\n "inc": [0, 1, 2]}', "this is JSON"),
        ("%count, segment\n2 1\n%depth, contrast\n0 -580\n90 -540\n" * 2, "another table starts"),
        ("".join(f"Clause {i} {'of these terms ' * i}applies.\n" for i in range(1, 10)), "prose"),
    ],
)
def test_what_is_no_table_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(written(tmp_path, text))


def test_a_row_of_totals_is_left_out_and_a_row_merely_named_so_is_not(tmp_path):
    text = "name,x,g\nA,1,-2\nB,2,-3\nC,4,-4\n"
    table = read_table(written(tmp_path, text + "Total,7,-9\nMean,2.33,-3\n"))
    assert (len(table.lines), len(table.findings)) == (3, 2)
    assert len(read_table(written(tmp_path, text + "total,5,-1\n")).lines) == 4


def test_labels_that_differ_only_in_spelling_are_one():
    assert labels(["North  line", "north line.", "A+", "A-"]).tolist() == ["North  line"] * 2 + [
        "A+",
        "A-",
    ]
