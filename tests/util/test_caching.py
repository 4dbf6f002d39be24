from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from hlvm._util import cached_property


def test_instances_compute_their_properties_at_once_and_each_only_once():
    both, calls = Barrier(2), []

    class Lazy:
        @cached_property
        def value(self):
            calls.append(self)
            return both.wait(timeout=30)

    instances = [Lazy(), Lazy()]
    with ThreadPoolExecutor(2) as pool:
        values = list(pool.map(lambda each: each.value, instances))
    assert sorted(values) == [0, 1]
    assert [each.value for each in instances] == values
    assert len(calls) == 2
