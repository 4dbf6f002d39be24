"""Monte Carlo studies: any detectors, on the same windows of any scenario, over any sweep.

study = Study(hlvm.Scenario.paper(), {"mine": my_function}, sweep={"sinr_db": [10, 15]})
results = study.run()
"""

from hlvm.study._results import Results
from hlvm.study._scenes import load_scenario
from hlvm.study._study import Study

__all__ = ["Results", "Study", "load_scenario"]
