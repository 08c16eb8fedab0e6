import gymnasium
import numpy as np
import pytest
from scipy.stats import spearmanr

import slotbench
from slotbench_envs._pallet_sites import PalletSites, SiteTraits

PLAIN = SiteTraits.draw(np.random.default_rng(0))._replace(
    fill=0.5,
    turns=20,
    turn_days=10,
    skus=30,
    skew=0.3,
    one_off=0,
    run=1,
    gradual=0,
    stay_spread=0.7,
)
PLAIN = PLAIN._replace(foretold=1, season=0, site_season=0, changed=0, trend=0, open_hours=24)


def log_of(**traits):
    return PalletSites(2040).book_of(PLAIN._replace(**traits), np.random.default_rng(1)).movements


def stays_by_sku(log):
    """Each SKU's mean stay, by Little's law."""
    return log.mean_stock / np.maximum(log.issues.frequency, 1)


def test_the_seeds_give_sites_of_many_sizes_that_all_fit_one_layout():
    scenario = slotbench.load_scenario("pallet-sites")
    instances = [scenario.instance(seed) for seed in range(1000, 1030)]
    skus = [len(each.problem.catalogue) for each in instances]
    assert min(skus) < 100 and 3000 < max(skus) <= PalletSites.max_skus
    # A change of this number is a change of the scenario, which needs a new version.
    assert slotbench.simulate(scenario, "col", 1000).total_m == 386_361


def test_the_stock_has_its_size_and_follows_its_trend():
    assert log_of().mean_stock.sum() == pytest.approx(1020, rel=0.1)
    filling, draining = log_of(trend=1), log_of(trend=-1)
    assert filling.closing.sum() > 2 * filling.opening.sum()
    assert draining.opening.sum() > 2 * draining.closing.sum()


@pytest.mark.parametrize("share", [0.3, 1])
def test_the_share_of_the_loads_whose_sku_comes_once(share):
    log = log_of(one_off=share, turns=5)
    counts = np.bincount(log.skus[log.loads > 0])
    assert (counts == 1).sum() / counts.sum() == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("traits", "holds"),
    [({}, True), ({"foretold": 0}, False), ({"changed": 1, "change_at": 0.5}, False)],
)
def test_whether_a_skus_stays_in_the_history_hold_later(traits, holds):
    log = log_of(**traits)
    third = len(log) // 3
    correlation = spearmanr(stays_by_sku(log[:third]), stays_by_sku(log[-third:])).statistic
    assert correlation > 0.9 if holds else abs(correlation) < 0.5


def test_the_raw_observation_has_room_for_every_site():
    env = gymnasium.make("slotbench:PutAwayTrain-v0", scenario="pallet-sites", observation="raw")
    assert all(env.reset(seed=seed)[0] in env.observation_space for seed in (1006, 1011))
