"""A job's result depends on the stored values alone, to the last bit: a rounding error can decide a tie."""

import json

import pytest
from hypothesis import given

from clearing import load_case
from clearing.codec import decode, encode
from clearing.lp.span import Span
from clearing.model.market import Market
from clearing.run.jobs import Job
from clearing.run.local import LocalRun
from clearing.run.options import Options
from clearing.run.request import RunRequest
from clearing.run.work import JobWork
from tests.support.cases import random_case, seeds
from tests.support.chains import committed_chains, rough_chains
from tests.support.examples import fewer


def as_bytes(change):
    return {key: encode(value) for key, value in (change.writes | {"result": change.result}).items()}


class Encoded:
    """Values as another worker finds them."""

    def __init__(self):
        self.raw = {}

    def has(self, track, key):
        return (track, key) in self.raw

    def read(self, track, keys):
        return [decode(self.raw[track, key]) for key in keys]

    def updates(self):
        return []


def test_a_forward_job_that_is_tried_again_stores_the_same():
    day = json.loads(load_case("duck-day-commit").to_json())
    work = LocalRun(RunRequest(load_case(day | {"forward_hours": 12}), Options(forward_only=True))).work
    first = as_bytes(work.perform(Job("forward")))
    assert as_bytes(work.perform(Job("forward"))) == first


@pytest.mark.slow
@fewer
@given(rough_chains | committed_chains)
def test_a_new_process_does_each_job_as_the_one_that_did_all_before_it(document):
    request, stored = RunRequest(load_case(document), Options()), Encoded()
    for job, change, _ in LocalRun(request).jobs_from(Job("forward"), admits=True):
        afresh = JobWork(request.cleared_case, request.options, stored).perform(job)
        assert as_bytes(afresh) == as_bytes(change), job
        stored.raw |= {(job.track, key): encode(value) for key, value in change.writes.items()}


@given(seeds)
def test_using_a_shared_matrix_does_not_change_it(seed):
    market = Market(load_case(random_case(seed, rough=True)))
    stage, span = market.stage, Span.over(market, market.forecast, market.stage.states.initial)
    for matrix in (stage.injection, stage.fixed_injection.matrix, stage.fixed_cost.matrix, span.matrix):
        before = encode(matrix)
        abs(matrix)
        assert encode(matrix) == before
