"""Pick the best k of n by Grover adaptive search, on PennyLane.

The names here are the whole public interface; the folders behind them are private. Each is
imported on first use, so that ``qchoose --help`` need not wait for PennyLane.
"""

import importlib
from typing import TYPE_CHECKING, Any

from qchoose._version import __version__ as __version__

if TYPE_CHECKING:
    from qchoose.devices.subspace import SubspaceDevice as SubspaceDevice
    from qchoose.io.edges import read_edges as read_edges
    from qchoose.io.market import Market as Market
    from qchoose.io.orlib import read_orlib as read_orlib
    from qchoose.io.prices import read_prices as read_prices
    from qchoose.io.prices import read_returns as read_returns
    from qchoose.io.saving import load_result as load_result
    from qchoose.io.saving import save_result as save_result
    from qchoose.learning.hamiltonian import cost_hamiltonian as cost_hamiltonian
    from qchoose.learning.layer import selection_layer as selection_layer
    from qchoose.learning.training import Training as Training
    from qchoose.learning.training import TrainingError as TrainingError
    from qchoose.learning.training import train as train
    from qchoose.learning.warm_start import TrainedStart as TrainedStart
    from qchoose.learning.warm_start import train_start as train_start
    from qchoose.plots.figures import plot_risk as plot_risk
    from qchoose.plots.figures import plot_search as plot_search
    from qchoose.plots.figures import plot_subgradient as plot_subgradient
    from qchoose.plots.figures import plot_subgraph as plot_subgraph
    from qchoose.problems.applications import densest_subgraph as densest_subgraph
    from qchoose.problems.applications import feature_selection as feature_selection
    from qchoose.problems.applications import from_dimod as from_dimod
    from qchoose.problems.base import Problem as Problem
    from qchoose.problems.higher_order import PolynomialProblem as PolynomialProblem
    from qchoose.problems.quadratic import QuadraticProblem as QuadraticProblem
    from qchoose.problems.risk_parity import RiskParityProblem as RiskParityProblem
    from qchoose.resources.counts import GateCounts as GateCounts
    from qchoose.resources.estimate import Resources as Resources
    from qchoose.resources.estimate import estimate_resources as estimate_resources
    from qchoose.solvers.admm import ADMM as ADMM
    from qchoose.solvers.admm_steps import admm_w_step as admm_w_step
    from qchoose.solvers.admm_steps import admm_x2_step as admm_x2_step
    from qchoose.solvers.admm_steps import admm_y_step as admm_y_step
    from qchoose.solvers.batch import solve_many as solve_many
    from qchoose.solvers.counting import Count as Count
    from qchoose.solvers.counting import count_solutions as count_solutions
    from qchoose.solvers.exhaustive import Exhaustive as Exhaustive
    from qchoose.solvers.gas import GAS as GAS
    from qchoose.solvers.gas import PenaltyGAS as PenaltyGAS
    from qchoose.solvers.paper_admm import PaperADMM as PaperADMM
    from qchoose.solvers.records import Certificate as Certificate
    from qchoose.solvers.records import History as History
    from qchoose.solvers.records import Round as Round
    from qchoose.solvers.records import Status as Status
    from qchoose.solvers.result import Result as Result
    from qchoose.solvers.result import SolveError as SolveError
    from qchoose.solvers.solve import solve as solve
    from qchoose.templates.arithmetic_oracle import ArithmeticOracle as ArithmeticOracle
    from qchoose.templates.dicke_diffusion import DickeDiffusion as DickeDiffusion
    from qchoose.templates.dicke_state import DickeState as DickeState
    from qchoose.templates.dictionary_oracle import DictionaryOracle as DictionaryOracle
    from qchoose.templates.grover_search import GroverSearch as GroverSearch
    from qchoose.templates.grover_search import optimal_rotations as optimal_rotations
    from qchoose.templates.inverse_qft import InverseQFT as InverseQFT
    from qchoose.templates.phase_encoding import PhaseEncoding as PhaseEncoding
    from qchoose.templates.quantum_counting import QuantumCounting as QuantumCounting
    from qchoose.templates.quantum_dictionary import QuantumDictionary as QuantumDictionary
    from qchoose.templates.split_cyclic_shift import SplitCyclicShift as SplitCyclicShift
    from qchoose.templates.trainable_dicke_state import TrainableDickeState as TrainableDickeState

_HOMES = {
    "problems.applications": ["densest_subgraph", "feature_selection", "from_dimod"],
    "problems.base": ["Problem"],
    "problems.higher_order": ["PolynomialProblem"],
    "problems.quadratic": ["QuadraticProblem"],
    "problems.risk_parity": ["RiskParityProblem"],
    "templates.arithmetic_oracle": ["ArithmeticOracle"],
    "templates.dicke_diffusion": ["DickeDiffusion"],
    "templates.dicke_state": ["DickeState"],
    "templates.dictionary_oracle": ["DictionaryOracle"],
    "templates.grover_search": ["GroverSearch", "optimal_rotations"],
    "templates.inverse_qft": ["InverseQFT"],
    "templates.phase_encoding": ["PhaseEncoding"],
    "templates.quantum_counting": ["QuantumCounting"],
    "templates.quantum_dictionary": ["QuantumDictionary"],
    "templates.split_cyclic_shift": ["SplitCyclicShift"],
    "templates.trainable_dicke_state": ["TrainableDickeState"],
    "devices.subspace": ["SubspaceDevice"],
    "solvers.admm": ["ADMM"],
    "solvers.admm_steps": ["admm_w_step", "admm_x2_step", "admm_y_step"],
    "solvers.batch": ["solve_many"],
    "solvers.counting": ["Count", "count_solutions"],
    "solvers.exhaustive": ["Exhaustive"],
    "solvers.gas": ["GAS", "PenaltyGAS"],
    "solvers.paper_admm": ["PaperADMM"],
    "solvers.records": ["Certificate", "History", "Round", "Status"],
    "solvers.result": ["Result", "SolveError"],
    "solvers.solve": ["solve"],
    "learning.hamiltonian": ["cost_hamiltonian"],
    "learning.layer": ["selection_layer"],
    "learning.training": ["Training", "TrainingError", "train"],
    "learning.warm_start": ["TrainedStart", "train_start"],
    "resources.estimate": ["Resources", "estimate_resources"],
    "resources.counts": ["GateCounts"],
    "io.edges": ["read_edges"],
    "io.market": ["Market"],
    "io.orlib": ["read_orlib"],
    "io.prices": ["read_prices", "read_returns"],
    "io.saving": ["load_result", "save_result"],
    "plots.figures": ["plot_risk", "plot_search", "plot_subgradient", "plot_subgraph"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'qchoose' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"qchoose.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
