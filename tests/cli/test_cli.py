import itertools
import json
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from real_data import data_file
from support import known_optima

import qchoose as qc
from qchoose.cli import main


@pytest.fixture(autouse=True)
def _workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    walk = np.random.default_rng(0).normal(0, 0.01, (60, 12)).cumsum(axis=0)
    pd.DataFrame(
        np.exp(walk) * 50, pd.bdate_range("2024", periods=60), list("ABCDEFGHIJKL")
    ).to_csv("prices.csv")


@pytest.fixture
def run(capsys):
    def as_json(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return as_json


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def test_the_shipped_example_on_lightning(capsys, run):
    assert (
        main(["solve", "--example", "-k", "3", "--device", "lightning.qubit", "--seed", "0"]) == 0
    )
    text = capsys.readouterr().out
    best = run("solve --example -k 3 --solver exhaustive")["selected"]
    for expected in (", ".join(map(str, best)), "lightning.qubit", "√C(n, k) = 4.5", "√2ⁿ = 8.0"):
        assert expected in text


def test_real_files(run):
    row = known_optima("quadratic")[2]
    assert run(f"solve {data_file(row['file'])} -k 10 --seed 0")["selected"] == row["selected"]
    row = known_optima("risk-parity")[2]
    flags = "--model risk-parity --tradeoff 0.001 --pairs held --seed 0"
    summary = run(f"solve {data_file(row['file'])} -k 4 {flags}")
    assert (summary["selected"], summary["certificate"]["holds"]) == (row["selected"], True)


@pytest.mark.parametrize("model", ["quadratic", "risk-parity"])
def test_prices_with_constraints_saved_plotted_and_continued(model, run, tmp_path):
    flags = (
        f"prices.csv -k 4:5 --model {model} --include A --exclude B,C --group tech=D,E,F:2 --seed 0"
    )
    early = run(f"solve {flags} --max-circuits 3 --save run.json")
    assert run("show run.json") == early
    final = run(f"solve {flags} --start run.json --plot run.png")
    market = qc.read_prices("prices.csv")
    kind = qc.QuadraticProblem if model == "quadratic" else qc.RiskParityProblem
    problem = kind(
        market.sigma, market.mu, (4, 5), include=[0], exclude=[1, 2], groups=[([3, 4, 5], 2)]
    )
    assert final["x"] == qc.solve(problem, qc.Exhaustive()).x.tolist()
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_an_edge_list(run):
    nx.write_edgelist(nx.karate_club_graph(), "club.txt", data=False)
    summary = run(
        "solve club.txt -k 5 --model densest-subgraph --exclude 7 --seed 0 --plot club.svg"
    )
    assert (sorted(summary["selected"]), summary["objective"]) == ([0, 1, 2, 3, 13], 10)


def test_resources(run):
    summary = run("resources -n 500 -k 10 --value-wires 20")
    assert (summary["qubits"], summary["oracle"]["controlled_rotations"]) == (
        520,
        {"1": 10_000, "2": 2_495_000},
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.txt -k 2", "No such file"),
        ("solve prices.csv prices.csv -k 2", "is in both"),
        ("solve --example -k 7", "between 0 and 6"),
        ("solve --example -k 2 --device ionq.qpu", "pennylane-ionq"),
        ("solve --example -k 2 --pairs held", "--pairs goes with --model risk-parity"),
        ("solve --example -k 2 --solver exhaustive --shots 3", "--shots goes with"),
        ("solve --example -k 2 --include 0,1,2", "need 3 items"),
        ("solve --example -k 2 --save nowhere/run.json", "does not exist"),
        ("solve --example -k 2 --plot run.doc", ".png, .svg or .pdf"),
        ("solve prices.csv -k 2 --save prices.csv", "would be overwritten"),
        ("solve prices.csv -k 2 --returns", "look like prices"),
        ("solve prices.csv -k 6 --device lightning.qubit --value-wires 40", "would need"),
        ("show prices.csv", "not JSON"),
    ],
)
def test_bad_input_gets_one_line(line, message, capsys):
    assert main(line.split()) == 2
    captured = capsys.readouterr()
    assert captured.out == ""
    assert captured.err.splitlines()[-1].startswith("qchoose: error: ")
    assert message in captured.err


def test_help_imports_nothing_heavy():
    code = """
import contextlib, sys
from qchoose.cli import main
with contextlib.suppress(SystemExit):
    main(["solve", "--help"])
print({"pennylane", "jax", "numpy"} & set(sys.modules))
"""
    output = python(code)
    assert "--device" in output
    assert output.endswith("set()\n")


def test_importing_and_solving_change_no_global_state():
    code = """
import logging, random, warnings, jax, numpy as np, pennylane as qp
def state():
    root = logging.getLogger()
    return (jax.config.jax_enable_x64, random.getstate(), np.random.get_state()[1:3][1], root.level,
            len(root.handlers), qp.capture.enabled(), qp.decomposition.enabled_graph(), np.geterr())
before = state()
from qchoose import *
solve(RiskParityProblem(np.eye(4), np.ones(4), 2), device="qchoose.subspace")
solve(QuadraticProblem(np.eye(3), np.arange(3), 1), device="lightning.qubit")
print(state() == before)
"""
    assert python(code) == "True\n"


def test_a_missing_extra_names_its_install_command(monkeypatch, capsys):
    Path("prices.parquet").write_bytes(b"PAR1")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert main(["solve", "prices.parquet", "-k", "2"]) == 2
    assert 'pip install ".[parquet]"' in capsys.readouterr().err


