"""Analysis of dynamic and rapid load tests of piles. All numbers are in SI.

The names below are the library's public surface; docs/library.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pilewatch.analysis import analyze
from pilewatch.conditioning import Motion, NoSignalError, condition
from pilewatch.curves import compare_methods, curve
from pilewatch.design.characteristic import characteristic_resistance
from pilewatch.design.failure import failure_loads
from pilewatch.design.spt import spt_estimate
from pilewatch.errors import InputError, MissingInputError
from pilewatch.impact.closed_forms import closed_forms
from pilewatch.impact.formulas import driving_formulas
from pilewatch.impact.restrike import restrike
from pilewatch.io.diggs import read_logs
from pilewatch.io.pile_file import read_pile
from pilewatch.io.record_file import read_blows, read_record
from pilewatch.io.sheet_files import read_cpt, read_static_test
from pilewatch.pile import Setup
from pilewatch.rapid.planning import plan_rapid_test
from pilewatch.record import Record
from pilewatch.result import Result
from pilewatch.sheets import Cpt, DrivingLog, StaticTest
from pilewatch.standards.conformity import conformity
from pilewatch.study import Study
from pilewatch.version import __version__

if TYPE_CHECKING:
    from pilewatch.matching.match import match
    from pilewatch.wave.bearing import bearing_graph, match_log
    from pilewatch.wave.driveability import driveability

# These load the compiler, which a logger must not, so they are imported at their first use.
_COMPILED = {
    "bearing_graph": "wave.bearing",
    "driveability": "wave.driveability",
    "match": "matching.match",
    "match_log": "wave.bearing",
}

__all__ = [
    "Cpt",
    "DrivingLog",
    "InputError",
    "MissingInputError",
    "Motion",
    "NoSignalError",
    "Record",
    "Result",
    "Setup",
    "StaticTest",
    "Study",
    "__version__",
    "analyze",
    "bearing_graph",
    "characteristic_resistance",
    "closed_forms",
    "compare_methods",
    "condition",
    "conformity",
    "curve",
    "driveability",
    "driving_formulas",
    "failure_loads",
    "match",
    "match_log",
    "plan_rapid_test",
    "read_blows",
    "read_cpt",
    "read_logs",
    "read_pile",
    "read_record",
    "read_static_test",
    "restrike",
    "spt_estimate",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _COMPILED:
            raise AttributeError(f"module 'pilewatch' has no attribute '{name}'")
        return getattr(import_module(f"pilewatch.{_COMPILED[name]}"), name)
