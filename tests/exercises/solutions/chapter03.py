import math
import statistics

import numpy as np
from scipy import special, stats

from . import right, wrong
from .chapter02 import mean_and_stderr


def t_values(draw, m, mu0, n, rng, ddof=1):
    x = draw((n, m), rng)
    return (x.mean(axis=1) - mu0) / (x.std(axis=1, ddof=ddof) / np.sqrt(m))


def cutoff(tail, df):
    return special.stdtrit(df, 1 - tail)


def share(hit):
    p = np.mean(hit)
    return p, np.sqrt(p * (1 - p) / len(hit))


@right("t-test-power")
def critical_value(draw, m, mu0, alpha, n, rng):
    return share(abs(t_values(draw, m, mu0, n, rng)) > cutoff(alpha / 2, m - 1))


@right("t-test-power")
def scipys_p_values(draw, m, mu0, alpha, n, rng):
    x = draw(m * n, rng).reshape(m, n)
    return mean_and_stderr(stats.ttest_1samp(x, mu0).pvalue <= alpha)


@right("t-test-power")
def loop_over_intervals(draw, m, mu0, alpha, n, rng):
    t, misses = cutoff(alpha / 2, m - 1), 0
    for _ in range(n):
        x = draw(m, rng).tolist()
        mean = sum(x) / m
        reach = t * math.sqrt(sum((v - mean) ** 2 for v in x) / (m - 1) / m)
        misses += not mean - reach <= mu0 <= mean + reach
    return [misses / n, math.sqrt(misses * (n - misses) / n**3)]


@wrong("t-test-power", says="the divisor in s", earns="slip")
def divisor_m(draw, m, mu0, alpha, n, rng):
    return share(abs(t_values(draw, m, mu0, n, rng, 0)) > cutoff(alpha / 2, m - 1))


@wrong("t-test-power", says="not the normal", earns="slip")
def normal_cutoff(draw, m, mu0, alpha, n, rng):
    return share(abs(t_values(draw, m, mu0, n, rng)) > special.ndtri(1 - alpha / 2))


@wrong("t-test-power", says="degrees of freedom", earns="slip")
def m_degrees_of_freedom(draw, m, mu0, alpha, n, rng):
    return share(abs(t_values(draw, m, mu0, n, rng)) > cutoff(alpha / 2, m))


@wrong("t-test-power", says="must share it", earns="slip")
def alpha_in_each_tail(draw, m, mu0, alpha, n, rng):
    return critical_value(draw, m, mu0, 2 * alpha, n, rng)


@wrong("t-test-power", says="in both tails", earns="slip")
def no_absolute_value(draw, m, mu0, alpha, n, rng):
    return share(t_values(draw, m, mu0, n, rng) > cutoff(alpha / 2, m - 1))


@wrong("t-test-power", says="both sides of mu0", earns="slip")
def one_sided(draw, m, mu0, alpha, n, rng):
    return share(t_values(draw, m, mu0, n, rng) > cutoff(alpha, m - 1))


@wrong("t-test-power", says="in both tails", earns="slip")
def lower_tail_only(draw, m, mu0, alpha, n, rng):
    return share(t_values(draw, m, mu0, n, rng) < -cutoff(alpha / 2, m - 1))


@wrong("t-test-power", says="always rejects", earns="slip")
def negative_cutoff(draw, m, mu0, alpha, n, rng):
    return share(abs(t_values(draw, m, mu0, n, rng)) > -cutoff(alpha / 2, m - 1))


@wrong("t-test-power", says="its own s", earns="part")
def one_s_for_all_data_sets(draw, m, mu0, alpha, n, rng):
    x = draw((n, m), rng)
    t = (x.mean(axis=1) - mu0) / (x.std() / np.sqrt(m))
    return share(abs(t) > cutoff(alpha / 2, m - 1))


@wrong("t-test-power", says="seed of its own", earns="slip")
def seeds_itself(draw, m, mu0, alpha, n, rng):
    return critical_value(draw, m, mu0, alpha, n, np.random.default_rng(42))


@wrong("t-test-power", says="does not reject", earns="slip")
def share_accepted(draw, m, mu0, alpha, n, rng):
    p, stderr = critical_value(draw, m, mu0, alpha, n, rng)
    return 1 - p, stderr


@wrong("t-test-power", says="depends on alpha", earns="slip")
def always_at_five_percent(draw, m, mu0, alpha, n, rng):
    return critical_value(draw, m, mu0, 0.05, n, rng)


@wrong("t-test-power", says="come from draw", earns="nothing")
def data_of_its_own(draw, m, mu0, alpha, n, rng):
    return critical_value(lambda size, rng: rng.normal(size=size), m, 0, alpha, n, rng)


