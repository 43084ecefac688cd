"""On odd plants and sites with a known schedule."""

from collections import Counter

from hypothesis import assume, given, strategies as st

from cpsched import check, replan
from cpsched.problem.conversion import plant_of
from cpsched.testing import planted
from tests.advice.support import ONE, down, rows_of
from tests.properties.profile import cases


def test_replanning_leaves_the_past_untouched():
    seen = Counter()

    @cases(15, 300)
    @given(planted(), st.data())
    def holds(case, data):
        plant, old = plant_of(case.instance), rows_of(case.instance, case.schedule)
        assume(old.production or old.batches)
        lost = data.draw(st.sampled_from(old.production + old.batches))
        now = max(0, lost.start - data.draw(st.integers(0, 6)))
        broken = down(case.instance, lost.start, lost.start + 2, lost.unit)
        answer = replan(broken, case.schedule, now=now, notice_hours=3, time_limit=6, **ONE)
        found = [(x.instance, x.schedule) for x in answer.repairs]
        found += [(broken, answer.schedule)] if answer.schedule else []
        seen.update([answer.status, "cases", *["scheduled"] * bool(found)])
        booked = {lift.order: lift.start for lift in old.pickups}
        for instance, schedule in found:
            new = rows_of(broken, schedule)
            assert new.between(0, now) == old.between(0, now) and check(instance, schedule).valid
            assert all(t >= min(now + 3, booked.get(o, plant.steps)) for t, o, _ in new.pickups)

    holds()
    assert seen["unknown"] <= 0.15 * seen["cases"] and seen["scheduled"] >= 0.6 * seen["cases"]
