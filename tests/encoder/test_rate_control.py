import math
from types import SimpleNamespace

import numpy as np
import pytest
from inpaintcodec.encoder.rate_control import meet_target, search_codes

from inpaintcodec.encoder.candidate import Candidate, Draft
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import Search, exchange
from inpaintcodec.encoder.targets import target_of
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture


def codes_tried(slack_at, slope, reach):
    tried = []
    search_codes(lambda code: tried.append(code) or slack_at(code), 600, slope, reach, 0)
    return tried


@pytest.mark.parametrize("guess", [0.1, 1.0, 30.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_last_passing_code_is_found_from_a_poor_slope(sign, guess):
    assert codes_tried(lambda at: sign * (at - 611), sign * guess, 1024)[-1] == 611


def test_no_code_is_tried_beyond_the_reach():
    assert max(codes_tried(lambda at: at - 630, 1.0, 16)) == 616


def test_a_target_far_beyond_the_reach_is_given_up_at_once():
    assert codes_tried(lambda at: at - 700, 1.0, 16) == [600]


class PowerLawFile(Candidate):
    decoded = mses = None

    def __init__(self, job, size, psnr):
        self.job, self.size, self.psnr = job, size, psnr
        self.decoded = b"", job.pixels


class PowerLawSearch(Search, Draft):
    """A route that knows nothing of targets, and whose slopes are not the ones guessed."""

    multiplier, rounds, reach, step_code = 1.0, 10, 0, 500

    def __init__(self, job):
        self.job, self.target = job, target_of(job)

    def draft(self, multiplier):
        file = PowerLawFile(self.job, round(9000 * multiplier**-0.2), 50 - math.log2(multiplier))
        return SimpleNamespace(step_code=500, natural=file, quantise=lambda code: file)

    quantise = None


def met(**target):
    job = Job.of(Picture(np.zeros((4, 4), np.uint8)), EncodeOptions(tune="psnr", **target), None)
    return meet_target(PowerLawSearch(job))


@pytest.mark.parametrize("size", [700, 9000, 40000])
def test_a_new_route_is_brought_to_a_size(size):
    assert 0.99 * size <= met(size=size).size <= size


@pytest.mark.parametrize("psnr", [35, 58])
def test_a_new_route_is_brought_to_a_psnr(psnr):
    assert psnr <= met(psnr=psnr).psnr <= psnr + 0.1


def test_a_search_is_given_up_at_the_first_hopeless_draft():
    job = Job.of(Picture(np.zeros((4, 4), np.uint8)), EncodeOptions(psnr=58), None)
    sizes = []
    assert meet_target(PowerLawSearch(job), lambda file: sizes.append(file.size) or True) is None
    assert sizes == [9000]


def exchange_to(pixels, **options):
    job = Job.of(Picture(pixels), EncodeOptions(**options), None)
    return exchange.start(job, target_of(job))


@pytest.mark.parametrize("size", [1000, 2500])
def test_the_quickest_effort_meets_a_size_with_its_first_draft(cat, size):
    search = exchange_to(cat, size=size, effort=1)
    draft = search.draft(search.multiplier)
    assert draft.quantise(draft.step_code + search.reach).size <= size
    assert draft.quantise(draft.step_code - search.reach).size >= size


def test_corrections_settle_on_the_size(cat):
    search, other = (exchange_to(cat, size=size, effort=1) for size in (2000, 2300))
    search.draft(search.multiplier)
    search.target = other.target
    drafts = filter(None, [search.draft(search.multiplier) for _ in range(3)])
    sizes = [draft.natural.size for draft in drafts]
    assert sizes[-1] == pytest.approx(2300, rel=0.02)


def test_a_mask_that_grows_after_a_miss_does_not_follow_its_old_goal(photograph):
    search, higher = (exchange_to(photograph, ssimulacra2=score) for score in (30, 65))
    search.draft(search.multiplier)
    search.target = higher.target
    grown, begun = meet_target(search), meet_target(exchange_to(photograph, ssimulacra2=65))
    assert grown and grown.size < 1.5 * begun.size
