"""The references of all channels, and the days that they rest on."""

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.inference.changes.days import YEAR, Days
from femvoi.inference.changes.glr import LONGEST, Scales
from femvoi.inference.changes.reference import Reference, Whitened, window_of

_RECENT, _OLDER = LONGEST + 6, 40  # earlier days in a window: the last, and a sample of others
_WAITING = 20  # days that are not learned yet, as they may hold the start of a slow change
_GUESS_WEIGHT = 6.0  # degrees of freedom that a guess of the scatter counts for at first
_MOST_OTHERS = 500  # days outside a window that count towards the scatter's degrees of freedom
_LATELY = 30  # days, whose scatter counts if it is larger than the usual one


class Monitor:
    """Predicts all channels in windows of bounded size, so that the cost is linear in time."""

    def __init__(self, days: Days, levels: Ints, guess: Floats, least: Floats) -> None:
        self.days, self.guess = days, np.where(guess > 0, guess, np.nan)
        self.levels = levels.copy()  # numbers the stretches between which the level starts anew
        self.usable = np.ones(len(days.times), bool)  # to predict from
        self.sound = self.usable.copy()  # to learn variances from
        self.references = [Reference(days, k, sd) for k, sd in enumerate(least)]
        self.learned = 0  # days

    def learn(self, day: int) -> None:
        """Updates the variances from the sound days before `day`; less often as these grow many."""
        sound = np.flatnonzero(self.sound[:day])
        ages = self.days.times[day] - self.days.times[sound]
        count = max(int(np.sum(ages > _WAITING)), len(sound) - len(sound) // 5)
        if count > self.learned + min(self.learned // 8, 200) or (
            count > self.learned and ages[self.learned] > 2 * YEAR
        ):
            chosen = self._earlier(self.sound[: sound[count - 1] + 1])
            window, long = window_of(self.days, chosen, self.levels), count > 2 * len(chosen)
            for reference in self.references:
                for _ in range(1 if long else 2):
                    reference.learn(window, remember=long)
            self.learned = count

    def whitened(self, first: int, stop: int) -> tuple[Ints, list[Whitened], Scales]:
        """A window's days, which end with those from `first` to before `stop`, and its errors."""
        chosen = np.append(self._earlier(self.usable[:first]), np.arange(first, stop))
        window = window_of(self.days, chosen, self.levels)
        channels = [reference.whitened(window) for reference in self.references]
        parts = np.array([[one.errors**2, one.freedom] for one in channels]) * self.sound[chosen]
        sums = (np.cumsum(parts, axis=2) - parts).transpose(1, 2, 0)  # of the days before each
        lately = sums - sums[:, np.maximum(np.arange(len(chosen)) - _LATELY, 0)]

        # Sound days outside the window have told of the variances, and so of an error's size.
        outside = self.sound[:first].copy()
        outside[chosen[chosen < first]] = False
        others = np.isfinite(self.days.values[:first][outside]).sum(axis=0).clip(0, _MOST_OTHERS)
        squares, freedom = sums + others
        scatter, least = np.transpose([(one.scatter, one.least) for one in self.references])
        guess = np.fmin(self.guess**2, self.days.within[first - 1])
        guessed = np.maximum(_GUESS_WEIGHT - freedom / 3, 0) * (guess > 0)
        squares, freedom = squares + guessed * np.nan_to_num(guess) / scatter, freedom + guessed
        usual = np.maximum(squares / np.maximum(freedom, 1e-9), least / scatter)
        variances = np.maximum(usual, (lately[0] + _LATELY * usual) / (lately[1] + _LATELY))
        return chosen, channels, Scales(np.sqrt(variances), freedom)

    def _earlier(self, allowed: Bools) -> Ints:
        """The last days, a sample of those of three years before, and the coldest of these."""
        days = np.flatnonzero(allowed)
        if len(days) <= _RECENT + _OLDER:
            return days
        older = days[-3 * 365 : -_RECENT]
        shares = np.linspace(0, 1, _OLDER)  # the later, the denser, as those tell of the level
        dense = min(3 * _OLDER, len(older) - 1)
        spread = older[::-1][(dense * shares + (len(older) - 1 - dense) * shares**4).astype(int)]
        coldest = older[np.argsort(self.days.frost[older], kind="stable")[-6:]]
        return np.unique(np.concatenate([spread, coldest, days[-_RECENT:]]))
