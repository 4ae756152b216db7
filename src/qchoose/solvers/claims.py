"""Decide what a result claims, from the evidence of the run. No other module sets these fields."""

import math
from dataclasses import dataclass, replace

from qchoose.algebra.spaces.space import Bits
from qchoose.common.text import listing, printable
from qchoose.results.records import TRIED_CHOICES, Certificate, Finder, Status
from qchoose.solvers.evidence import Basis, Evidence, Findings, LowerBound, joint_bound
from qchoose.solvers.ledger.budget import Stop
from qchoose.solvers.ledger.run import Run

BEST_FOUND = "This is the best choice found."
PROVEN_RANKING = "The proof covers the ranking too."
UNPROVEN_RANKING = (
    "The proof does not cover the ranking: the runners-up are only the best that were seen."
)


@dataclass(frozen=True)
class Claim:
    """The answer, and the fields of ``Result`` that say how good it is."""

    bits: Bits
    status: Status
    message: str
    bound: float | None
    failure_bound: float | None
    rounding_bound: float | None
    certificate: Certificate | None
    found_by: Finder


def claim(run: Run, stop: Stop | None) -> Claim:
    findings, problem = run.findings, run.problem
    if stop is None:
        best = min(findings.parts, key=lambda part: problem.loss_of(part.bits))
        bound = _credible(_bound_on_all_parts(run), findings)
        status, verdict = _verdict(run, best, bound)
    else:
        best = Evidence(run.incumbents.overall.bits)
        bound = _credible(findings.interim_bound, findings)
        status, verdict = stop.status, str(stop)
    bits = run.trimmed(best.bits)
    if idle := problem.formulation.selected(bits != run.held(bits)):
        findings.warn(
            f"A constraint puts {listing([printable(label) for label in idle], 8)} into x with the "
            "weight 0, which is no holding. Raise the least weight above 0."
        )
    if caveat := problem.caveat(bits):
        findings.warn(caveat)
    loss = problem.loss_of(bits)
    has_gap = bound is not None and bound.basis >= Basis.ROUNDED_SEARCH
    if bound is not None and has_gap and not math.isclose(loss, bound.value, rel_tol=1e-15):
        loss = min(loss, bound.value)
    certificate = best.certificate
    if certificate and findings.discredit:
        certificate = replace(certificate, covers=TRIED_CHOICES)
    # Rounding costs nothing if a tree branched, or a closing search marked, wherever it could hide
    # a better choice.
    is_unrounded = bound is not None and not has_gap and status is not Status.EXACT
    is_searched = bound is not None and bound.without_device is not None
    assumed = sorted(findings.assumptions) if is_searched else []
    sentences = [
        verdict,
        *assumed,
        findings.discredit,
        *findings.remarks,
        *sorted(findings.caveats),
    ]
    return Claim(
        bits,
        status,
        " ".join(filter(None, dict.fromkeys(sentences))),
        None if bound is None else problem.formulation.to_objective(loss),
        None if bound is None or findings.discredit else bound.failure,
        0.0 if is_unrounded else findings.rounding_bound,
        certificate,
        run.incumbents.finder_of(best.bits),
    )


def _bound_on_all_parts(run: Run) -> LowerBound | None:
    parts = run.findings.parts
    bound = None if run.findings.has_skipped else joint_bound(parts)
    if bound is None or run.incumbents.keep > 1:
        return bound
    # The answer is wrong only if the search fails in the part that holds the optimum.
    return bound._replace(failure=max(part.bound.failure for part in parts if part.bound))


def _credible(bound: LowerBound | None, findings: Findings) -> LowerBound | None:
    """Drop what a bound owes to the device if it has shown noise, even after that search ended."""
    if bound is None or bound.value == -math.inf:
        return None
    if bound.without_device is None or not findings.discredit:
        return bound
    if bound.without_device == -math.inf:
        return None
    return LowerBound(bound.without_device, Basis.OPEN_TREE)


def _verdict(run: Run, best: Evidence, bound: LowerBound | None) -> tuple[Status, str]:
    if bound is None or bound.basis is Basis.OPEN_TREE:
        # The message comes from the part that prevents a guarantee.
        weak = next((part for part in (best, *run.findings.parts) if not part.is_conclusive), best)
        if weak.ending is Status.BEST_FOUND:
            return weak.ending, f"{BEST_FOUND} {weak.account}".strip()
        return weak.ending, weak.account
    if bound.basis is Basis.ENUMERATION:
        if run.problem.formulation.whole_space.size == 1:
            return Status.EXACT, "There is only one feasible choice."
        return Status.EXACT, "Every feasible choice was accounted for."
    if bound.basis is Basis.MINORANT:
        return best.ending, f"{best.account} {_minorant_text(bound)}"
    if bound.basis in (Basis.SEARCH, Basis.ROUNDED_SEARCH):
        optimum = "true optimum" if bound.basis is Basis.SEARCH else "rounded optimum"
        chance = f"with probability at most {bound.failure:.2g}"
        return Status.FAILURE_PROBABILITY, f"Without noise, the {optimum} is missed {chance}."
    sentences = [best.account, _proof_text(bound)]
    if run.incumbents.keep > 1:
        sentences.append(PROVEN_RANKING if bound.covers_ranking else UNPROVEN_RANKING)
    return Status.PROVEN, " ".join(sentences).strip()


def _minorant_text(bound: LowerBound) -> str:
    if not bound.failure:
        return "Every feasible choice was evaluated."
    return (
        "A search below its quadratic minorant left no better choice: without noise, the optimum "
        f"is missed with probability at most {bound.failure:.2g}."
    )


def _proof_text(bound: LowerBound) -> str:
    def leaves(count: int) -> str:
        return "one leaf" if count == 1 else f"{count:,} leaves"

    if bound.enumerated_leaves:
        how = f"the classical enumeration of {leaves(bound.enumerated_leaves)}"
    elif bound.searched_leaves:
        how = f"the search of {leaves(bound.searched_leaves)}"
    else:
        return "The classical bound alone proves it optimal."
    return f"The bound and {how} prove it optimal."
