"""The saturating cost, and Algorithms 4 and 5, against direct trajectory optimisation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from truth import F16_TRACKING_OPTIMUM, TWO_INPUTS, converge, simulation

from qlcts_ros import Method, learn
from qlcts_ros.learning.basis import BASES, Basis, Remainder
from qlcts_ros.learning.cost import input_features
from qlcts_ros.optimum import optimal_cost, policy_cost, riccati


def excess(loop, policy):
    plant = loop.plant.model
    return policy_cost(plant, policy, policy.discount) / optimal_cost(plant, policy.discount) - 1


@pytest.mark.parametrize("u", [0, 1e-9, -0.3, 1.2, 1.499, -1.5])
def test_input_cost_is_the_papers_integral(u):
    truth = quad(lambda v: 2 * 1.5 * np.arctanh(v / 1.5), 0, u, epsabs=0)[0]
    assert input_features(np.array([u]), np.array([1.5])).item() == pytest.approx(truth, 1e-8, 0)


def test_direct_optimum_agrees_with_casadi_and_with_riccati():
    plant = simulation("f16_tracking").plant.model
    assert optimal_cost(plant, 0.1) == pytest.approx(F16_TRACKING_OPTIMUM, rel=2e-5)
    plant = simulation("cart_pole").plant.model
    truth = plant.initial_state @ riccati(plant, 0)[1] @ plant.initial_state
    assert optimal_cost(plant, 0) == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize("limit", [10, 1.5])
def test_firm_saturation_stays_near_the_optimum(limit):
    loop = simulation(
        "f16_tracking", shared={"input_limit": limit}, plant={"state_cost": [1, 1, 100]}
    )
    converge(loop)
    assert abs(excess(loop, loop.learner.policy)) < 5e-4


@pytest.mark.parametrize("algorithm", ["constrained_episodes", "constrained_time_iterative"])
@pytest.mark.parametrize("scenario", ["f16_regulation_limited", "f16_tracking"])
def test_episodic_algorithms_run_live(scenario, algorithm):
    loop = simulation(scenario, learner={"algorithm": algorithm})
    converge(loop)
    assert loop.learner.policy.algorithm == algorithm
    assert abs(excess(loop, loop.learner.policy)) < 1e-3


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize(
    "method", [{"estimator": "pairwise"}, {"estimator": "paper"}, {"start": "gramian"}]
)
def test_safeguard_never_ends_worse_than_the_small_signal_law(basis, method):
    loop = simulation(
        "f16_tracking", shared={"input_limit": 1.5}, plant={"state_cost": [1, 1, 100]}
    )
    plant = loop.plant.model
    result = learn(loop.record(5), plant.channels, Method(basis=basis, **method))
    start = replace(result.policy, gain=riccati(plant, 0.1)[0], remainder=None)
    assert policy_cost(plant, result.policy, 0.1) <= policy_cost(plant, start, 0.1) * (1 + 1e-6)
    assert result.kept


def test_papers_regression_tends_to_riccati_for_small_signals():
    loop = simulation(
        "f16_regulation_limited",
        controller={"exploration": 0.01},
        plant={"initial_state": [0.01] * 3},
    )
    method = Method(estimator="paper", basis="quadratic", safeguard=False)
    result = learn(loop.record(3), loop.plant.model.channels, method)
    assert "safeguard off" in result.kept
    assert result.policy.gain == pytest.approx(riccati(loop.plant.model, 0)[0], abs=1e-4)


def test_each_input_has_its_own_limit_and_a_richer_basis_pays():
    loop = simulation(
        "f16_regulation_limited",
        shared={"inputs": ["u", "v"], "input_limit": [0.5, 0.6]},
        plant={"A": TWO_INPUTS.A, "B": TWO_INPUTS.B, "input_cost": [1, 1.2]},
        learner={"basis": "quartic"},
    )
    rows, policy = converge(loop), loop.learner.policy
    assert (np.abs(rows[:, 4:6]) <= [0.5, 0.6]).all()
    assert policy.input_weight == pytest.approx(np.diag([1, 1.2]))
    assert abs(excess(loop, policy)) < excess(loop, replace(policy, remainder=None)) / 5


@pytest.mark.parametrize("seed", range(5))
def test_remainder_at_one_point_equals_that_of_many(seed):
    random = np.random.default_rng(seed)
    basis = Basis("saturation", random.standard_normal((1 + seed % 3, 4)))
    count = len(basis.higher_slopes(np.zeros(4)))
    remainder = Remainder(
        basis, random.standard_normal((4, 6)), random.standard_normal((1 + seed % 3, count))
    )
    points = random.standard_normal((20, 6)) * np.geomspace(0.01, 10, 20)[:, None]
    assert np.array([remainder(point) for point in points]) == pytest.approx(remainder(points))
