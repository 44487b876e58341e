"""`qlcts simulate`."""

import time
from argparse import Namespace

from qlcts_ros.errors import LearningError
from qlcts_ros.logs.recorder import Recorder
from qlcts_ros.loop.simulation import Simulation
from qlcts_ros.process import StopRequest
from qlcts_ros.report.summary import progress
from qlcts_ros.runs import conclude, configure, open_folder


def execute(options: Namespace) -> None:
    """Run a scenario's loop in this process."""
    scenario = configure(options.scenario, options.duration, options.seed, options.policy)
    simulation = Simulation(scenario)
    assert scenario.plant is not None
    duration = scenario.plant.duration
    scenario, folder = open_folder(scenario, options.out)
    stop, learner, recorder = StopRequest(), simulation.learner, Recorder(folder, scenario.channels)
    saved, phase, tell_at, runaway = None, "", 0.0, None
    try:
        for rows in simulation.run(duration or 1e9):
            recorder.append(rows)
            if learner.policy is not saved:
                saved = learner.policy
                recorder.save(learner)
            if learner.phase != phase or time.monotonic() >= tell_at:
                phase, tell_at = learner.phase, time.monotonic() + 1
                print(progress(learner))
            if stop.made:
                break
    except LearningError as error:
        runaway = error
    recorder.save(learner)
    recorder.close()
    conclude(scenario, folder, runaway)
