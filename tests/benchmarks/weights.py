"""Choices with weights: their proofs, their gaps, and SCIP and skfolio beside them."""

import itertools
from functools import partial

import numpy as np
import peers
from harness import PEER_SECONDS, RUNS, heading, median_run, median_solve, row, timed
from support import orlib, weighted_problem, weighted_rows

import qchoose as qc


def _warm_up():
    qc.solve(weighted_problem(weighted_rows()[0]), seed=0)


def _kind(known):
    if known["file"] is None:
        return "diabetes, k = 4 to 8" if known["k"] <= 8 else "diabetes, k = 9 and 10"
    return "mandates" if known["model"].startswith("portfolio-") else "Chang's points"


def weighted_proofs():
    """Default solves at seeds 0 to 2 of every row of weighted.json, once compiled."""
    kinds = {}
    _warm_up()
    qc.solve(weighted_problem(weighted_rows()[-7]), seed=0)
    for known, seed in itertools.product(weighted_rows(), range(RUNS)):
        result = qc.solve(weighted_problem(known), seed=seed)
        is_reached = result.objective <= known["objective"] + 1e-8 * abs(known["objective"])
        by_device = "A subproblem found it" in result.message
        figures = is_reached, result.status == "proven", by_device, result.seconds
        kinds.setdefault(_kind(known), []).append((*figures, result.decomposition.nodes))
    heading(
        "rows", "reached", "proven", "found by a subproblem", "median s", "most s", "most nodes"
    )
    for name, figures in kinds.items():
        *flags, seconds, nodes = np.array(figures).T
        counts = (f"{round(own.sum())} of {len(own)}" for own in flags)
        row(name, *counts, np.median(seconds), seconds.max(), int(nodes.max()))


def weighted_gaps():
    """Default solves that are hard to prove."""
    _warm_up()
    heading("problem", "gap", "seconds")
    for number in (2, 5):
        for gamma in (18, 198):
            problem = qc.portfolio(orlib(number), 10, gamma, (-0.3, 1), gross=1.6)
            result = median_solve(partial(qc.solve, problem))
            row(f"130/30, port{number}, γ = {gamma}", f"{result.gap:.1%}", result.seconds)
        result = median_solve(partial(qc.max_sharpe, orlib(number), 10, (0.02, 0.3)))
        row(f"`max_sharpe`, port{number}", f"{result.gap:.1%}", result.seconds)


def _beside(ours, seconds, x, has_finished):
    """A peer's choice gets exact weights, so that its tolerances neither help nor harm it."""
    assert ours.status == "proven"
    if x is None:
        return f"{seconds:.2g} s, no answer"
    short = (ours.problem.objective(x) - ours.objective) / abs(ours.objective)
    notes = [f"{100 * short:.2g}% short"] * bool(short > 1e-6) + ["stopped"] * (not has_finished)
    return ", ".join([f"{seconds:.2g} s", *notes, f"{seconds / ours.seconds:.2g}×"])


def _beside_peers(market, gamma):
    exact, at_most = (
        median_solve(partial(qc.solve, qc.portfolio(market, k, gamma, (0.01, 1))))
        for k in (10, (1, 10))
    )
    seconds, answer = median_run(lambda _: timed(peers.scip_weights, exact.problem, PEER_SECONDS))
    scip = _beside(exact, seconds, *answer)
    arguments = market, 10, gamma, 0.01, PEER_SECONDS
    seconds, x = median_run(lambda _: timed(peers.skfolio_weights, *arguments))
    skfolio = _beside(at_most, seconds, x, seconds < PEER_SECONDS)
    return f"{exact.seconds:.2g} s", scip, f"{at_most.seconds:.2g} s", skfolio


def chang():
    """OR-Library with weights from 0.01 to 1. × is a peer's time over ours. SCIP holds 10 assets,
    and skfolio at most 10, so each has a default solve of its own problem beside it."""
    _warm_up()
    heading("set, γ", "10: default", "SCIP", "at most 10: default", "skfolio")
    for number, gamma in itertools.product((1, 2, 4, 5), (18, 198)):
        row(f"port{number}, {gamma}", *_beside_peers(orlib(number), gamma))
