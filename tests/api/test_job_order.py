"""The graph of a run's jobs, walked with no solver."""

from collections import Counter, deque

from hypothesis import given
from hypothesis import strategies as st

from clearing import load_case
from clearing.case.updates import Update
from clearing.run.chain import Chain
from clearing.run.jobs import Job, first_job
from clearing.run.options import Options, Plan
from clearing.run.order import Order
from clearing.run.tracks import PERFECT
from tests.support.cases import two_units
from tests.support.chains import chained

windows = st.integers(1, 9)
studies = st.builds(
    Options,
    window=st.lists(windows, min_size=1, max_size=2),
    scenarios=st.integers(1, 2),
    yardstick=st.booleans(),
    forward_only=st.sampled_from([False, False, False, True]),
)
live_runs = st.builds(
    Options, live=st.just(True), window=st.tuples(windows).map(list), forward_lead=st.none() | st.integers(1, 12)
)


@given(st.integers(1, 30), st.integers(0, 6), studies | live_runs, st.integers(0, 3))
def test_each_job_waits_for_as_many_as_name_it_their_successor(intervals, day_length, options, added_days):
    document = two_units([50] * intervals)
    case = load_case(chained(document, day_length) if day_length else document)
    updates = [Update(add_days=added_days, window=1)] if options.live and case.is_chained else []
    plan = Plan(case, options)
    chain = Chain(case, plan, updates)
    order, tracks = Order(chain), [plan.track(number) for number in range(plan.tracks)]

    ready = deque([Job("forward"), *(first_job(track.method, number) for number, track in enumerate(tracks))])
    done, edges_in, needs = Counter(), Counter(), {}
    while ready:
        job = ready.popleft()
        done[job.kind] += 1
        for successor in order.successors(job):
            edges_in[successor.job] += 1
            needs[successor.job] = successor.needs
            if edges_in[successor.job] == successor.needs:
                ready.append(successor.job)

    # The forward job of a day that a live market has not been given still waits for its gate.
    unadded = {job for job in needs if job.interval > chain.end}
    assert all(options.live and job.kind == "forward" and edges_in[job] < needs[job] for job in unadded)
    assert {job: edges_in[job] for job in needs.keys() - unadded} == {job: needs[job] for job in needs.keys() - unadded}
    yardsticks = sum(track.method == PERFECT for track in tracks)
    others = len(tracks) - yardsticks
    assert done == Counter(
        forward=chain.count,
        perfect=yardsticks * chain.count,
        settle=others * chain.count,
        sp=others * chain.end,
        pp=others * chain.end,
    )
