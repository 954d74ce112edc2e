"""Lossy files of tiles, all at one multiplier."""

from functools import partial

from inpaintcodec.encoder.candidate import Candidate, Draft
from inpaintcodec.encoder.choose_target import TRUSTED_MOVE
from inpaintcodec.encoder.controller import Search, meet_target
from inpaintcodec.encoder.exact_file import LosslessRival
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft, PointFile
from inpaintcodec.encoder.reduction import ReducedJob
from inpaintcodec.encoder.routes import Route, edges, exchange, paper
from inpaintcodec.encoder.routes.exchange.search import ExchangeSearch
from inpaintcodec.encoder.targets import Density, FixedPrice, Target
from inpaintcodec.encoder.tiles.file import Previews, Tile, TiledFile, previews_of
from inpaintcodec.encoder.tiles.layout import is_drawn
from inpaintcodec.encoder.tiles.sample import Sample
from inpaintcodec.encoder.trial import promising_routes
from inpaintcodec.errors import TargetError
from inpaintcodec.format.grid import Box, Grid, shape_of
from inpaintcodec.format.steps import CODES_PER_OCTAVE, STEP_CODES
from inpaintcodec.runtime.parallel import in_order, thread_map

# The share of the progress that goes to the sample, if that is not the whole picture, and if it is.
_SAMPLE_SHARES = (0.06, 0.5)


def lossy_tiles(job: Job, grid: Grid, sample: Sample, target: Target) -> Candidate | None:
    """Return a file that meets ``target``, if one is found."""
    return meet_target(partial(_TiledSearch, job, grid, sample, target, previews_of(job)), target)


class _TiledSearch(Search):
    # Every draft is a whole encode, so the step goes further before there is another.
    rounds, reach = 6, 3 * CODES_PER_OCTAVE // 4

    def __init__(
        self, job: Job, grid: Grid, sample: Sample, target: Target, previews: Previews, first: float
    ) -> None:
        self._job, self._grid, self._sample, self._previews = job, grid, sample, previews
        self._target, self._first = target, first
        self._may_be_drawn = job.options.chooses_freely and is_drawn(job)
        self._searches: list[ExchangeSearch] = []
        self._shown = 0.0

    def rough(self) -> Candidate | None:
        job, sample = self._job, self._sample
        if not exchange.suits(job) or (self._may_be_drawn and is_drawn(job, surely=True)):
            return None
        self._shown = _SAMPLE_SHARES[sample.is_whole]
        begin, keep = partial(exchange.begin, multiplier=self._first), self._searches.insert
        in_order(begin, sample.jobs, keep, lambda done: job.progress("sample", self._shown * done))
        return sample.stand_in([search.rough() for search in self._searches])

    def reaches(self, multiplier: float) -> bool:
        if self._searches and self._sample.is_whole:
            return self._searches[0].reaches(multiplier)
        return not self._searches or 1 / TRUSTED_MOVE < multiplier / self._first < TRUSTED_MOVE

    def draft(self, multiplier: float) -> "_TiledDraft":
        job, boxes, tiles = self._job, self._grid.boxes, list[Tile]()
        if not self._sample.is_whole:
            self._searches.clear()

        def encode(index: int) -> Tile:
            search = self._searches[index] if self._searches else None
            return self._tile(boxes[index], search, multiplier)

        first, span = self._shown, 0.92 * (1 - self._shown)
        indices, keep = range(len(boxes)), tiles.insert
        in_order(encode, indices, keep, lambda done: job.progress("tiles", first + span * done))
        self._shown += span
        return _TiledDraft(job, self._grid, tiles, self._previews)

    def _tile(self, box: Box, search: ExchangeSearch | None, multiplier: float) -> Tile:
        """Make the best file of one tile. A ``search`` for points may be under way."""
        part, target = self._job.part(box), self._target_for(box, multiplier)
        routes: list[Route] = [route for route in (exchange, paper) if route.suits(part)]
        if (self._may_be_drawn or not routes) and edges.suits(part):
            routes = promising_routes(part, target, [*routes, edges])[0]
        files = [
            draft.natural
            if route is exchange and search and (draft := search.draft(multiplier))
            else route.encode(part, target)
            for route in routes
        ]
        best = target.best_of(*files)
        assert best
        if self._may_be_drawn and (lossless := LosslessRival(part).within(best.size)):
            return Tile.of(lossless)
        return _of_points(self._job, box, best) if isinstance(best, PointFile) else Tile.of(best)

    def _target_for(self, box: Box, multiplier: float) -> Target:
        if not self._target.points:
            return FixedPrice(multiplier=multiplier) if self._target.counts_bits else self._target
        height, width = map(min, shape_of(box), self._grid.steps)
        if points := self._target.points * height * width // self._job.area:
            return Density(points=points)
        raise TargetError("at this density a tile holds no point; ask for larger tiles")


def _of_points(job: Job, box: Box, file: PointFile) -> Tile:
    """Keep only the masks and values. All the tiles' planes and coders would fill the memory."""
    shape, header, is_untuned = file.job.shape, file.header, file.job.tuning is None
    planes = file.masks, file.ideal_values
    mse_gvo, needs_prior = file.mse_gvo, file.needs_prior

    def file_at(codes: int) -> PointFile:
        part = job.part(box).untuned() if is_untuned else job.part(box)
        part = part if shape == part.shape else ReducedJob.to(part, shape)
        code = min(max(header.step_code + codes, 0), STEP_CODES - 1)
        return PointDraft(part, header.model, planes, code, mse_gvo, needs_prior).natural

    def tile_of(made: PointFile) -> Tile:
        return Tile(made.contents, made.points, lambda: file_at(0).mses(), again)

    def again(codes: int) -> Tile:
        return tile_of(file_at(codes))

    return tile_of(file)


class _TiledDraft(Draft[TiledFile]):
    """Each tile has a step of its own, so this one's code only counts how far they all move."""

    step_code = STEP_CODES // 2

    def __init__(self, job: Job, grid: Grid, tiles: list[Tile], previews: Previews) -> None:
        self._job, self._grid, self._tiles, self._previews = job, grid, tiles, previews

    def quantise(self, step_code: int) -> TiledFile:
        tiles, codes = self._tiles, step_code - self.step_code
        if codes:
            tiles = thread_map(lambda tile: tile.again(codes) if tile.again else tile, tiles)
        return TiledFile(self._job, self._grid, tiles, self._previews, None)
