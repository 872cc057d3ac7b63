"""`pilewatch analyze`."""

import logging
from pathlib import Path

import pilewatch
from pilewatch_host.cli import options
from pilewatch_host.cli.batch import exit_unless, for_each_blow, title_of
from pilewatch_host.cli.output import print_json, print_result

log = logging.getLogger(__name__)


def analyze(
    files: options.Files,
    pile: options.PileFile,
    as_json: options.Json = False,
    plot: options.Plot = None,
    units: options.Units = options.UnitSystem.SI,
) -> None:
    """Case or Unloading Point results for each blow or load in the files."""
    analyzed = []

    def handle(path: Path, number: int | None, record: pilewatch.Record) -> None:
        result = pilewatch.analyze(record)
        if as_json:
            print_json({"file": str(path), "blow": number or 1, **result.as_dict()})
        else:
            print_result(title_of(path, number), result, units.system)
        if plot is not None:
            analyzed.append((title_of(Path(path.name), number), record, result))

    sound = for_each_blow(files, pile, handle)
    if plot is not None and analyzed:
        from pilewatch_host.plots.signals import MOST_RECORDS, plot_records
        from pilewatch_host.plots.style import save

        if len(analyzed) > MOST_RECORDS:
            log.warning("%s shows the last %d of %d records", plot, MOST_RECORDS, len(analyzed))
        save(plot_records(analyzed[-MOST_RECORDS:], units.system), plot)
    exit_unless(sound)
