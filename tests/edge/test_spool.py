import pytest

from closed_forms import blow_record
from pilewatch import InputError
from pilewatch_edge.spool import Spool, Stage
from pilewatch_protocol.sealing import seal


def test_the_chain_goes_on_after_a_restart(tmp_path):
    spool = Spool(tmp_path, 1e9)
    spool.add(seal(blow_record()), None)
    first, identity = spool.next_at(Stage.ENTRY, 0), spool.id
    spool.close()
    spool = Spool(tmp_path, 1e9)
    assert spool.add(seal(blow_record(1)), None) == 2
    assert (spool.id, spool.next_at(Stage.ENTRY, 1).previous) == (identity, first.link)


def test_the_quota_takes_only_records_that_the_host_has(tmp_path):
    spool, sealed = Spool(tmp_path, 1), seal(blow_record())
    for _ in range(3):
        spool.add(sealed, None)
    spool.acknowledge([(Stage.ENTRY, 1), (Stage.ENTRY, 2), (Stage.WAVEFORM, 2)])
    spool.add(sealed, None)
    assert [spool.waveform(n) for n in (1, 3, 4)] == [sealed.waveform] * 3
    with pytest.raises(IndexError):
        spool.waveform(2)


def test_a_second_logger_cannot_share_the_spool(tmp_path):
    first = Spool(tmp_path, 1e9)
    with pytest.raises(InputError, match="in use"):
        Spool(tmp_path, 1e9)
    first.close()
