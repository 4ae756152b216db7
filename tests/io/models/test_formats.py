"""The dialects of LP and MPS, and their faults. Each model is small enough to solve by hand."""

import gzip
import itertools
import json
import lzma

import numpy as np
import pytest
from real_data import data_file
from scipy.optimize import linprog

import qchoose as qc
from qchoose.cli import main
from qchoose.io.models import reading
from qchoose.problems.models import programs


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (path := tmp_path / "model").write_text(text)
        return (qc.read_mps if "ROWS" in text else qc.read_lp)(path)

    return from_text


def lp(rows, objective="5 a + 4 b + 3 c", rest="Binary\n a b c"):
    return f"Maximize\n obj: {objective}\nSubject To\n {rows}\n{rest}\nEnd\n"


def best(problem):
    return qc.solve(problem, qc.Exhaustive()).objective


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (lp("r: 1 <= 2 a + 2 b + c <= 3"), 8),
        (lp("3 >= 2 a + 2 b + c >= -inf"), 8),
        (lp("0a + 1b + 1c =< 1"), 9),
        (lp("a + b\n + c + 1 < 2\n 7: - a => 0"), 4),
        (lp("a + b <= 1\n - c\n + a >= 1"), 5),
        (lp("empty: <= 1\n 0 <= 1\n free: a <= 1e30"), 12),
        (lp("a + b <= 1\nLazy Constraints\n a + c <= 1\nSOS\nSemi-Continuous"), 7),
        (lp("a <= 1", "5 a + -4 b - [ 2 a*c - 6 b^2 ]/2 + 3c + 1.5e1"), 22),
        (lp("x[0] + x[1,-2] <= 1", "2 x[0] + [ 6 x[1,-2]^2]/2", "Binaries\n x[0] x[1,-2]"), 3),
        (lp("GEN + End + inf <= 2", "GEN + 2 End + 4 inf", "Binary\nGEN\nEnd\ninf"), 6),
        (lp("a + b <= 1", rest="Bounds\n c = 0\nBinary\n a b c"), 5),
        (lp("a + b <= 1", rest="Binary\n a GEN b c"), 8),
        (
            lp("3 a + 2 b <= 7\n c - a <= -1", rest="Bounds\n c free\n c >= -4\nGenerals\n a b c"),
            13,
        ),
        (lp("a + b + c - s = 1", rest="Bounds\n -1 <= s <= 1.5\nBinary\n a b c"), 9),
        (lp("a + b + c - one <= 0\n one = 1", "a + 10 one + [ 4 b * one ] / 2"), 12),
        ("max a + 2 b st a + b <= 1 binary a b end", 2),
    ],
)
def test_lp_dialects(read, text, optimum):
    assert best(read(text)) == optimum


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp("b <= 1 - c\n a + b <= 2"), "line 4: .*right side is one number"),
        (lp("a + b >= c"), "line 4: .*variables on the left"),
        (lp("1 <= a + b"), "line 5: expected"),
        (lp("1 <= a + b >= 0"), "line 4: a range"),
        (lp("1,5 a <= 1"), "line 4: '1,5'"),
        (lp("a b <= 1"), "line 4: .*found 'b'"),
        (lp("a − b <= 1"), "line 4: '−'"),
        (lp("a = 1 -> b <= 0"), "line 4: .*indicator"),
        (lp("a <= 1", "[ 2 a * b ]"), "line 3: expected / 2"),
        (lp("a <= 1", "[ a ^ 3 ] / 2"), "line 2: expected the power 2"),
        (lp("a <= 1", rest="Binary\n a b c\nSOS s1: S1:: b:1 c:2"), "line 7: the section 'SOS'"),
        (lp("a <= 1") + "b <= 0", "line 8: expected nothing after End"),
        (lp("q: [ a * b ] <= 0"), "quadratic constraint 'q'"),
        (lp("a + s <= 1\n b - s <= 0"), "continuous variable 's'"),
        (lp("a + s <= 1.5", "a + s", "Bounds\n s <= 1\nBinary\n a"), "continuous variable 's'"),
        (lp("a - b <= 1", rest="Generals\n a b c"), "integer 'a'"),
        (lp("a <= 1", "1e999 a"), "overflows"),
    ],
)
def test_lp_faults_name_their_line_or_variable(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.filterwarnings("ignore:The continuous")
def test_a_slack_is_worth_what_a_linear_program_gives_it(read):
    taken = 0
    ends = [(0, np.inf), (-np.inf, np.inf), (-1, 2), (-np.inf, 1)]
    rows = [(3, 3), (1, 3), (-np.inf, 3), (3, np.inf)]
    for cost, weight, (low, high), (least, most) in itertools.product(
        (-2, 0, 2), (-2, 1), ends, rows
    ):
        row = f"{least:+} <= 2 a + 5 b + {weight} s <= {most:+}"
        try:
            problem = read(
                lp(row, f"a + b + {cost} s", f"Bounds\n {low:+} <= s <= {high:+}\nBin a b")
            )
        except ValueError as error:
            assert cost, error  # noqa: PT017
            continue
        taken += 1
        for a, b in itertools.product((0, 1), repeat=2):
            room = np.clip([most - 2 * a - 5 * b, 2 * a + 5 * b - least], None, 1e9)
            truth = linprog([-cost], [[weight], [-weight]], room, bounds=[(low, high)])
            assert problem.is_feasible([a, b]) == truth.success
            if truth.success:
                assert problem.objective([a, b]) == pytest.approx(a + b - truth.fun)
    assert taken > 60


def test_a_continuous_variable_with_a_cost_is_named(read):
    with pytest.warns(UserWarning, match="'c' follow from the others"):
        read(lp("a + b + c = 2", rest="Binary\n a b"))


MPS = """* A comment
NAME          example
OBJSENSE
    MAX
ROWS
 N  gain
 N  unused
 L  size
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    a         gain      5              size      2
    b         gain      4              size      2
    c         gain      3              unused    9
    c         size      1
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS       size      5              gain      -10
BOUNDS
 UP BND       c         2
ENDATA
"""


@pytest.mark.parametrize(
    ("old", "new", "optimum"),
    [
        ("", "", 22),
        ("OBJSENSE\n    MAX\n", "", 10),
        ("OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\nOBJNAME unused\n", 18),
        ("    a   ", "    a a ", 22),
        ("    RHS  ", "RHS", 22),
        ("    RHS  ", " ", 22),
        (" UP BND       c         2", " PL c", 25),
        (" UP BND       c         2", " BV c\n FX a 0", 17),
        ("MAX", "MIN", 10),
        ("c         size      1", "c         size      1   $ gain 99", 22),
        (" L  size", " L  size $the knapsack", 22),
        ("size", "$ize", 22),
        ("ENDATA", "ENDATA\nIMPORTANCES\n a 2", 22),
        ("ENDATA", "QUADOBJ\n a b -4\n c c 2\nENDATA", 25),
        ("ENDATA", "QMATRIX\n a c -4\n c a -4\n c c 2\nENDATA", 24),
        ("ENDATA", "QSECTION gain\n c a -4\n c c 2\nENDATA", 24),
    ],
)
def test_mps_dialects(read, old, new, optimum):
    assert best(read(MPS.replace(old, new))) == optimum


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", "not a whole MPS file"),
        ("ENDATA", "ENDATA\nQUADOBJ\n c c 2\nENDATA", "line 21: the section QUADOBJ comes after"),
        ("c         size", "c         sise", "line 14: 'sise' is no row"),
        ("c         size", "c         gain", "line 14: .*second coefficient"),
        ("size      5", "size      5,0", "line 17: .*'5,0'"),
        (" UP ", " SC ", "line 19: .*'SC'"),
        ("c         2", "c         -2", "line 19: solvers differ"),
        ("BOUNDS", "    OTHER     unused    1\nBOUNDS", "line 18: .*second vector"),
        ("ENDATA", "SOS\n S1 SOS s1 1\nENDATA", "line 21: the section SOS"),
        ("ENDATA", "QMATRIX\n a b 1\nENDATA", "not symmetric"),
        ("ENDATA", "QCMATRIX size\n a a 1\nENDATA", "quadratic constraint 'size'"),
    ],
)
def test_mps_faults_name_their_line(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(MPS.replace(old, new))


@pytest.mark.parametrize(
    ("sense", "width", "sizes"),
    [("L", -2, [3, 4, 5]), ("G", 1, [5, 6]), ("E", 1, [5, 6]), ("E", -1, [4, 5])],
)
def test_mps_ranges(read, sense, width, sizes):
    text = MPS.replace(" L ", f" {sense} ").replace("BOUNDS", f"RANGES\n R size {width}\nBOUNDS")
    ranking = qc.solve(read(text), qc.Exhaustive(), keep=12).ranking
    assert sorted({2 * v["a"] + 2 * v["b"] + v["c"] for v, _ in ranking}) == sizes


def test_each_reader_names_the_other(tmp_path):
    for text, wrong, name in ((MPS, qc.read_lp, "mps"), (lp("a <= 1"), qc.read_mps, "lp")):
        (tmp_path / "model").write_text(text)
        with pytest.raises(ValueError, match=f"Use read_{name}"):
            wrong(tmp_path / "model")


def test_compressed_files_on_the_command_line(tmp_path, capsys):
    files = {
        "a.mps.gz": gzip.compress(MPS.encode()),
        "b.LP.xz": lzma.compress(lp("c = 0").encode()),
    }
    for (name, content), optimum in zip(files.items(), (22, 9), strict=True):
        (tmp_path / name).write_bytes(content)
        assert main(["solve", str(tmp_path / name), "--solver", "exhaustive", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["objective"] == optimum


@pytest.mark.parametrize("text", [MPS, lp("a <= 1\n b <= 1\n c <= 1")], ids=["MPS", "LP"])
@pytest.mark.parametrize(
    ("module", "name"),
    [(reading, "MAX_BYTES"), (programs, "MAX_VARIABLES"), (programs, "MAX_ROWS")],
)
def test_size_limits(read, monkeypatch, text, module, name):
    monkeypatch.setattr(module, name, 2)
    with pytest.raises(ValueError, match="limit"):
        read(text)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["lin", "qubo"])
def test_market_split_has_an_exact_split(form):
    problem = qc.read_lp(data_file(f"qoblib/{form}_ms_03_050_002.lp.xz"))
    assert qc.solve(problem, seed=0).objective == 0