def test_an_mdplib_file_gives_its_own_k(capsys):
    path = data_file("mdplib/SOM-b_1_n100_m10.txt")
    flags = ["--model", "densest-subgraph", "--seed", "0", "--json", "--effort", "0.01"]
    assert main(["solve", str(path), *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    pairs = np.loadtxt(path, skiprows=1)
    inside = np.isin(pairs[:, :2], answer["selected"]).all(axis=1)
    assert (answer["n"], answer["k"], answer["objective"]) == (100, 10, pairs[inside, 2].sum())


def test_a_covariance_with_its_means_and_a_file_for_each_ticker(capsys):
    Path("sigma.csv").write_text(",A,B,C\nA,4,1,0\nB,1,2,0\nC,0,0,3\n")
    Path("mu.csv").write_text("C,0\nB,0\nA,5\n")
    for flags, best in ((["--covariance"], ["B"]), (["--means", "mu.csv"], ["A"])):
        assert (
            main(["solve", "sigma.csv", "-k", "1", "--json", "--solver", "exhaustive", *flags]) == 0
        )
        assert json.loads(capsys.readouterr().out)["selected"] == best
    for name, last in (("UP", 9), ("DOWN", 1)):
        days = [
            f"2024-01-0{day},{price}" for day, price in enumerate([4, 4.2, 4.1, 4 + last / 50], 1)
        ]
        Path(f"{name}.csv").write_text("\n".join(["Date,Close", *days]))
    assert main(["solve", "UP.csv", "DOWN.csv", "-k", "1", "--json", "--solver", "exhaustive"]) == 0
    assert json.loads(capsys.readouterr().out)["selected"] == ["UP"]


@pytest.mark.parametrize(("flags", "shown"), [([], True), (["--no-progress"], False)])
def test_a_terminal_gets_a_progress_bar(flags, shown, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["solve", "--example", "-k", "2", "--device", "qchoose.subspace", *flags]) == 0
    assert ("queries=" in capsys.readouterr().err) == shown


def test_caps_limits_and_a_ranking(capsys):
    Path("cost.csv").write_text("asset,price\n" + "".join(f"{i},{9 - i}\n" for i in range(6)))
    flags = "--group 0,1,2:..1 --limit cost=cost.csv:..19 --limit r=mean:0.. --limit m=3*1,4*-1:0.."
    flags += " --device qchoose.subspace"
    assert main(f"solve --example -k 3 --keep 9 --json --seed 0 {flags}".split()) == 0
    ranking = [entry["selected"] for entry in json.loads(capsys.readouterr().out)["ranking"]]
    allowed = [
        list(chosen)
        for chosen in itertools.combinations(range(6), 3)
        if chosen[1] > 2 and 27 - sum(chosen) <= 19 and (3 in chosen or 4 not in chosen)
    ]
    assert sorted(ranking) == allowed


def test_the_sampler_by_flag_and_by_the_error(run, capsys):
    best = run("solve prices.csv -k 4 --solver exhaustive")["selected"]
    alone = run(
        "solve prices.csv -k 4 --solver qaoa --layers 5 --seed 0 --save a.json --plot a.png"
    )
    assert (alone["selected"], alone["circuits"], alone["control"]["beats_noise"]) == (
        best,
        1,
        True,
    )
    assert run("show a.json")["control"] == alone["control"]
    assert Path("a.png").stat().st_size > 10_000
    for flags in ("--gate-error 0.01", "--solver hybrid --inner qaoa --max-items 8"):
        cut = run(f"solve prices.csv -k 4 {flags} --shots 200 --seed 0 --plot b.png")
        assert (cut["selected"], cut["solver"], cut["shots"]) == (
            best,
            "Hybrid",
            200 * cut["circuits"],
        )
    plan = run("resources prices.csv -k 6 --gate-error 0.003")
    assert (plan["solver"], plan["jobs"], plan["two_qubit_gates"]) == ("QAOA", 1, 94)
    assert main(["solve", "prices.csv", "-k", "4", "--solver", "qaoa", "--value-wires", "4"]) == 2
    assert "goes with a Grover search" in capsys.readouterr().err


def test_a_start_from_cash_and_the_kinds_of_shrinkage(run):
    line = "solve prices.csv -k 2 --weights 0.1:0.9 --solver exhaustive"
    for flag, shrinkage in (("correlation", "correlation"), ("none", False)):
        market = qc.read_prices("prices.csv", shrinkage=shrinkage)
        best = qc.solve(qc.portfolio(market, 2, weights=(0.1, 0.9)), qc.Exhaustive()).objective
        assert run(f"{line} --shrinkage {flag}")["objective"] == pytest.approx(best)
    bought = run(f"{line} --shrinkage none --costs 0.01 --previous {{}}")
    assert bought["objective"] == pytest.approx(best + 0.01)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("prices.csv --means views.csv", "no covariance matrix.*--means"), ("tiny.qubo", "qbsolv")],
)
def test_a_file_of_the_wrong_kind_is_called_so(line, cause, capsys):
    Path("views.csv").write_text("A,0.1\nB,0.05\n")
    Path("tiny.qubo").write_text("c made up\np qubo 0 2 2 1\n0 0 -1\n1 1 2\n0 1 1.5\n")
    assert main(["solve", *line.split(), "-k", "1"]) != 0
    assert re.search(cause, capsys.readouterr().err)
