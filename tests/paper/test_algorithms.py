"""Each update is worked out again from its equation, one number at a time, with a twin of the run's generator."""

import copy
import math
from functools import partial

import numpy as np
import pytest
from helpers import generated

import qcigv_lib as qc
from qcigv_lib.paper.algorithms import ALGORITHMS, maps, reconstructed, sparrow

N, D, T = 10, 3, 4


def sphere(x):
    return (x * x).sum(axis=1)


def rosenbrock(x):
    return sphere(10 * (x[:, 1:] - x[:, :-1] * x[:, :-1])) + sphere(x[:, :-1] - 1)


def search_on(objective=sphere, **budget):
    return qc.Search(objective, [-5] * D, [10] * D, **{"seed": 1, "population": N, "iterations": T, **budget})


def batches(algorithm, **budget):
    seen = []
    search = search_on(lambda x: seen.append(x.copy()) or sphere(x), **budget).run(ALGORITHMS.get(algorithm, algorithm))
    return search, seen


def table(entry, rows=range(N)):
    return np.array([[entry(i, d) for d in range(D)] for i in rows])


def twin_after_start():
    rng = np.random.default_rng(1)
    rng.random((N, D))
    return rng


def best_of(*seen):
    everything = np.concatenate(seen)
    return everything[np.argsort(sphere(everything), kind="stable")]


def flock_and_twin(seed=1, **habits):
    search = search_on(seed=seed)
    return sparrow.Flock(search, search.uniform(), sparrow.Habits(**habits)), copy.deepcopy(search.rng)


def test_finders_follow_both_branches_of_eq_47():
    branches = set()
    for seed in range(8):
        flock, rng = flock_and_twin(seed)
        safe = rng.random() < 0.6
        factor = np.exp(-np.arange(1, 8) / ((1 - rng.random(7)) * T)) if safe else np.ones(7)
        step = np.zeros(7) if safe else rng.standard_normal(7)
        assert sparrow.finders_move(flock) == pytest.approx(flock.positions[:7] * factor[:, None] + step[:, None])
        branches.add(safe)
    assert branches == {True, False}


def test_followers_follow_both_branches_of_eq_48():
    flock, rng = flock_and_twin()
    flock.finder_count, x, producer = 4, flock.positions, np.array([1.0, 2.0, 3.0])
    q, signs = rng.standard_normal(6), np.where(rng.random((1, D)) < 0.5, -1.0, 1.0)
    near = producer + abs(x[4] - producer) @ np.linalg.pinv(signs)
    far = table(lambda i, d: q[i - 4] * math.exp((x[-1, d] - x[i, d]) / (i + 1) ** 2), range(5, N))
    assert sparrow.followers_move(flock, producer) == pytest.approx(np.vstack([near, far]))


def test_scouts_follow_both_branches_of_eq_49():
    flock, rng = flock_and_twin()
    x, f, beta, k = flock.positions, flock.values, rng.standard_normal((2, D)), rng.uniform(-1, 1)
    expected = [x[0] + beta[0] * abs(x[5] - x[0]), x[0] + k * abs(x[0] - x[-1]) / (f[0] - f[-1])]
    assert sparrow.scouts_move(flock, np.array([5, 0])) == pytest.approx(np.array(expected))


def test_followers_can_split_at_the_middle_of_their_own_ranks():
    flock, rng = flock_and_twin(followers="own")
    flock.finder_count, x, producer = 6, flock.positions, np.array([1.0, 2.0, 3.0])
    q, signs = rng.standard_normal(4), np.where(rng.random((2, 1, D)) < 0.5, -1.0, 1.0)
    near = [producer + abs(x[6 + k] - producer) @ np.linalg.pinv(signs[k]) for k in range(2)]
    far = table(lambda i, d: q[i - 6] * math.exp((x[-1, d] - x[i, d]) / (i + 1) ** 2), range(8, N))
    assert sparrow.followers_move(flock, producer) == pytest.approx(np.vstack([*near, far]))


