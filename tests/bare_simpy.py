"""The simulator's SimPy events with no work between them: the floor for the cost of a block."""

import simpy


def bare_loop(blocks):
    """Two processes that exchange pilots and a grant, and each time a harvest and a data phase."""
    env, signals = simpy.Environment(), {}

    def base_station():
        for _ in range(blocks):
            signals["pilots"] = simpy.Event(env)
            yield signals["pilots"]
            signals["grant"].succeed()
            yield simpy.Timeout(env, 0.25)
            yield simpy.Timeout(env, 0.75)

    def mobile_station():
        for _ in range(blocks):
            signals["pilots"].succeed()
            signals["grant"] = simpy.Event(env)
            yield signals["grant"]
            yield simpy.Timeout(env, 0.25)
            yield simpy.Timeout(env, 0.75)

    env.process(base_station())
    env.run(until=env.process(mobile_station()))
