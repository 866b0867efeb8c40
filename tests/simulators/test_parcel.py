import sys
from concurrent.futures import ThreadPoolExecutor

import cloudpickle

from flexcell_sims.parcel import packed, unpacked


def test_threads_can_pack_at_once():
    """A study's lanes do."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            texts = list(pool.map(packed, range(24)))
    finally:
        sys.setswitchinterval(interval_s)
    assert list(map(unpacked, texts)) == list(range(24))
    assert not cloudpickle.list_registry_pickle_by_value()
