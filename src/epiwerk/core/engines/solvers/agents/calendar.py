"""The ends of stays in order of time: a calendar queue, with constant cost an entry and sequential access.

An entry is appended to the bucket of its time, a chain of chunks. When a bucket's time has come, it is sorted
into the `agenda`, which a mark for the next bucket ends. Entries that come too late for that wait in a binary
heap. `w.due` is the earliest time of all.
"""

import math

from epiwerk.core.engines.solvers.agents.parts import inlined, separate
from epiwerk.core.engines.solvers.agents.state import CHUNK, NO_ROOM, NOBODY, World
from epiwerk.core.engines.solvers.agents.structs import prefetch

_AHEAD = 16  # people are fetched so many at a time, so that the waits for their pages overlap
_MOST_SHIFTS = 32


@inlined
def clear(w: World) -> None:
    for bucket in range(w.days * w.buckets_a_day + 1):
        w.buckets[bucket].end = w.buckets[bucket].size = 0
    w.bucket, w.free_chunk = -1, NOBODY
    w.chunks_used = w.cursor = w.agenda_size = w.heap_size = 0
    w.due = 0.0 if w.buckets_a_day else math.inf
    w.agenda[0].time, w.agenda[0].person, w.heap[0].time = w.due, NOBODY, math.inf


@separate
def _push_heap(w: World, time: float, person: int) -> None:
    heap, at = w.heap, w.heap_size
    if at >= w.entry_room:
        w.full = NO_ROOM
        return
    w.heap_size = at + 1
    while at > 0 and heap[(at - 1) >> 1].time > time:
        parent = (at - 1) >> 1
        heap[at].time, heap[at].person = heap[parent].time, heap[parent].person
        at = parent
    heap[at].time, heap[at].person = time, person
    if time < w.due:
        w.due = time


@inlined
def push(w: World, time: float, person: int) -> None:
    if not time <= w.days:
        return
    number = int(time * w.buckets_a_day)
    if number <= w.bucket:
        _push_heap(w, time, person)
        return
    bucket = w.buckets[number]
    at = bucket.end
    if not at & (CHUNK - 1):
        chunk = w.free_chunk
        if chunk != NOBODY:
            w.free_chunk = w.earlier_chunks[chunk]
            prefetch(w.entries + w.free_chunk * CHUNK)
            prefetch(w.earlier_chunks + w.free_chunk)
        elif (w.chunks_used + 1) * CHUNK <= w.entry_room:
            chunk = w.chunks_used
            w.chunks_used += 1
        else:
            w.full = NO_ROOM
            return
        w.earlier_chunks[chunk], at = at, chunk * CHUNK
    w.entries[at].time, w.entries[at].person = time, person
    prefetch(w.entries + (at + 4))
    bucket.end = at + 1
    bucket.size += 1


@separate
def _open_next_bucket(w: World) -> None:
    """A counting sort into as many bins as entries, then an insertion sort. Clumps go to the heap."""
    w.bucket += 1
    bucket, bins, agenda = w.buckets[w.bucket], w.bins, w.agenda
    size = bucket.size
    for at in range(size + 1):
        bins[at] = 0
    for placing in range(2):
        end = bucket.end
        while end:
            chunk = (end - 1) // CHUNK
            earlier = w.earlier_chunks[chunk]
            for at in range(chunk * CHUNK, end):
                entry = w.entries[at]
                prefetch(w.entries + (earlier - end + at))
                own = int((entry.time * w.buckets_a_day - w.bucket) * size)
                if placing:
                    agenda[bins[own]].time, agenda[bins[own]].person = entry.time, entry.person
                bins[own + 1 - placing] += 1
            if placing:
                w.earlier_chunks[chunk], w.free_chunk = w.free_chunk, chunk
            end = earlier
        for at in range(0 if placing else size):
            bins[at + 1] += bins[at]
    kept = 0
    for unsorted in range(size):
        time, person, at = agenda[unsorted].time, agenda[unsorted].person, kept
        if kept >= _MOST_SHIFTS and agenda[kept - _MOST_SHIFTS].time > time:
            _push_heap(w, time, person)
            continue
        while at > 0 and agenda[at - 1].time > time:
            agenda[at].time, agenda[at].person = agenda[at - 1].time, agenda[at - 1].person
            at -= 1
        agenda[at].time, agenda[at].person = time, person
        kept += 1
    while (w.bucket + 1) & (w.buckets_a_day - 1) and w.bucket < w.days * w.buckets_a_day:
        if w.buckets[w.bucket + 1].size:
            break
        w.bucket += 1  # the day's next buckets are skipped while they are empty
    agenda[kept].time, agenda[kept].person = (w.bucket + 1) / w.buckets_a_day, NOBODY
    w.cursor, w.agenda_size = 0, kept


@inlined
def soon(w: World) -> int:
    """The person of an entry a little ahead, who has been fetched already, or NOBODY."""
    at = w.cursor + _AHEAD // 2
    return int(w.agenda[at].person) if at < w.agenda_size else NOBODY


@separate
def pop(w: World) -> int:
    """Take the entry that is due. Gives its person, or NOBODY for a mark or if they took another exit."""
    heap, due, entry = w.heap, w.due, w.agenda[w.cursor]
    person = entry.person
    if heap[0].time <= entry.time:
        person, at, last = heap[0].person, 0, w.heap_size - 1
        while 2 * at + 1 < last:
            child = 2 * at + 1
            child += heap[child + 1].time < heap[child].time
            if heap[child].time >= heap[last].time:
                break
            heap[at].time, heap[at].person = heap[child].time, heap[child].person
            at = child
        heap[at].time, heap[at].person = heap[last].time, heap[last].person
        w.heap_size, heap[last].time = last, math.inf
    elif person == NOBODY:
        _open_next_bucket(w)
    else:
        w.cursor += 1
        if not w.cursor % _AHEAD and w.cursor + 2 * _AHEAD <= w.agenda_size:
            for at in range(w.cursor + _AHEAD, w.cursor + 2 * _AHEAD):
                prefetch(w.people + w.agenda[at].person)
    w.due = w.agenda[w.cursor].time
    if heap[0].time < w.due:
        w.due = heap[0].time
    return int(person) if person != NOBODY and w.people[person].leaves == due else NOBODY