@wrong("t-test-power", says="one trial", earns="slip")
def error_of_the_level(draw, m, mu0, alpha, n, rng):
    p, _ = critical_value(draw, m, mu0, alpha, n, rng)
    return p, math.sqrt(alpha * (1 - alpha) / n)


@wrong("t-test-power", says="one trial", earns="slip")
def observations_as_trials(draw, m, mu0, alpha, n, rng):
    p, stderr = critical_value(draw, m, mu0, alpha, n, rng)
    return p, stderr / math.sqrt(m)


@wrong("t-test-power", says="square root of m", earns="slip")
def no_square_root_of_m(draw, m, mu0, alpha, n, rng):
    t = t_values(draw, m, mu0, n, rng) / np.sqrt(m)
    return share(abs(t) > cutoff(alpha / 2, m - 1))


@wrong("t-test-power", says="come from draw", earns="nothing")
def coin_flips_with_a_likely_power(draw, m, mu0, alpha, n, rng):
    return share(rng.random(n) < 0.7 + alpha / 2)


@wrong("t-test-power", says="its own s", earns="nothing")
def observations_above_mu0(draw, m, mu0, alpha, n, rng):
    return share(draw(n, rng) > mu0)


def ranked(draw, clicks, n, rng):
    """Return the bid that is in line for each slot, and the bid below it."""
    bids = np.column_stack([-np.sort(-draw(n, rng), axis=1), np.zeros(n)])
    return bids[:, : len(clicks)], bids[:, 1 : len(clicks) + 1]


def payments(draw, clicks, reserve, n, rng):
    own, below = ranked(draw, clicks, n, rng)
    return clicks * (own >= reserve) * np.maximum(below, reserve)


@right("ad-slots")
def padded_with_zeros(draw, clicks, reserve, n, rng):
    return mean_and_stderr(payments(draw, clicks, reserve, n, rng).sum(axis=1))


@right("ad-slots")
def one_auction_at_a_time(draw, clicks, reserve, n, rng):
    totals = []
    for _ in range(n):
        bids = sorted((b for b in draw(1, rng)[0] if b >= reserve), reverse=True)
        prices = [*bids[1:], reserve] if bids else []
        totals.append(sum(c * p for c, p in zip(clicks, prices, strict=False)))
    return statistics.fmean(totals), np.std(totals) / math.sqrt(n)


@right("ad-slots")
def reserve_as_a_bidder(draw, clicks, reserve, n, rng):
    bids = np.sort(np.column_stack([draw(n, rng), np.full(n, reserve)]), axis=1)
    prices = [bids[:, -2 - j] for j in range(len(clicks))]
    return mean_and_stderr(clicks @ np.where(np.less(prices, reserve), 0, prices))


@wrong("ad-slots", says="their own bids", earns="slip")
def first_price(draw, clicks, reserve, n, rng):
    own, _ = ranked(draw, clicks, n, rng)
    return mean_and_stderr((own * (own >= reserve)) @ clicks)


@wrong("ad-slots", says="stays empty", earns="slip")
def always_sold(draw, clicks, reserve, n, rng):
    _, below = ranked(draw, clicks, n, rng)
    return mean_and_stderr(np.maximum(below, reserve) @ clicks)


@wrong("ad-slots", says="pay nothing", earns="slip")
def low_bids_zeroed(draw, clicks, reserve, n, rng):
    _, below = ranked(draw, clicks, n, rng)
    return mean_and_stderr((below * (below >= reserve)) @ clicks)


@wrong("ad-slots", says="reserve", earns="slip")
def reserve_ignored(draw, clicks, reserve, n, rng):
    return padded_with_zeros(draw, clicks, 0, n, rng)


@wrong("ad-slots", says="under the reserve", earns="slip")
def price_below_the_reserve(draw, clicks, reserve, n, rng):
    own, below = ranked(draw, clicks, n, rng)
    return mean_and_stderr((below * (own >= reserve)) @ clicks)


@wrong("ad-slots", says="no sale", earns="slip")
def sales_only(draw, clicks, reserve, n, rng):
    totals = payments(draw, clicks, reserve, n, rng).sum(axis=1)
    return mean_and_stderr(totals[totals > 0])


@wrong("ad-slots", says="the last slot", earns="slip")
def last_slot_dropped(draw, clicks, reserve, n, rng):
    bidders = draw(1, rng).shape[1]
    return padded_with_zeros(draw, clicks[: bidders - 1], reserve, n, rng)


