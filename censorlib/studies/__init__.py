"""Monte Carlo studies of estimators and intervals.

``request`` checks the arguments of :func:`study`. ``running`` splits the replicates into blocks,
``scoring`` simulates one block and compares its estimates with the truth, ``pooling`` adds the
blocks up, and ``table`` makes the result.
"""

from censorlib.studies.request import study
from censorlib.studies.scoring import BAYESIAN, METHODS, Key, Replicates, Scores
