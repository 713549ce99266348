"""The stages of a placement, each of which is stored and can be shared out.

The score proposes layouts, and quick lives choose among them: first how many sensors of each kind,
and then where. The best of many noisy values is biased upwards, so fresh lives, full and quick,
value that short list anew. Last, one more sensor is valued beside the winner's.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femvoi.arrays import Floats
from femvoi.estimation.sampled import Sampled
from femvoi.runs.engines.engine import Bars, Engine
from femvoi.runs.gather import gather
from femvoi.runs.result import Result
from femvoi.runs.size import Task, task_of
from femvoi.runs.store.folder import open_run
from femvoi.runs.valuation import value
from femvoi.study.build import model_of
from femvoi.study.schema import Study
from femvoi.workflows.placement import search
from femvoi.workflows.placement.folder import CONFIRMING_SHARE, Folder, fresh_seed, run_folder
from femvoi.workflows.placement.halving import best_of, entrants, halve, schedule
from femvoi.workflows.placement.mixes import cheapest, is_pure, is_usable, mixes_for
from femvoi.workflows.placement.ranking import Addition, Placement, rank_correlation, ranking_of
from femvoi.workflows.placement.rounds import Rounds, lives_for
from femvoi.workflows.placement.score import linearise
from femvoi.workflows.placement.search import Scorer
from femvoi.workflows.placement.site import Named, Nodes, Site

UNIFORM, INDEPENDENCE = "uniform", "effective independence"
SHORTLIST = "short list"  # its key in the folder
_CLOSE_MIXES = 3  # whose layouts are compared
_STRETCHES = 6  # of the deck, over all kinds, in each of which one more sensor is valued
_ADDITION_SHARE = 1 / 4  # of the study's quick lives


def no_bars(_: str) -> AbstractContextManager[None]:
    return nullcontext()


@dataclass(frozen=True, eq=False)
class Stages:
    """The search on a `site`, whose study has one repair cost, among these `counts` of sensors."""

    site: Site
    counts: Sequence[int]
    folder: Folder
    engine: Engine
    bars: Bars = no_bars

    @cached_property
    def score(self) -> Scorer:
        return search.remembering(linearise(self.site), {})

    def placement(self) -> Placement | None:
        """None while lives wait for other shards."""
        named = self.shortlist()
        if not (result := self._confirm(self.fresh(named))):
            return None
        ranking, (verdict,) = ranking_of(result, self.site, self.score, named), result.verdicts
        additions, rises = self._one_more(named[ranking[0].layout], ranking[0].policy)
        return Placement(
            result.name,
            result.histories,
            result.prior,
            ranking,
            rank_correlation(ranking),
            result,
            result.quick_histories,
            verdict.without.inspections,
            additions,
            rises,
            verdict.pays,
            self.site,
        )

    def shortlist(self) -> Named:
        stored = self.folder.kept(
            SHORTLIST, lambda: self.folder.earlier_shortlist() or self._search()
        )
        return {name: tuple(layout) for name, layout in stored.items()}

    def fresh(self, named: Named) -> Study:
        """The study that confirms a short list."""
        study = self.site.study
        return self.site.study_of(
            named, fresh_seed(study), CONFIRMING_SHARE * study.quick_histories
        )

    def rounds(self, step: int, title: str, layouts: Sequence[Nodes]) -> Rounds:
        seed = self.site.study.seed
        return Rounds(self.site, self.folder, self.engine, self.bars, step, title, seed, layouts)

    def tasks(self) -> list[Task]:
        """Runs of the sizes that the stages take, if the middle one of the counts wins."""
        site, study, stored = self.site, self.site.study, self.folder.path is not None
        kept, middle = study.placement.shortlist, len(self.counts) // 2
        layout = search.uniform(site, site.mix_of(cheapest(site, self.counts[middle])))

        def task(layouts: int, share: float, histories: int = 0) -> Task:
            named = dict.fromkeys(map(str, range(layouts)), layout)
            sized = site.study_of(named, study.seed, lives_for(study, share))
            sized = sized.model_copy(update={"histories": histories})
            return Task(sized, histories, stored, model_loss=False)

        rounds = [*schedule(len(self.counts), _CLOSE_MIXES), *schedule(entrants(study), kept)]
        return [
            *(task(layouts, share) for layouts, share, _ in rounds),
            task(kept + 2 + middle, CONFIRMING_SHARE, study.histories),
            task(1 + _STRETCHES, _ADDITION_SHARE),
        ]

    def _search(self) -> Named:
        """The rounds' best, the usual layouts, and the best of other counts and kinds."""
        site, study, score = self.site, self.site.study, self.score
        mixes, kept, typical = mixes_for(score, site, self.counts), study.placement.shortlist, []
        if len(mixes) > 1:
            typical = [search.representative(score, site, mix) for mix in mixes]
            typical = halve(site, typical, _CLOSE_MIXES, self.rounds(1, "counts", typical))
            mixes = [site.mix_of(layout) for layout in typical[:_CLOSE_MIXES]]
        each = max(entrants(study) // len(mixes), 1)
        layouts = [one for mix in mixes for one in search.proposals(score, site, mix, each)]
        best = halve(site, layouts, kept, self.rounds(2, "layouts", layouts))[:kept]

        usual = {UNIFORM: search.uniform(site, site.mix_of(best[0]))}
        if site.mix_of(best[0])[0] > len(site.installed):
            intact = model_of(study).recorder.tables[0].at(np.zeros(len(study.damage)))
            shapes = intact.shapes[: study.monitoring.modes]
            usual[INDEPENDENCE] = search.effective_independence(shapes, site, best[0])
        new = (layout for layout in best if layout not in usual.values())
        named = {f"search {k}": layout for k, layout in enumerate(new, 1)} | usual
        for count in self.counts[: self.counts.index(len(best[0])) + 2]:
            if count not in map(len, best) and (own := [k for k in typical if len(k) == count]):
                named[f"best {count}"] = own[0]
        for layout in (one for one in typical if len(site.offered) > 1 and is_pure(site, one)):
            kind = site.kinds[max({*layout} - {*site.installed})]
            if not any(is_pure(site, k) and site.kinds[max(k)] == kind for k in named.values()):
                named[f"{site.names[kind]} only"] = layout
        return named

    def _confirm(self, study: Study) -> Result | None:
        run, engine = self.folder.path and run_folder(self.folder.path, study), self.engine
        # The shard that brings the last full life finishes the run, as no other may be left to.
        finishes = not (engine.shard and task_of(study, run).histories == 0)
        with self.bars("full lives") as progress:
            lives = gather(study, run, engine, progress, model_loss=False)
        if len(lives) < study.histories:
            return None
        source = replace(open_run(run), study=study) if run else study
        with self.bars("quick lives") as progress:
            result = value(source, lives, engine, progress, model_loss=False, finishes=finishes)
        return result if result.complete else None

    def _one_more(self, winner: Nodes, policy: str) -> tuple[tuple[Addition, ...], Floats]:
        """Its worth at the score's best place of each stretch, and the score's rise everywhere."""
        site, score, layouts = self.site, self.score, dict[int, Nodes]()
        rises = np.full(len(site.positions), np.nan)
        for kind in site.offered:
            free = site.free(winner, kind)
            if len(free) and is_usable(site, (*winner, int(free[0]))):
                rises[free] = score(search.joined(winner, free)) - score(np.array([winner]))
                stretches = min(max(_STRETCHES // len(site.offered), 1), len(free))
                for stretch in np.array_split(free, stretches):
                    new = int(stretch[rises[stretch].argmax()])
                    layouts[new] = tuple(sorted((*winner, new)))
        if not layouts:
            return (), rises
        every = [winner, *layouts.values()]
        found = self.rounds(3, "one more sensor", every)(0, every, _ADDITION_SHARE, [policy])
        nets, additions = {layout: best_of(own) for layout, own in found.items()}, []
        best = max(map(nets.__getitem__, layouts.values()), key=lambda net: net.value)
        for new, layout in layouts.items():
            price, place = site.cost(layout) - site.cost(winner), site.gauge(new)
            before_price = nets[layout] - Sampled.exact(-price)
            worth, clear = before_price - nets[winner], before_price.beats(nets[winner])
            figures = worth.value, worth.se, price, not best.beats(nets[layout]), clear
            additions.append(Addition(place.position, *figures, place.kind, place.entry))
        return tuple(additions), rises
