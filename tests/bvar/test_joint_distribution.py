"""Geweke tests of the whole sweep, and proof that they catch a wrong sampler."""

import importlib.util
import inspect
import sys

import numpy as np
import pytest

from ordervar.core.data.latent import Constraint
from ordervar.core.models.bvar.means import Anchors
from ordervar.core.models.bvar.ordering import moves, reinsertion, steps, transport
from ordervar.core.models.bvar.volatility.outliers import Outliers
from ordervar.core.priors.own_lags import OwnLags
from support.geweke import Z_LIMIT
from support.world import HYPER, PRIORS, SPARSE, StatedCorrelated, World

pytestmark = pytest.mark.statistical

GAPS = ((0, 1), (1, 1), (2, 1), (4, 0), (4, 2), (7, 0))
FIXED_MEAN = HYPER._replace(mu_variance=0.0)


@pytest.mark.parametrize("prior", [name for name in PRIORS if name != "horseshoe"])
def test_sweep_keeps_the_joint_distribution(prior):
    assert World(PRIORS[prior]).largest_z() < Z_LIMIT


@pytest.mark.parametrize("error", [1.0, 2.0], ids=["right", "wrong median"])
def test_the_horseshoe_keeps_the_joint_distribution(error):
    far_from_a_unit_root = HYPER._replace(phi_mean=0.5, phi_sd=0.1)  # which some restart would meet
    world = World(PRIORS["horseshoe"], errors="fixed", hyper=far_from_a_unit_root)
    world.sampler.prior.medians *= error**2
    assert (world.largest_z(restart_every=40) < Z_LIMIT) == (error == 1.0)


def test_with_a_fixed_ordering_and_every_coefficient_drawn_jointly():
    world = World(errors="fixed", lags=3)
    world.sampler.threshold = 0.0
    assert world.largest_z() < Z_LIMIT


def test_with_beliefs_and_a_fixed_volatility_mean():
    assert World(hyper=FIXED_MEAN, shapes=(0.5, 3.0, 1.0), blocks=(0, -1, 1)).largest_z() < Z_LIMIT


def test_with_outliers_and_gaps_at_the_start_inside_and_at_the_edge():
    assert World(outliers=Outliers(1.5, 15.0), gaps=GAPS).largest_z() < Z_LIMIT


def test_with_drifting_means_an_anchor_and_gaps():
    anchors = Anchors(np.array([1.0, 0.0, 0.0]), np.array([2.0, 0.0, 0.0]))
    assert World(StatedCorrelated(**SPARSE), anchors=anchors, gaps=GAPS).largest_z() < Z_LIMIT


def test_with_a_latent_series_a_known_sum_and_the_ordering_moves():
    quarters = [Constraint(0, np.arange(5) + at, np.array([1.0, 2, 3, 2, 1]), 0.0) for at in (0, 3)]
    hole = Constraint(2, np.array([4, 5]), np.ones(2), 0.0)
    gaps = (*((row, 0) for row in range(8)), (4, 2), (5, 2), (7, 1))
    world = World(
        StatedCorrelated(**SPARSE),
        outliers=Outliers(1.5, 15.0),
        gaps=gaps,
        constraints=(*quarters, hole),
    )
    assert world.largest_z() < Z_LIMIT
    before = world.sampler.data.values.copy()
    world.sampler.step(world.rng)
    change = world.sampler.data.values - before
    assert np.count_nonzero(change) == len(gaps)
    for own in world.constraints:
        assert own.weights @ change[own.rows, own.column] == pytest.approx(0.0, abs=1e-9)


def test_with_a_series_that_the_others_cannot_affect():
    is_free = np.ones((3, 7), bool)
    is_free[0, [2, 3, 5, 6]] = False
    assert World(PRIORS["correlated"], blocks=(0, 1, 1), is_free=is_free).largest_z() < Z_LIMIT


def test_without_any_ordering():
    hyper = FIXED_MEAN._replace(structure_variance=np.full((3, 3), 0.1))
    assert World(PRIORS["correlated"], errors="invariant", hyper=hyper).largest_z() < Z_LIMIT


def test_each_series_alone():
    is_free = np.hstack([np.ones((3, 1)), np.eye(3), np.eye(3)]).astype(bool)
    world = World(OwnLags(intercept_variance=0.3), errors="diagonal", is_free=is_free)
    assert world.largest_z() < Z_LIMIT


def test_catches_a_wrong_correlation():
    world = World(PRIORS["correlated"], errors="fixed")
    world.sampler.dense = world.sampler.dense._replace(inverse_correlation=np.eye(3))
    assert world.largest_z(sweeps=3000) > Z_LIMIT


def test_the_ordering_moves_alone_keep_the_joint_distribution():
    assert World().largest_paired_z() < Z_LIMIT


def test_catches_a_wrong_acceptance_ratio():
    world = World()
    world.step.planner.temperature = 2.0  # takes the ratio's square root
    assert world.largest_paired_z() > Z_LIMIT


def test_catches_a_wrong_conditional():
    world = World(errors="fixed")
    world.sampler.hyper = HYPER._replace(omega_shape=HYPER.omega_shape + 0.5)
    assert world.largest_z() > Z_LIMIT


def test_catches_a_missing_jacobian(tmp_path, monkeypatch):
    def altered(module, old, new):
        source, name = inspect.getsource(module), f"wrong_{module.__name__.rpartition('.')[2]}"
        assert old in source
        (path := tmp_path / f"{name}.py").write_text(source.replace(old, new))
        spec = importlib.util.spec_from_file_location(name, path)
        monkeypatch.setitem(sys.modules, name, importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules[name])
        return sys.modules[name]

    altered(transport, " + log_jacobian", "")
    altered(reinsertion, transport.__name__, "wrong_transport")
    wrong = altered(moves, reinsertion.__name__, "wrong_reinsertion")
    monkeypatch.setattr(steps, "move_ordering", wrong.move_ordering)
    assert World().largest_paired_z(draws=1500) > Z_LIMIT
