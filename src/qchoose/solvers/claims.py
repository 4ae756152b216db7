"""From the evidence of a run to what its result claims. Nothing else sets these facts."""

from dataclasses import dataclass

from qchoose.algebra.spaces.space import Bits
from qchoose.results.records import Certificate, Status
from qchoose.solvers.evidence import Basis, Evidence, LowerBound, joint_bound
from qchoose.solvers.ledger.budget import Stop
from qchoose.solvers.ledger.run import Run

BEST_FOUND = "This is the best choice found."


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


def claim(run: Run, stop: Stop | None) -> Claim:
    findings, problem = run.findings, run.problem
    if stop is None:
        best = min(findings.parts, key=lambda part: problem.loss_of(part.bits))
        bound = _bound_on_all_parts(run)
        status, verdict = _verdict(run, best, bound)
    else:
        best, bound = Evidence(run.incumbents.overall.bits), findings.interim_bound
        status, verdict = stop.status, str(stop)
    loss = problem.loss_of(best.bits)
    if bound is not None and status not in (Status.EXACT, Status.PROVEN):
        loss = min(loss, bound.value)
    return Claim(
        best.bits,
        status,
        " ".join([verdict, *findings.remarks, *sorted(findings.caveats)]),
        None if bound is None else problem.formulation.to_objective(loss),
        None if bound is None else bound.failure,
        # A tree branches wherever rounding could hide a better choice.
        0.0 if status is Status.PROVEN else findings.rounding_bound,
        best.certificate,
    )


def _bound_on_all_parts(run: Run) -> LowerBound | None:
    parts = run.findings.parts
    bound = None if run.findings.has_skipped else joint_bound(parts)
    if bound is None or run.incumbents.keep > 1:
        return bound
    # The answer is wrong only if the search fails in the part that holds the optimum.
    return bound._replace(failure=max(part.bound.failure for part in parts if part.bound))


def _verdict(run: Run, best: Evidence, bound: LowerBound | None) -> tuple[Status, str]:
    if bound is None or bound.basis is Basis.OPEN_TREE:
        # The part that stands in the way of a guarantee explains why there is none.
        weak = next((part for part in (best, *run.findings.parts) if not part.is_conclusive), best)
        if weak.ending is Status.BEST_FOUND:
            return weak.ending, f"{BEST_FOUND} {weak.account}".strip()
        return weak.ending, weak.account
    if bound.basis is Basis.ENUMERATION:
        if run.problem.formulation.whole_space.size == 1:
            return Status.EXACT, "There is only one feasible choice."
        return Status.EXACT, "Every feasible choice was accounted for."
    if bound.basis is Basis.SEARCH:
        chance = f"with probability below {bound.failure:.2g}"
        return Status.FAILURE_PROBABILITY, f"Without noise, the rounded optimum is missed {chance}."
    proof = "The classical bound alone proves it optimal."
    if bound.searches:
        leaves = "search of one leaf"
        if bound.searches > 1:
            leaves = f"searches of {bound.searches:,} leaves"
        proof = f"The bound and the {leaves} prove it optimal."
    return Status.PROVEN, f"{best.account} {proof}".strip()