def test_a_scout_can_draw_one_beta():
    flock, rng = flock_and_twin(beta="scout")
    x, beta = flock.positions, rng.standard_normal(2)
    expected = [x[0] + beta[0] * abs(x[5] - x[0]), x[0] + beta[1] * abs(x[2] - x[0])]
    assert sparrow.scouts_move(flock, np.array([5, 2])) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("memory", [True, False])
def test_only_a_sparrow_without_memory_takes_a_worse_move(memory):
    flock, _ = flock_and_twin(memory=memory)
    flock.scout_count, before, corner = 0, flock.positions.copy(), np.full((N, D), 10.0)
    sparrow.fly(flock, find=lambda _: corner[:7], follow=lambda *_: corner[7:])
    assert np.array_equal(flock.positions, before if memory else corner)
    assert np.array_equal(flock.values, sphere(flock.positions))
    assert np.array_equal(flock.search.best_position, before[0])


@pytest.mark.parametrize("name", ["dmssa", "ssa", "mssa", "shssa"])
@pytest.mark.parametrize("option", [{"memory": False}, {"followers": "own"}, {"beta": "scout"}])
def test_each_habit_reaches_each_sparrow_search(example, name, option):
    usual, other = (np.concatenate(batches(partial(ALGORITHMS[name], **each))[1]) for each in ({}, option))
    assert np.array_equal(usual, other) == (name == "mssa" and "followers" in option)
    for population in (1, 2, 7):
        assert qc.solve(example, name, population=population, evaluations=50, **option).evaluations == 50
    with pytest.raises(qc.InputError, match=f"{next(iter(option))}.*'never'"):
        qc.solve(example, name, **dict.fromkeys(option, "never"))


def test_the_sine_agrees_with_the_librarys():
    angles = np.random.default_rng(1).uniform(-700, 700, 1000)
    assert [maps.sine(angle) for angle in angles] == pytest.approx(np.sin(angles), abs=1e-12)


def test_the_icmic_map_has_the_bits_of_plain_arithmetic():
    z, expected = 0.3, []
    for _ in range(2000):
        z = maps.sine.py_func(70 / z)
        expected.append((z + 1) / 2)
    assert maps.icmic_map(0.3, 2000).tolist() == expected


def test_the_cat_map_is_eq_50():
    assert maps.cat_map(0.1, 0.25, 3) == pytest.approx([0.35, 0.95, 0.5])


def test_dmssa_starts_from_the_cat_map_and_its_opposite():
    rng, start = np.random.default_rng(1), batches("dmssa")[1][0]
    chaotic = -5 + 15 * maps.cat_map(*rng.random(2), N * D).reshape(N, D)
    assert start == pytest.approx(np.vstack([chaotic, (rng.random((N, 1)) * (10 - 5) - chaotic).clip(-5, 10)]))


def test_t_mutation_keeps_each_coordinate_that_improves():
    flock, rng = flock_and_twin(seed=2)
    x = flock.positions[0].copy()
    trial = (x + x * rng.standard_t(3, D)).clip(-5, 10)
    sparrow.t_mutation(flock, 3, "coordinate")
    assert flock.positions[0] == pytest.approx(np.where(abs(trial) < abs(x), trial, x))
    assert 0 < (flock.positions[0] != x).sum() < D


def test_mssa_followers_learn_from_the_producer_and_a_pair():
    flock, rng = flock_and_twin()
    x, pairs, r = flock.positions, rng.integers(N, size=(2, 3)), maps.DRAW_SCALE * maps.coarse_draws(rng, (2, 3, D))
    a, b = x[pairs.min(axis=0)], x[pairs.max(axis=0)]
    assert reconstructed.followers_learn(flock, x[1]) == pytest.approx(x[7:] + r[0] * (x[1] - x[7:]) + r[1] * (a - b))
    assert maps.logistic_map(0.1, 2) == pytest.approx([0.36, 0.9216])


def test_shssa_finders_spiral_round_the_best():
    flock, rng = flock_and_twin()
    other = copy.deepcopy(flock)
    other.search.rng = rng
    expected = sparrow.finders_move(other)
    x, chosen = flock.positions, np.flatnonzero(rng.random(7) < 0.5)
    for i, turn in zip(chosen, rng.uniform(-1, 1, len(chosen)), strict=True):
        expected[i] = x[0] + abs(x[i] - x[0]) * math.exp(turn) * math.cos(2 * math.pi * turn)
    assert len(chosen) and reconstructed.finders_spiral(flock) == pytest.approx(expected)
    assert maps.icmic_map(0.5, 1) == pytest.approx([(math.sin(140) + 1) / 2])


