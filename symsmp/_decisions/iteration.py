"""Howard's policy iteration on numbers, for the long-run gain of any chain structure and for discounted reward."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from symsmp._graph.structure import closed_classes
from symsmp._numerics.dense import DenseElimination

# An action replaces the present one only if it is better by more than rounding could explain.
_MARGIN = 1e-11


class Choice(NamedTuple):
    """One action in one state. Discounted, `chances` are transforms, and `time` is what they lack to 1."""

    targets: np.ndarray
    chances: np.ndarray
    time: float
    reward: float


Options = Sequence[Sequence[Choice]]


class Round(NamedTuple):
    """A policy as the number of each state's action, and the gain or value that it gives from each state."""

    policy: tuple[int, ...]
    worth: np.ndarray


def _arrays(choices: Sequence[Choice]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    jumps = np.zeros((len(choices), len(choices)))
    for state, choice in enumerate(choices):
        jumps[state, choice.targets] = choice.chances
    return jumps, np.array([choice.time for choice in choices]), np.array([choice.reward for choice in choices])


def _gain_and_bias(choices: Sequence[Choice]) -> tuple[np.ndarray, np.ndarray]:
    jumps, times, rewards = _arrays(choices)
    gain, bias, passing = np.zeros(len(choices)), np.zeros(len(choices)), np.ones(len(choices), dtype=bool)
    for states in closed_classes(range(len(choices)), lambda state: choices[state].targets.tolist()):
        shares = DenseElimination(jumps[np.ix_(states, states)], np.zeros(len(states))).stationary()
        gain[states], passing[states] = shares @ rewards[states] / (shares @ times[states]), False
        # Measured from the commonest state, the bias is a short sum, and loses least to cancellation.
        order = np.array(states)[np.argsort(shares)]
        excess = rewards[order] - gain[order] * times[order]
        bias[order] = DenseElimination(jumps[np.ix_(order, order)], np.zeros(len(states))).expected(excess)
        # With its mean in time at 0, the bias of a class that stays as it is does not depend on that choice.
        bias[states] -= (shares * times[states]) @ bias[states] / (shares @ times[states])
    if passing.any():
        onward = jumps[np.ix_(passing, ~passing)]
        elimination = DenseElimination(jumps[np.ix_(passing, passing)], onward.sum(axis=1))
        gain[passing] = elimination.expected(onward @ gain[~passing])
        bias[passing] = elimination.expected(
            rewards[passing] - gain[passing] * times[passing] + onward @ bias[~passing]
        )
    return gain, bias


def _better(present: int, scores: Sequence[tuple[float, float]]) -> int:
    """`scores` holds each action's score, and the size of the terms that it was summed from."""
    best = max(range(len(scores)), key=lambda action: scores[action][0])
    return best if scores[best][0] - scores[present][0] > _MARGIN * (scores[best][1] + scores[present][1]) else present


def _score(state: int, choice: Choice, values: np.ndarray, charge: float) -> tuple[float, float]:
    away = choice.chances * (choice.targets != state)
    return (
        choice.reward - charge * choice.time + away @ (values[choice.targets] - values[state]),
        abs(choice.reward)
        + abs(charge) * choice.time
        + 1e-3 * away @ (np.abs(values[choice.targets]) + abs(values[state])),
    )


def _drift(state: int, choice: Choice, gain: np.ndarray) -> tuple[float, float]:
    steps = gain[choice.targets] - gain[state]
    steps[np.abs(steps) <= 1e-13 * np.abs(gain).max()] = 0
    return choice.chances @ steps, choice.chances @ np.abs(steps)


def _improved(options: Options, policy: tuple[int, ...], gain: np.ndarray, bias: np.ndarray) -> tuple[int, ...]:
    """First head for a better class; only if no state can, improve the bias among the actions that keep the gain."""
    drifts = [
        [(0.0, 0.0) if k == policy[i] else _drift(i, choice, gain) for k, choice in enumerate(own)]
        for i, own in enumerate(options)
    ]
    if (found := tuple(map(_better, policy, drifts))) != policy:
        return found
    return tuple(
        _better(
            policy[i],
            [
                _score(i, choice, bias, gain[i]) if drift >= -_MARGIN * size else (-np.inf, 0.0)
                for choice, (drift, size) in zip(own, drifts[i])
            ],
        )
        for i, own in enumerate(options)
    )


def iterate(options: Options, discounted: bool, first: tuple[int, ...] | None = None) -> Iterator[Round]:
    """Each policy in turn, ending with the best."""
    policy, seen = first or (0,) * len(options), set()
    while policy not in seen:
        seen.add(policy)
        choices = [own[action] for own, action in zip(options, policy)]
        if discounted:
            jumps, leaks, rewards = _arrays(choices)
            values = DenseElimination(jumps, leaks).expected(rewards)
            yield Round(policy, values)
            policy = tuple(
                _better(policy[i], [_score(i, choice, values, values[i]) for choice in own])
                for i, own in enumerate(options)
            )
        else:
            gain, bias = _gain_and_bias(choices)
            yield Round(policy, gain)
            policy = _improved(options, policy, gain, bias)
