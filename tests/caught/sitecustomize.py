"""Has the tests, and each process that they start, write down the bugs that a reader catches."""

import logging
import os
from logging.handlers import WatchedFileHandler

logger = logging.getLogger("cvxcontact.caught")
logger.setLevel(logging.DEBUG)
logger.addHandler(WatchedFileHandler(os.environ["CAUGHT_BUGS"], encoding="utf-8", delay=True))
