"""Blocks of a field, and the jobs on them."""

from typing import NamedTuple

from xvario.data.blocks.pairing import Pairing
from xvario.engines.chunked.passes import Blocks, Job


class Cohort(NamedTuple):
    """Some groups, and all the jobs that touch them."""

    groups: list[int]
    jobs: list[Job]


class BlockPlan(NamedTuple):
    """In memory there is one block, and each cohort has one job, which cuts its groups out of it."""

    pairing: Pairing
    blocks: Blocks
    cohorts: list[Cohort]


def joined_cohorts(stacks: list[Cohort]) -> list[Cohort]:
    """Join the lists of jobs that share any group, so that each cohort can be computed alone."""
    joined: dict[int, tuple[set[int], list[Job]]] = {}
    owner: dict[int, int] = {}
    for number, (groups, jobs) in enumerate(stacks):
        first, *others = sorted({owner[group] for group in groups if group in owner}) or [number]
        members, work = joined.setdefault(first, (set(), []))
        for more_groups, more_jobs in [*map(joined.pop, others), (groups, jobs)]:
            members.update(more_groups)
            work.extend(more_jobs)
            owner.update(dict.fromkeys(more_groups, first))
    return [Cohort(sorted(groups), jobs) for groups, jobs in joined.values() if groups]
