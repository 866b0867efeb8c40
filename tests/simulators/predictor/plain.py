"""The adaptive forecasts on whole arrays in numpy, to check the compiled ones against."""

import numpy as np

from flexcell_sims.predictor import fitted, learned

SHIFTS_H = fitted.SHIFTS_H


def fitted_forecasts(profiles, measured, steps, step_h):
    """Each row of `profiles` is a member's, and each row of `measured` a step's."""
    length, day = profiles.shape[1], round(24 / step_h)

    def at(ticks):
        whole = np.floor(ticks).astype(int) + np.zeros((len(profiles), 1), int)
        before, after = (
            np.take_along_axis(profiles, (n + day * (n < 0) - day * (n >= length)) % length, 1)
            for n in (whole, whole + 1)
        )
        return before + (ticks - whole) * (after - before)

    kept, xx, xy, yy, count = np.exp(-step_h / fitted.MEMORY_H), 0, 0, 0, 0
    prior = SHIFTS_H**2 + 2 * np.log(np.exp(-(SHIFTS_H**2) / 2).sum())
    quietest = (0.003 * profiles.max(axis=1, keepdims=True)) ** 2 + 1e-12
    for tick, y in enumerate(measured[:, :, None]):
        x = at(tick - SHIFTS_H / step_h)
        xx, xy, yy = kept * xx + x * x, kept * xy + x * y, kept * yy + y * y
        count = kept * count + 1
        misfit = (yy - xy**2 / (xx + 1e-12)).min(axis=1, keepdims=True)
        noise = np.maximum(misfit / count, quietest)
        pull = noise / 0.15**2
        levels = (xy + pull) / (xx + pull)
        surprise = (yy + pull - levels * (xy + pull)) / noise + np.log1p(xx / pull) + prior
        as_given = (yy - 2 * xy + xx)[:, SHIFTS_H == 0] / noise
        least = np.minimum(surprise.min(axis=1, keepdims=True), as_given)
        weights = np.exp((least - surprise) / 2)
        total = weights.sum(axis=1, keepdims=True)
        doubt = total / (total + np.exp((least - as_given) / 2))
        weights = refined(weights / (total + 1e-300), surprise)
        shift_h = doubt * (weights * SHIFTS_H).sum(axis=1, keepdims=True)
        level = 1 + doubt * (weights * (levels - 1)).sum(axis=1, keepdims=True)
        yield level * at(tick + np.arange(steps) - shift_h / step_h)


def refined(weights, surprise):
    rows, best = np.arange(len(weights)), surprise.argmin(axis=1).clip(1, len(SHIFTS_H) - 2)
    left, middle, right = (surprise[rows, best + n] for n in (-1, 0, 1))
    vertex = ((left - right) / np.maximum(2 * (left - 2 * middle + right), 1e-12)).clip(-0.5, 0.5)
    certainty = weights[rows, best]
    weights = weights * (1 - certainty[:, None])
    weights[rows, best] += certainty * (1 - np.abs(vertex))
    weights[rows, best + np.where(vertex > 0, 1, -1)] += certainty * np.abs(vertex)
    return weights


def learned_forecasts(measured, steps, step_h, day_slots, weekends, is_pv):
    slow, fast = learned._PV if is_pv else learned._LOAD
    leads, size, days = np.arange(steps), measured.shape[1], np.zeros(day_slots.max() + 1)
    kept = np.exp([[-step_h / slow.memory_h], [-step_h / fast.memory_h]])
    fading = np.exp([-leads * step_h / slow.fading_h, -leads * step_h / fast.fading_h])
    usual_day, envelope = np.zeros((2, size, len(days)))
    by_kind, seen, expected = np.zeros((size, 2, len(days))), 0, 0
    for tick, now in enumerate(measured):
        slots = day_slots.take(tick + leads, mode="wrap")
        kinds = weekends.take(tick + leads, mode="wrap").astype(int)
        usual = usual_day[:, slots] + (0 if is_pv else by_kind[:, kinds, slots])
        usual[:, days[slots] == 0] = now[:, None]
        seen, expected = kept * seen + now, kept * expected + usual[:, 0]
        if is_pv:
            errors = (seen - expected) / (expected + 0.1 * usual_day.max(axis=1) / step_h + 1e-9)
            factor = 1 + (errors.T * [slow.share, fast.share]) @ fading
            yield np.minimum(usual * factor, np.maximum(envelope[:, slots], usual)).clip(0)
        else:
            lasting, recent = (seen - expected) * (1 - kept)
            departures = slow.share * lasting, fast.share * (recent - slow.share * lasting)
            yield (usual + np.transpose(departures) @ fading).clip(0)
        slot, kind, error = slots[0], kinds[0], now - usual_day[:, slots[0]]
        if days[slot]:
            by_kind[:, kind, slot] += 0.1 * (error - by_kind[:, kind, slot])
        days[slot] += 1
        usual_day[:, slot] += max(0.1, 1 / days[slot]) * error
        envelope[:, slot] = np.maximum(0.99 * envelope[:, slot], now)
