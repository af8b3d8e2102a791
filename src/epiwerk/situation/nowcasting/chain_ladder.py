"""The nowcast of one reporting triangle: a chain ladder with weekday effects.

The chain ladder estimates the share that is reported by each delay, as reverse-time hazards with
exponentially decaying weights and without pauses in reporting. Intervals are empirical: the same nowcast is
replayed on past days, and the draws are given the covariance of its errors.
docs/forecasting.md has the steps.
"""

from dataclasses import dataclass, replace

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.stats.windows import WEEK, trailing_sum
from epiwerk.situation.nowcasting.errors import T_DEGREES, USUAL_ERROR, Replays, error_draws, error_moments
from epiwerk.situation.nowcasting.pauses import Flags, irregular, pauses_of
from epiwerk.situation.nowcasting.triangle import Triangle

DRAWS = 2000
_HALF_LIFE = {True: 21.0, False: 6.0}  # of a report's weight in the delays: in days, and in weeks
_SHORT_MEMORY = 1 / 6  # of that, for delays that have changed
_LATELY = {True: 7, False: 3}  # replays that can show such a change
_DRIFT = 4.0  # times the former errors
_LEAST_DRIFT = 0.1  # of what was still to come
_WEEKS_OF_CHANGES = 26
_REPLAYS = {True: 90, False: 26}  # past nowcasts that the errors are taken from
_WEEKDAY_PRIOR = 3.0  # pseudo-counts that shrink a weekday's delays towards those of all days
_LEVEL_PRIOR = 3.0  # pseudo-counts that shrink a day's level towards that of its week
_ERROR_MEMORY = 2  # times the half-life of the delays


@dataclass(frozen=True)
class Nowcast:
    """`expected` has a value for each period; `draws` is draws x the last periods, which are still open."""

    expected: Floats
    draws: Floats
    completeness: Floats  # the share reported by each delay
    weekdays: bool  # whether weekday effects did better in the replays
    replays: int
    paused: Flags  # for each period, whether reporting paused
    changed: bool  # whether the delays were learnt with a short memory
    borrowed: Floats  # for each period, the share that is neither reported nor scaled up from its own reports


@dataclass(frozen=True)
class _Pending:
    """Expected counts still to come, as open periods x delays: the `net` reports, and those `withdrawn`."""

    net: Floats
    withdrawn: Floats
    completeness: Floats
    borrowed: Floats


@dataclass(frozen=True, eq=False)
class _Learning:
    """How the delays are learnt."""

    skipped: Flags  # for each period, whether its reports are left out
    half_life: float
    weekdays: bool = False


