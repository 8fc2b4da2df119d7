"""Seeded random studies. Every living state can die, so that a lifetime ends."""

import random

PARAMETERS = {"a": 0.7, "b": 0.35}


def _amounts(rng, clocks):
    factors = ["1", "a", "(1 + b)", *clocks]
    return {name: f"{rng.uniform(-2, 9):.3f} * {rng.choice(factors)}" for name in "xy" if rng.random() < 0.7}


def _weight(rng, most, clocks):
    return f"{rng.uniform(0.2, 1) * most:.4f} * {rng.choice(['1', 'a', 'b', '0', *clocks])}"


def _branch(rng, names, clocks, events, depth):
    branch = {"toll": _amounts(rng, clocks)} if rng.random() < 0.4 else {}
    if depth and rng.random() < 0.3:
        return {**branch, "next": _chance(rng, names, clocks, events, depth - 1)}
    if events and rng.random() < 0.2:
        return {**branch, "to": "Event"}
    return {**branch, "to": rng.choice(names), **({"reset": True} if rng.random() < 0.2 else {})}


def _chance(rng, names, clocks, events, depth):
    count = rng.randint(1, 3)
    weights = [_weight(rng, 0.9 / count, clocks) for _ in range(count)] + ["rest"]
    rng.shuffle(weights)
    return {f"B{i}": {"p": p, **_branch(rng, names, clocks, events, depth)} for i, p in enumerate(weights)}


def _rates(rng, names, clocks):
    rates = {f"R{i}": {"rate": _weight(rng, 1.5, clocks), **_branch(rng, names, clocks, True, 1)} for i in range(3)}
    return {"Dead": round(rng.uniform(0.4, 0.9), 3), **rates}


def _study(rng, model, stepped):
    rate = {0: 0.05, 2: 0.01, 3.5: 0.08} if stepped and rng.random() < 0.5 else rng.choice([0, 0.035])
    return {
        "parameters": dict(PARAMETERS),
        "outcomes": {"x": {"discount": rate}, "y": {"discount": 0.015}},
        "strategies": {"S": {"to": "M", "delay": rng.choice([0, 0, 1.25])}},
        "models": {"M": model},
    }


def markov(seed, steady=False):
    rng = random.Random(seed)
    living = [f"S{i}" for i in range(rng.randint(1, 4))]
    names, model = [*living, "Dead"], {"type": "markov", "cycle": rng.choice([1, 0.5, 2]), "states": {}}
    for name in living:
        clocks = [] if steady else ["exp(-0.2 * time)", "(mid_time < 3)"]
        if not steady and rng.random() < 0.5:
            clocks += ["exp(-0.3 * state_time)", "(state_time < 2 * a)", "exp(-0.1 * b * (time - state_time))"]
        state = {key: _amounts(rng, clocks) for key in ("reward", "entry", "initial", "final") if rng.random() < 0.6}
        if rng.random() < 0.3:
            state["rates"] = _rates(rng, [*names, "stay"], clocks)
        else:
            onward = _chance(rng, [*names, "stay", "stay"], clocks, True, 1)
            state["next"] = {"Dead": round(rng.uniform(0.3, 0.5), 3), "Lives": {"p": "rest", "next": onward}}
        model["states"][name] = state
    model["states"]["Dead"] = {"entry": _amounts(rng, [])}
    model["events"] = {"Event": {"next": _chance(rng, [*names, "stay"], [], False, 0)}}
    model["start"] = _chance(rng, names, [], False, 1)
    model["counting"] = rng.choice(["half_cycle", "start", "end", "simpson"])
    if rng.random() < 0.3:
        model["tolls_at"] = rng.choice(["start", "middle", "end"])
    if rng.random() < 0.6:
        model["horizon"] = rng.choice([1, 5, 8, 37, "10 * a"])
        if rng.random() < 0.3:
            model |= {"size": 40, "inflow": {rng.choice(living): "3 * a" if steady else "3 + time"}}
    elif not steady and rng.random() < 0.5:
        model["stop_below"] = 0.01
    return _study(rng, model, not steady)


def stochastic_tree(seed, lifetime=False, returns=True):
    """Without `returns`, no one comes back to a state that they have left."""
    rng = random.Random(seed)
    living = [f"S{i}" for i in range(rng.randint(1, 4))]
    names = [*living, "Dead"]
    states = {
        name: {
            "reward": _amounts(rng, []),
            "entry": _amounts(rng, []),
            "rates": _rates(rng, names if returns else names[i:], []),
        }
        for i, name in enumerate(living)
    }
    model = {"type": "stochastic_tree", "states": {**states, "Dead": {"entry": _amounts(rng, [])}}}
    model["events"] = {"Event": {"next": _chance(rng, [*(names if returns else names[-2:]), "stay"], [], False, 0)}}
    model["start"] = _chance(rng, names, [], False, 1)
    if rng.random() < 0.5:
        model["mortality"] = {"stages": rng.randint(1, 3), "rate": 0.4, "to": "Dead"}
    if not lifetime and rng.random() < 0.6:
        model["horizon"] = rng.choice([0.5, 3, 12])
    return _study(rng, model, not lifetime)
