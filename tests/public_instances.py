"""The public instances of benchmarks.json."""

import re

from real_data import data_file, data_rows

import qchoose as qc


def public_rows(*names):
    """The rows whose file has one of these in its name; or all, except market split."""
    rows = data_rows("benchmarks.json")
    rows = [row for row in rows if "_ms_" not in row["file"]]
    return [row for row in rows if not names or any(name in row["file"] for name in names)]


def public_problem(row):
    path, k = data_file(row["file"]), row["k"]
    if row["model"] == "read_lp":
        return qc.read_lp(path)
    if row["model"] == "densest_subgraph":
        return qc.densest_subgraph(qc.read_edges(path), k)
    if "indtrack" in row["file"]:
        returns, index = qc.read_index_tracking(path)
        return qc.index_tracking(returns[:145], index[:145], k, (0.01, 1))
    market = qc.read_covariance(path, path.with_name("MRet476.txt"))
    return qc.portfolio(market, k, int(re.search(r"k, (\d+)", row["model"])[1]), (0.01, 1))
