"""Analysis of dynamic and rapid load tests of piles. All numbers are in SI.

The names below are the library's public surface; docs/library.md describes them.
"""

from pilewatch.analysis import analyze
from pilewatch.conditioning import Motion, NoSignalError, condition
from pilewatch.errors import InputError, MissingInputError
from pilewatch.io.pile_file import read_pile
from pilewatch.io.record_file import read_blows, read_record
from pilewatch.pile import Setup
from pilewatch.record import Record
from pilewatch.result import Result
from pilewatch.version import __version__

__all__ = [
    "InputError",
    "MissingInputError",
    "Motion",
    "NoSignalError",
    "Record",
    "Result",
    "Setup",
    "__version__",
    "analyze",
    "condition",
    "read_blows",
    "read_pile",
    "read_record",
]
