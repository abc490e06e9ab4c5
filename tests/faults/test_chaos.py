"""Seeded faults while events flow. CHAOS=long is the full run, and CHAOS_SEED picks another."""

import asyncio
import os
import random
from collections import Counter

import pytest

from tests.support import synthetic
from tests.support.brokers import Wire
from tests.support.daemon import TERMS
from tests.support.producer import produce
from tests.support.tools import replayed

pytestmark = pytest.mark.slow

EVENTS, KILLS, OTHERS = (100_000, 100, 15) if os.environ.get("CHAOS") == "long" else (6000, 8, 2)
SEED = int(os.environ.get("CHAOS_SEED", 1))


async def test_faults_change_no_order(lab, store, mosquitto, tmp_path):
    rng = random.Random(SEED)
    events = synthetic.stream(SEED, EVENTS, 200)
    expected, summary = replayed(synthetic.write_recording(tmp_path / "all.jsonl", events), **TERMS)
    faults = ["kill"] * KILLS + ["restart the broker", "cut", "swallow, then cut"] * OTHERS
    rng.shuffle(faults)
    consumer = await lab.client(mosquitto, filters=["lotstream/orders/#", "lotstream/summary/#"])

    async with Wire(mosquitto) as wire:
        daemon = await lab.daemon(wire, cached_items=50).start()
        for index, fault in enumerate(faults):
            first, last = (len(events) * i // len(faults) for i in (index, index + 1))
            producing = asyncio.create_task(produce(mosquitto, events[first:last]))
            await asyncio.sleep(rng.uniform(0, 0.3))
            connections = len(daemon.entries("connected"))
            if fault == "kill":
                assert daemon.process.poll() is None, daemon.log
                daemon.kill()
                daemon.launch()
                connections = 0
            elif fault == "restart the broker":
                mosquitto.stop()
                mosquitto.start()
            else:
                wire.holding = fault != "cut"
                await asyncio.sleep(rng.uniform(0, 0.05))
                wire.cut()
            await daemon.logged("connected", connections + 1)
            await producing
        await consumer.got("summary", seconds=120, **summary)
        assert await consumer.orders(len(expected), seconds=120) == expected
        await daemon.stop()
    daemon.verify()
    repeats = len(consumer.lines("orders")) - len(expected)
    print(f"\n{len(events):,} events, {dict(Counter(faults))}: {len(expected):,} order messages")
    print(f"equal replay byte for byte, after {repeats:,} repeats were dropped")