@pytest.mark.parametrize("progress", [0, 1])
def test_shssa_mutates_by_opposition_early_and_by_elites_late(progress):
    flock, rng = flock_and_twin()
    x, r, offered = flock.positions, rng.random(1 + D)[1:], []
    flock.search.progress, flock.offer = progress, offered.append
    reconstructed.hybrid_mutation(flock)
    assert offered[0] == pytest.approx(x[0] + r * (x[1] - x[2]) if progress else -5 + 10 - r * x[0])


@pytest.mark.parametrize(
    ("options", "inertia", "c", "fastest"),
    [
        ({}, 0.9 - 0.7 / T, 2, 1.5),
        ({"first_inertia": 0.4, "last_inertia": 0.8, "acceleration": 1.5, "velocity_limit": 0.5}, 0.5, 1.5, 7.5),
        ({"first_inertia": 1, "last_inertia": 1, "acceleration": 3, "velocity_limit": 1}, 1, 3, 15),
    ],
)
def test_pso_moves_by_inertia_and_two_pulls(options, inertia, c, fastest):
    (x0, x1, x2, *_), rng = batches(partial(ALGORITHMS["pso"], **options))[1], twin_after_start()
    first, second = (maps.DRAW_SCALE * maps.coarse_draws(rng, (2, N, D)) for _ in range(2))
    v1 = (c * first[1] * (best_of(x0)[0] - x0)).clip(-fastest, fastest)
    own = np.where((sphere(x1) < sphere(x0))[:, None], x1, x0)
    v2 = inertia * v1 + c * second[0] * (own - x1) + c * second[1] * (best_of(x0, x1)[0] - x1)
    assert x1 == pytest.approx((x0 + v1).clip(-5, 10))
    assert x2 == pytest.approx((x1 + v2.clip(-fastest, fastest)).clip(-5, 10))


@pytest.mark.parametrize("option", ["first_inertia", "last_inertia", "acceleration", "velocity_limit"])
@pytest.mark.parametrize("value", [-0.1, math.nan, math.inf, "0.8", None, True, (0.9, 0.4)])
def test_pso_refuses_a_bad_setting(example, option, value):
    with pytest.raises(qc.InputError, match=f"{option} must be"):
        qc.solve(example, "pso", **{option: value})


def test_gwo_moves_to_the_mean_of_three_estimates():
    (x0, x1, *_), r = batches("gwo")[1], maps.DRAW_SCALE * maps.coarse_draws(twin_after_start(), (2, 3, N, D))
    estimates = [x - (4 * r[0, k] - 2) * abs(2 * r[1, k] * x - x0) for k, x in enumerate(best_of(x0)[:3])]
    assert x1 == pytest.approx(np.mean(estimates, axis=0).clip(-5, 10), abs=1e-5)


def test_woa_encircles_searches_or_spirals():
    (x0, x1, *_), rng = batches("woa")[1], twin_after_start()
    (r1, r2, p, u), others, best = rng.random((4, N)), rng.integers(N, size=N), best_of(x0)[0]

    def moved(i, d):
        a, turn = 4 * r1[i] - 2, 2 * u[i] - 1
        if p[i] >= 0.5:
            return abs(best[d] - x0[i, d]) * math.exp(turn) * math.cos(2 * math.pi * turn) + best[d]
        prey = best[d] if abs(a) < 1 else x0[others[i], d]
        return prey - a * abs(2 * r2[i] * prey - x0[i, d])

    assert x1 == pytest.approx(table(moved).clip(-5, 10))