def nowcast_of(triangle: Triangle, rng: np.random.Generator) -> Nowcast:
    paused = pauses_of(triangle)
    if paused[-1]:
        return _during_pause(triangle, paused, rng)
    counts, longest = triangle.counts, triangle.counts.shape[1] - 1
    now = len(counts) - 1
    learnt = triangle.start + min(longest + 2, 3 * (now - triangle.start) // 4)  # every delay has been seen
    earliest = max(learnt, now - _REPLAYS[triangle.weekdays])
    skipped, half_life = irregular(paused, triangle.weekdays), _HALF_LIFE[triangle.weekdays]
    past = [then for then in range(earliest, now) if not skipped[then]]
    learning, (errors, sizes) = _best_learning(triangle, past, skipped)
    ages = now - np.array(past[len(past) - len(errors) :], dtype=float)
    replays = Replays(errors, sizes, 0.5 ** (ages / (_ERROR_MEMORY * half_life)))

    pending = _pending(triangle, now, learning)
    remaining, withdrawn = pending.net.sum(axis=1), pending.withdrawn.sum(axis=1)
    size = np.maximum(remaining + 2 * withdrawn, 0)  # all reports, whatever their sign
    variance, correlation = error_moments(replays, size)
    if paused.any():  # the delays may be others since, so the doubt fades as those from before are forgotten
        variance *= 1 + 0.5 ** ((now - 1 - np.flatnonzero(paused)[-1]) / half_life)
    # After a change the errors are so large that their skew would pull the median far below the estimate.
    changed, normal = learning.half_life < half_life, rng.standard_normal((DRAWS, longest))
    noise = error_draws(variance, correlation, size, withdrawn, normal, rng, around_median=changed)
    expected = counts.sum(axis=1)
    expected[-longest:] += remaining
    draws = np.maximum(expected[-longest:] + noise, 0)
    borrowed = np.pad(pending.borrowed, (len(counts) - longest, 0))
    return Nowcast(
        expected, draws, pending.completeness, learning.weekdays, len(past), paused, changed, borrowed
    )


def _best_learning(
    triangle: Triangle, past: list[int], skipped: Flags
) -> tuple[_Learning, tuple[Floats, Floats]]:
    """With weekday effects if they did better in the replays, and a short memory after a change."""
    plain = _Learning(skipped, _HALF_LIFE[triangle.weekdays])
    replays = {plain: _replay(triangle, past, plain)}
    if len(past) < (2 * WEEK if triangle.weekdays else 4):
        return plain, replays[plain]
    if triangle.weekdays:
        by_weekday = replace(plain, weekdays=True)
        replays[by_weekday] = _replay(triangle, past, by_weekday)
    usual = min(replays, key=lambda learning: np.abs(replays[learning][0]).sum())
    if not _has_drifted(*replays[usual], _LATELY[triangle.weekdays]):
        return usual, replays[usual]
    lately = past[-2 * _LATELY[triangle.weekdays] :]
    quick = replace(usual, half_life=usual.half_life * _SHORT_MEMORY)
    errors = _replay(triangle, lately, quick)  # those from before the change would be too small
    if np.abs(errors[0]).sum() < np.abs(replays[usual][0][-len(lately) :]).sum():
        return quick, errors
    return usual, replays[usual]


def _has_drifted(errors: Floats, sizes: Floats, lately: int) -> bool:
    """Whether the last replays all erred in one direction, and by far more than those before."""
    relative = errors.sum(axis=1) / (sizes.sum(axis=1) + 1)
    earlier, last = relative[:-lately], relative[-lately:]
    if len(earlier) < 2 * lately or abs(np.sign(last).sum()) < lately:
        return False
    return bool(np.median(np.abs(last)) > max(_DRIFT * np.median(np.abs(earlier)), _LEAST_DRIFT))


def _during_pause(triangle: Triangle, paused: Flags, rng: np.random.Generator) -> Nowcast:
    """The nowcast from before the pause. The periods since have no reports to scale up, so each is taken to
    be like its weekday before, give or take the changes that the series has shown over as many weeks."""
    known, week = int(np.flatnonzero(~paused)[-1]) + 1, WEEK if triangle.weekdays else 1
    counts = _known_at(triangle, known - 1, known)[0]
    before = nowcast_of(replace(triangle, counts=counts), rng)
    paths = np.hstack(
        [
            np.tile(before.expected[-week:], (DRAWS, 1))[:, : max(week - before.draws.shape[1], 0)],
            before.draws,
        ]
    )
    logs = np.log1p(before.expected[-_WEEKS_OF_CHANGES * week :].clip(0))
    expected, shock = before.expected, rng.standard_t(T_DEGREES, DRAWS)
    for since in range(len(paused) - known):
        lag = week * (since // week + 1)
        changes = logs[lag:] - logs[:-lag]
        spread = np.sqrt((changes @ changes + USUAL_ERROR**2) / (len(changes) + 1))
        paths = np.column_stack([paths, paths[:, -lag] * np.exp(spread * shock)])
        expected = np.append(expected, expected[-lag])
    seen, open_rows = triangle.counts.sum(axis=1), before.draws.shape[1] + len(paused) - known
    least = np.where(seen > np.pad(counts.sum(axis=1), (0, len(paused) - known)), seen, 0)
    expected[:-open_rows] = seen[:-open_rows]
    draws = np.maximum(paths[:, -open_rows:], least[-open_rows:])
    borrowed = np.pad(before.borrowed, (0, len(paused) - known))
    return replace(
        before, expected=np.maximum(expected, least), draws=draws, paused=paused, borrowed=borrowed
    )


def _known_at(triangle: Triangle, now: int, rows: int) -> tuple[Floats, Floats, Floats]:
    """The last `rows` as known on `now`, each rows x delays: counts, age (< 0: to come), and 1 if usable."""
    row = np.arange(now + 1 - rows, now + 1)
    age = (now - row)[:, None] - np.arange(triangle.counts.shape[1], dtype=float)
    counts = np.where((age >= 0) & (row >= 0)[:, None], triangle.counts[np.maximum(row, 0)], 0.0)
    return counts, age, (age >= 0) * (row >= triangle.start)[:, None].astype(float)


def _pending(triangle: Triangle, now: int, learning: _Learning) -> _Pending:
    longest, half_life = triangle.counts.shape[1] - 1, learning.half_life
    rows = WEEK * int((longest + 5 * _HALF_LIFE[triangle.weekdays]) // WEEK + 1)
    counts, age, used = _known_at(triangle, now, rows)
    weight = used * 0.5 ** (np.maximum(age, 0) / half_life)
    # Next to nothing rather than nothing, for delays that were only ever seen around a pause
    weight[learning.skipped[(now - age).astype(int).clip(0, now)]] *= 1e-6

    # The hazard is the share of all reports up to a delay that came at that delay.
    new, total = (
        (weight * a).reshape(-1, WEEK, longest + 1).sum(axis=0) for a in (counts, counts.cumsum(axis=1))
    )
    pooled = new.sum(axis=0) / np.maximum(total.sum(axis=0), 1e-9) * (total.sum(axis=0) > 0)
    hazard = np.tile(pooled, (WEEK, 1))
    if learning.weekdays:
        guess = hazard * _report_day_effects(new, total * pooled)
        prior = _WEEKDAY_PRIOR / np.maximum(np.abs(guess), 1e-3)
        hazard = (new + prior * guess) / (np.maximum(total, 0) + prior)
    by_row = np.tile(_completeness(hazard), (rows // WEEK, 1))

    share = by_row[np.arange(rows), np.minimum(np.arange(rows)[::-1], longest)]
    seen = np.maximum(counts.sum(axis=1), 0)
    around = WEEK if triangle.weekdays else 2
    level = (trailing_sum(seen, around) + 0.5) / np.maximum(trailing_sum(share, around), 0.05)
    final = ((seen + _LEVEL_PRIOR) / (share + _LEVEL_PRIOR / level))[-longest:, None]
    open_cells = age[-longest:] < 0
    falls = (weight * np.maximum(-counts, 0)).sum(axis=0) / np.maximum(total.sum(axis=0), 1)
    net = final * np.diff(by_row[-longest:], axis=1, prepend=0) * open_cells
    borrowed = (1 - share).clip(0) * _LEVEL_PRIOR / (share * level + _LEVEL_PRIOR)
    return _Pending(net, final * falls * open_cells, _completeness(pooled), borrowed[-longest:])


def _report_day_effects(new: Floats, expected: Floats) -> Floats:
    """For each weekday and delay, how much busier than usual the weekday of its report is."""
    day = (np.arange(WEEK)[:, None] + np.arange(new.shape[1])) % WEEK
    seen, usual = (np.bincount(day[:, 1:].ravel(), np.abs(a[:, 1:]).ravel(), WEEK) for a in (new, expected))
    return np.asarray(((seen + 1) / (usual + 1))[day])


def _completeness(hazard: Floats) -> Floats:
    earlier = np.clip(1 - hazard[..., :0:-1], 0, 2)
    return np.concatenate([np.cumprod(earlier, axis=-1)[..., ::-1], np.ones_like(hazard[..., :1])], axis=-1)


def _replay(triangle: Triangle, past: list[int], learning: _Learning) -> tuple[Floats, Floats]:
    """Errors and expected sizes (nowcasts x open periods) of past nowcasts, over the cells known by now."""
    longest, now = triangle.counts.shape[1] - 1, len(triangle.counts) - 1
    errors, sizes = np.zeros((2, len(past), longest))
    for index, then in enumerate(past):
        pending = _pending(triangle, then, learning)
        counts, age, used = (a[:longest] for a in _known_at(triangle, now, now - then + longest))
        arrived = used * (age < now - then)
        errors[index] = ((counts - pending.net) * arrived).sum(axis=1)
        sizes[index] = np.maximum(((pending.net + 2 * pending.withdrawn) * arrived).sum(axis=1), 0)
    return errors, sizes