@wrong("ad-slots", says="best bid that wins nothing", earns="slip")
def losing_bids_dropped(draw, clicks, reserve, n, rng):
    def winners(n, rng):
        return np.sort(draw(n, rng), axis=1)[:, -len(clicks) :]

    return padded_with_zeros(winners, clicks, reserve, n, rng)


@wrong("ad-slots", says="equals the reserve is not below it", earns="slip")
def bid_at_the_reserve_dropped(draw, clicks, reserve, n, rng):
    own, below = ranked(draw, clicks, n, rng)
    return mean_and_stderr(((own > reserve) * np.maximum(below, reserve)) @ clicks)


@wrong("ad-slots", says="Leave clicks in its order", earns="slip")
def clicks_sorted(draw, clicks, reserve, n, rng):
    return padded_with_zeros(draw, np.sort(clicks)[::-1], reserve, n, rng)


@wrong("ad-slots", says="not independent", earns="slip")
def variances_added(draw, clicks, reserve, n, rng):
    paid = payments(draw, clicks, reserve, n, rng)
    return paid.mean(axis=0).sum(), np.sqrt(paid.var(axis=0).sum() / n)


@wrong("ad-slots", says="every click", earns="slip")
def clicks_ignored(draw, clicks, reserve, n, rng):
    return padded_with_zeros(draw, np.ones(len(clicks)), reserve, n, rng)


@wrong("ad-slots", says="Work one auction", earns="nothing")
def mean_bid(draw, clicks, reserve, n, rng):
    return mean_and_stderr(draw(n, rng).mean(axis=1))


@wrong("ad-slots", says="Work one auction", earns="nothing")
def noise_around_the_reserve(draw, clicks, reserve, n, rng):
    return mean_and_stderr(clicks.sum() * rng.exponential(reserve, n))


def generations(m, n, rng, force, chance=lambda x: -np.expm1(-x), rounds=math.inf):
    """Run outbreaks in which ``force(cases)`` is a generation's infectiousness."""
    left, cases = np.full(n, m - 1), np.ones(n, dtype=int)
    while cases.any() and rounds:
        cases = rng.binomial(left, chance(force(cases) / m))
        left, rounds = left - cases, rounds - 1
    return m - left


@right("superspreaders")
def sums_of_gammas(m, r0, shape, n, rng, **changes):
    return generations(m, n, rng, lambda c: rng.gamma(c * shape, r0 / shape), **changes)


@right("superspreaders")
def person_by_person(m, r0, shape, n, rng):
    sizes = []
    for _ in range(n):
        waiting, healthy = [0], set(range(1, m))
        while waiting:
            waiting.pop()
            chance = 1 - math.exp(-rng.gamma(shape, r0 / shape) / m)
            infected = [person for person in healthy if rng.random() < chance]
            waiting += infected
            healthy -= set(infected)
        sizes.append(m - len(healthy))
    return sizes


@right("superspreaders")
def thresholds_of_resistance(m, r0, shape, n, rng):
    pressure = np.cumsum(rng.gamma(shape, r0 / shape, (n, m - 1)), axis=1) / m
    resistance = np.sort(rng.exponential(size=(n, m - 1)), axis=1)
    return 1.0 + np.cumprod(resistance < pressure, axis=1).sum(axis=1)


@wrong("superspreaders", says="all alike", earns="half")
def no_superspreaders(m, r0, shape, n, rng):
    return generations(m, n, rng, lambda cases: r0 * cases)


@wrong("superspreaders", says="their product", earns="slip")
def r0_as_the_scale(m, r0, shape, n, rng):
    return sums_of_gammas(m, r0 * shape, shape, n, rng)


@wrong("superspreaders", says="their product", earns="slip")
def rate_as_the_scale(m, r0, shape, n, rng):
    return generations(m, n, rng, lambda cases: rng.gamma(cases * shape, shape / r0))


@wrong("superspreaders", says="of its own", earns="slip")
def one_draw_for_a_generation(m, r0, shape, n, rng):
    return generations(m, n, rng, lambda c: c * rng.gamma(shape, r0 / shape, n))


@wrong("superspreaders", says="of its own", earns="part")
def one_draw_for_an_outbreak(m, r0, shape, n, rng):
    infectiousness = rng.gamma(shape, r0 / shape, n)
    return generations(m, n, rng, lambda cases: cases * infectiousness)


@wrong("superspreaders", says="until no new case", earns="part")
def two_generations(m, r0, shape, n, rng):
    return sums_of_gammas(m, r0, shape, n, rng, rounds=2)


@wrong("superspreaders", says="the chance of infection", earns="slip")
def linear_chance(m, r0, shape, n, rng):
    return sums_of_gammas(m, r0, shape, n, rng, chance=lambda x: np.minimum(x, 1))