def test_soa_migrates_and_attacks():
    (x0, x1, *_), (r, u) = batches("soa")[1], twin_after_start().random((2, N, 1))
    best, turn = best_of(x0)[0], 2 * u - 1
    expected = best + abs(2 * x0 + 8 * r * (best - x0)) * np.exp(turn) * np.cos(2 * np.pi * turn)
    assert x1 == pytest.approx(expected.clip(-5, 10))


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("population", [1, 2, 3, 7, 40])
def test_counts_are_exact_and_positions_stay_in_bounds(name, population):
    for budget in ({"iterations": 30}, {"evaluations": 1}, {"evaluations": 333}):
        search, seen = batches(name, population=population, **budget)
        positions, bests = np.concatenate(seen), [step.best for step in search.history]
        assert len(positions) == search.evaluations == budget.get("evaluations", len(positions))
        assert ((positions >= -5) & (positions <= 10)).all()
        assert bests == sorted(bests, reverse=True) and bests[-1] == sphere(positions).min()


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_flat_objective_on_wide_bounds_gives_no_nan(name):
    search = qc.Search(lambda x: np.ones(len(x)), [-1e6] * D, [1e6] * D, seed=1, population=5, iterations=50)
    assert np.isfinite(search.run(ALGORITHMS[name]).best_position).all()


@pytest.mark.parametrize(
    ("options", "evaluations"),
    [
        ({}, 20 + T * 13),
        ({"opposition": False}, 10 + T * 13),
        ({"mutation": "coordinate"}, 20 + T * (12 + D)),
        ({"mutation": "off", "cat": False}, 20 + T * 12),
    ],
)
def test_dmssas_parts_cost_what_they_should(options, evaluations):
    assert search_on().run(lambda search: sparrow.dmssa(search, **options)).evaluations == evaluations


@pytest.mark.parametrize(
    ("name", "on_sphere", "on_rosenbrock"),
    [("gwo", 1e-20, 30), ("woa", 1e-20, 30), ("pso", 1e-1, 300), ("ssa", 1e-20, 30)],
)
def test_baselines_reach_their_published_level(name, on_sphere, on_rosenbrock):
    # Published means: GWO 6.6e-28 and 26.8, WOA 1.4e-30 and 27.9, PSO 1.4e-4 and 96.7. Reruns vary widely.
    for function, reach, most in ((sphere, 100, on_sphere), (rosenbrock, 30, on_rosenbrock)):
        search = partial(qc.Search, function, [-reach] * 30, [reach] * 30, population=30, iterations=500)
        assert np.median([search(seed=seed).run(ALGORITHMS[name]).best_value for seed in range(5)]) < most


@pytest.mark.parametrize(
    ("name", "options", "seed", "kwh"),
    [
        ("dmssa", {"mutation": "coordinate"}, 366803094, 437.866024),
        ("ssa", {}, 670983877, 438.631351),
        ("mssa", {}, 863275661, 438.827353),
        ("pso", {}, 385911951, 437.953048),
        ("woa", {}, 825882552, 438.807952),
        ("gwo", {}, 367706913, 438.400024),
        ("soa", {}, 932476418, 439.647088),
        ("random", {"evaluations": 44_200}, 597937312, 439.214833),
    ],
)
def test_released_runs_come_out_the_same(name, options, seed, kwh):
    result = qc.solve(generated(100, 3, 6, "calibrated"), name, seed=seed, **options)
    assert result.energy_kwh == pytest.approx(kwh, abs=1e-6)


def test_a_seed_fixes_the_run(example):
    first, again, other = (qc.solve(example, "dmssa", seed=seed, population=3, iterations=1) for seed in (1, 1, 2))
    assert first == again and first.history != other.history


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        ("dmsa", {}, "did you mean 'dmssa'"),
        ("dmssa", {"cats": False}, "unknown option of dmssa 'cats'"),
        ("dmssa", {"cat": "no"}, "cat must be True or False"),
        ("dmssa", {"mutation": "vektor"}, "did you mean 'vector'"),
        ("pso", {"inertia": 0.8}, "unknown option of pso .* first_inertia, last_inertia"),
        (lambda search: None, {}, "evaluated no position"),
        (lambda search: search.evaluate(search.uniform() * np.nan), {}, "NaN"),
    ],
)
def test_misuse_gets_a_message(example, algorithm, options, message):
    with pytest.raises(qc.InputError, match=message):
        qc.solve(example, algorithm, **options)
