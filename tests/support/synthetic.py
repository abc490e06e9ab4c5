"""Synthetic demand with disorder, returns, revisions and repeats."""

import json
import random


def stream(seed, count, items):
    rng = random.Random(seed)
    events, lines = [], []
    for n in range(count):
        luck = rng.random()
        if lines and luck < 0.04:
            line = rng.choice(lines[-200:])
            line["revision"] = line.get("revision", 0) + 1
            line["quantity"] = rng.choice([0, rng.randint(1, 60)])
            events.append(dict(line))
        elif events and luck < 0.06:
            events.append(rng.choice(events[-200:]))
        else:
            period = 1 + n // (3 * items) + rng.choice([0] * 12 + [-3, -1, 1])
            quantity = rng.randint(1, 400) / 10 * (-1 if luck > 0.97 else 1)
            item = f"plant-{rng.randrange(2)}/part-{rng.randrange(items // 2)}"
            lines.append({"id": f"SO-{n}", "item": item, "period": period, "quantity": quantity})
            events.append(dict(lines[-1]))
    return [*events, {"type": "flush", "id": "end"}]


def write_recording(path, events):
    path.write_text("".join(f"{json.dumps(event)}\n" for event in events))
    return path