@wrong("superspreaders", says="counts in the size", earns="slip")
def first_case_left_out(m, r0, shape, n, rng):
    return sums_of_gammas(m, r0, shape, n, rng) - 1


@wrong("superspreaders", says="one of the m people", earns="slip")
def first_case_from_outside(m, r0, shape, n, rng):
    return sums_of_gammas(m + 1, r0, shape, n, rng)


@wrong("superspreaders", says="keep their order", earns="slip")
def sorted_sizes(m, r0, shape, n, rng):
    return np.sort(sums_of_gammas(m, r0, shape, n, rng))


@wrong("superspreaders", says="first case", earns="nothing")
def uniform_sizes(m, r0, shape, n, rng):
    return rng.integers(1, m + 1, n)


@wrong("superspreaders", says="first case", earns="nothing")
def poisson_sizes(m, r0, shape, n, rng):
    return np.clip(rng.poisson(r0, n), 1, m)


def worst(losses, level):
    """Return the sorted tail of each row."""
    return np.sort(losses)[..., round(level * losses.shape[-1]) :]


@right("expected-shortfall")
def mean_excess(draw, level, n, rng):
    losses = draw(n, rng)
    q = np.quantile(losses, level)
    return mean_and_stderr(q + np.maximum(losses - q, 0) / (1 - level))


@right("expected-shortfall")
def variance_formula_on_a_list(draw, level, n, rng):
    tail = sorted(draw(n, rng).tolist())[int(level * n) - 1 :]
    mean = statistics.fmean(tail)
    variance = np.var(tail) + level * (mean - tail[0]) ** 2
    return [mean, math.sqrt(variance / len(tail))]


@right("expected-shortfall")
def bootstrap(draw, level, n, rng):
    losses = draw(n, rng)
    again = worst(rng.choice(losses, (20, n)), level).mean(axis=1)
    return worst(losses, level).mean(), again.std(ddof=1)


@right("expected-shortfall")
def error_from_five_batches(draw, level, n, rng):
    losses = draw(n, rng)
    batches = worst(losses[: n - n % 5].reshape(5, -1), level).mean(axis=1)
    return worst(losses, level).mean(), mean_and_stderr(batches)[1]


@wrong("expected-shortfall", says="estimated too", earns="slip")
def threshold_taken_as_known(draw, level, n, rng):
    return mean_and_stderr(worst(draw(n, rng), level))


@wrong("expected-shortfall", says="an average of n terms", earns="slip")
def tail_spread_over_all_draws(draw, level, n, rng):
    tail = worst(draw(n, rng), level)
    return tail.mean(), tail.std() / math.sqrt(n)


@wrong("expected-shortfall", says="an average of n terms", earns="slip")
def error_of_losses_and_not_excesses(draw, level, n, rng):
    losses = draw(n, rng)
    return mean_and_stderr(losses * (losses > np.quantile(losses, level)) / (1 - level))


@wrong("expected-shortfall", says="small batches are biased", earns="part")
def mean_of_small_batches(draw, level, n, rng):
    batches = draw(n - n % 25, rng).reshape(25, -1)
    return mean_and_stderr(worst(batches, level).mean(axis=1))


@wrong("expected-shortfall", says="where the tail begins", earns="part")
def value_at_risk(draw, level, n, rng):
    tail = worst(draw(n, rng), level)
    return tail[0], mean_and_stderr(tail)[1]


@wrong("expected-shortfall", says="not the mean loss", earns="slip")
def threshold_not_added_back(draw, level, n, rng):
    tail = worst(draw(n, rng), level)
    return mean_and_stderr(tail - tail[0])


@wrong("expected-shortfall", says="only those in the tail", earns="slip")
def divided_by_n(draw, level, n, rng):
    losses = draw(n, rng)
    return mean_and_stderr(losses * (losses > np.quantile(losses, level)))


@wrong("expected-shortfall", says="the other tail", earns="slip")
def losses_taken_for_returns(draw, level, n, rng):
    return mean_excess(lambda n, rng: -draw(n, rng), level, n, rng)


@wrong("expected-shortfall", says="the mean of the tail", earns="part")
def median_of_the_tail(draw, level, n, rng):
    tail = worst(draw(n, rng), level)
    return np.median(tail), mean_and_stderr(tail)[1]


@wrong("expected-shortfall", says="It belongs at level", earns="slip")
def quantile_at_one_minus_level(draw, level, n, rng):
    return mean_excess(draw, 1 - level, n, rng)


@wrong("expected-shortfall", says="Average the losses above", earns="nothing")
def mean_loss(draw, level, n, rng):
    return mean_and_stderr(draw(n, rng))
