import numpy as np

from flexcell_sims.timeseries import noise


def test_noise_that_is_drawn_ahead_is_the_same_in_any_order():
    streams, rng = noise.streams(3, map(str, range(100))), np.random.default_rng(0)
    ahead = noise.Noise("", 100, 1.0, 3, list(map(str, range(100))))
    jumps = rng.integers(0, 200, (200, 2)).tolist()
    for tick, steps in [*((tick, 1) for tick in range(100)), *jumps]:
        wanted = noise.normal(streams, np.arange(tick, tick + steps))
        assert np.array_equal(ahead.window(tick, steps), wanted)
