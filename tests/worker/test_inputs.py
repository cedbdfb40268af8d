import time
from concurrent.futures import ThreadPoolExecutor

from tailcast_worker.inputs import Cache


def test_the_cache_keeps_within_its_bound_and_each_owners_apart():
    cache, loads = Cache(100), []

    def get(owner, key, size):
        return cache.get(owner, key, lambda: (loads.append(key) or f"{owner} {key}", size))

    for key, size in (("a", 60), ("a", 60), ("vast", 101), ("vast", 101), ("a", 60), ("b", 60), ("a", 60)):
        assert get("alice", key, size) == f"alice {key}"
    assert loads == ["a", "vast", "vast", "b", "a"]
    assert get("bob", "a", 1) == "bob a"


def test_requests_that_come_together_load_once():
    cache, loads = Cache(100, one_load_at_a_time=True), []

    def load():
        loads.append(time.sleep(0.02))
        return "scenarios", 1

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: cache.get("alice", "run", load), range(4))) == {"scenarios"}
    assert len(loads) == 1
