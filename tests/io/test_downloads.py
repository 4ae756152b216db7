"""Small synthetic files in the forms that real downloads take, with their right results."""

import re

import numpy as np
import pytest
from real_data import FAULTS, data_file, data_rows

import qchoose as qc

ROWS = data_rows(f"{FAULTS}/right.json")
NAMED = r"single asset|covariance|edge list|BiqCrunch|LP|OR-Library bqp"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['reader']}")
def test_the_right_result(row):
    reader, right = getattr(qc, row["reader"]), row["right"]
    path = data_file(f"{FAULTS}/{row['file']}")
    if isinstance(right, str):
        with pytest.raises(ValueError, match=rf" .*{re.search(NAMED, right)[0]}"):
            reader(path, **row["options"])
        return
    found = reader(path, **row["options"])
    if reader is qc.read_edges:
        assert (len(found.nodes), len(found), found.k) == (
            right["nodes"],
            right["edges"],
            right.get("k"),
        )
        return
    assert list(found.labels) == right["labels"]
    assert found.notes[0].startswith(f"Used {right['return_rows']} of")
    assert np.allclose(
        found.mu / found.periods_per_year, right["mean_return_per_period"], atol=1e-8
    )
    assert found.periods_per_year == right.get("periods_per_year", found.periods_per_year)
    assert sum("Left out line" in note for note in found.notes) <= 1
