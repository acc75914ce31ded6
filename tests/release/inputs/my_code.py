"""A user's model and optimizers. The released stores hold digests of this text, so never edit it."""

import numpy as np


def spares(r, n):
    return {"reliability": 1 - (1 - r) ** n, "cost": n / (1 - r)}


def fragile(task, rng):
    if rng.random() < 0.5:
        raise RuntimeError("an unlucky seed")
    task.evaluate(rng.uniform(task.low, task.high, (task.budget, task.dimensions)))


class Sampler:
    objectives = "any"

    def __init__(self, batch=10):
        self.batch = batch

    def search(self, task, rng):
        while task.remaining:
            shares = np.sqrt(rng.random((self.batch, task.dimensions)))
            task.evaluate(task.low + shares * (task.high - task.low))
