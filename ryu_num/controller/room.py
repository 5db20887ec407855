"""How much of each channel the managed flows may share, from what its counters show beyond their traffic.

An estimate moves only when every recent sample disagrees with it, so that noise unsettles nobody. But the
counters of a full link hide how much more is wanted. There the estimate rises at once, and then in growing
steps for as long as the link stays full, up to `unmanaged_share`. Unmanaged TCP that presses beyond that
share is held to it by a meter.

The managed flows' own acknowledgements are unmanaged traffic too, and they move with every new plan. To
follow them would renegotiate for ever, so a channel that carries them gets one wider headroom, and keeps it.
Where they are widespread, all busy channels get it at once. Found one by one, each would move rungs anew.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from ryu_num.controller.arrivals import Arrivals
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.scenario import Settings

_MARGIN = 0.015  # of a channel: kept free beside unmanaged traffic, so that "full" means "wants more"
_RISE, _FALL = 0.01, 0.025  # of a channel: the smallest changes worth making
_ACKNOWLEDGEMENTS = 0.06  # of a channel: about the most that they take when the other direction is full
_ACKNOWLEDGED = 0.051  # of a channel: the headroom where they are seen
_SEEN, _UNSEEN = 0.015, 0.008  # of a channel
_WIDESPREAD = 0.1  # of the busy channels, and two at least
_OVERRUN = 0.05  # of a channel: more than the agents' measurements waver
_SHORT, _LONG = 4, 12  # polls
_NOISE_BPS = 60e3  # two full frames more or less in a short window


class Managed(NamedTuple):
    """The managed flows' rates on each channel."""

    paced_bps: Floats
    sent_bps: Floats


def _margin_bps(capacity_bps: Floats) -> Floats:
    return np.maximum(_MARGIN * capacity_bps, 1.5 * _NOISE_BPS)


class Room:
    def __init__(self, channels: int, old: Room | None = None) -> None:
        self.unmanaged_bps = np.zeros(channels)
        self.limit_bps = np.full(channels, np.inf)  # on unmanaged traffic
        self._step_bps = np.zeros(channels)
        self._polls_obeyed = np.zeros(channels)  # since the flows took up the latest rise
        self._polls_since_rise = np.full(channels, float(_LONG))
        self._draining_polls = np.zeros(channels)  # for how many more its queue may be the flows' own doing
        self._wide_polls = np.zeros(channels)  # for how many more it keeps the wider headroom
        self._sent: deque[Floats] = deque(maxlen=_SHORT - 1)
        self._beyond_grants: deque[Floats] = deque([np.zeros(channels)], maxlen=_LONG)
        self._sure: deque[Floats] = deque([np.zeros(channels)], maxlen=_SHORT - 1)
        self._samples: deque[Floats] = deque([np.zeros(channels)] * _LONG, maxlen=_LONG)
        if old:
            self.unmanaged_bps[: len(old.unmanaged_bps)] = old.unmanaged_bps
            self.limit_bps[: len(old.limit_bps)] = old.limit_bps
            self._wide_polls[: len(old._wide_polls)] = old._wide_polls
            self._polls_since_rise[:] = 0

    def available_bps(self, capacity_bps: Floats, settings: Settings) -> Floats:
        unmanaged_bps = np.minimum(
            self.unmanaged_bps + _margin_bps(capacity_bps), settings.unmanaged_share * capacity_bps
        )
        headroom = np.maximum(settings.headroom, _ACKNOWLEDGED * (self._wide_polls > 0))
        return capacity_bps - np.maximum(headroom * capacity_bps, unmanaged_bps * (self.unmanaged_bps > 0))

    def update(
        self, arrivals: Arrivals, capacity_bps: Floats, managed: Managed, lost_bps: Floats, settings: Settings
    ) -> None:
        """Once for each poll. `lost_bps` is what each channel's switch takes in and does not send on."""
        self._sent.append(managed.sent_bps)
        load_bps = arrivals.rates_bps(_SHORT - 1)
        draining = self._is_draining(capacity_bps, managed)
        most_bps = np.where(draining, self.unmanaged_bps, np.inf)
        self._samples.append(np.nan_to_num(load_bps - np.mean(self._sent, 0)).clip(max=most_bps))
        # Windows overlap, so one late report of a burst would otherwise show in all the latest samples.
        self._sure.append(np.nan_to_num(load_bps - np.max(self._sent, 0)))
        samples = np.array(self._samples)
        lowest, usual, highest = samples.min(0), samples.mean(0), samples.max(0)
        self._notice_acknowledgements(samples, capacity_bps, managed)

        full = arrivals.rates_bps(_SHORT) >= capacity_bps - _margin_bps(capacity_bps) / 2
        wanted_bps = np.min(self._sure, 0) + lost_bps * full
        pressed = full & (wanted_bps + managed.paced_bps > (1 + _RISE) * capacity_bps + _NOISE_BPS)
        brimming = full & ((self._step_bps > 0) | (arrivals.rates_bps(_LONG) >= 0.997 * capacity_bps))
        obeyed = managed.paced_bps <= self.available_bps(capacity_bps, settings) + _RISE * capacity_bps
        self._polls_obeyed = (self._polls_obeyed + 1) * obeyed
        self._polls_since_rise += 1
        waited = (self._polls_obeyed > _SHORT) & ~draining
        rises = (pressed | brimming) & waited & (capacity_bps > 0)
        self._hold_to_share(pressed & waited, capacity_bps, managed, highest, settings)

        old_bps = self.unmanaged_bps
        new_bps = np.where(lowest > old_bps + _RISE * capacity_bps + _NOISE_BPS, lowest, old_bps)
        gone = (usual < (settings.headroom - _MARGIN) * capacity_bps) & (samples[-_SHORT:].mean(0) < old_bps)
        falls = gone | ((usual < old_bps - _FALL * capacity_bps) & (highest < old_bps))
        falls &= ~full & np.isinf(self.limit_bps) & (self._polls_since_rise >= _LONG)
        level_bps = np.median(samples[_SHORT:], 0).clip(0)
        new_bps = np.where(falls & (highest < old_bps + _FALL * capacity_bps), level_bps * ~gone, new_bps)
        raised_bps = np.maximum(wanted_bps, old_bps + np.maximum(self._step_bps, _RISE * capacity_bps))
        self.unmanaged_bps = np.minimum(np.where(rises, raised_bps, new_bps), capacity_bps)

        self._step_bps[waited & ~full] = 0
        step_bps = np.clip(3 * self._step_bps, 3 * _RISE * capacity_bps, capacity_bps)
        # Acknowledgements can fill a link too, and it then stays full while its queue drains.
        gentle = self.unmanaged_bps < _ACKNOWLEDGEMENTS * capacity_bps
        self._step_bps[rises] = np.where(gentle, _RISE * capacity_bps, step_bps)[rises]
        self._polls_obeyed[rises] = self._polls_since_rise[rises] = 0

    def _is_draining(self, capacity_bps: Floats, managed: Managed) -> Bools:
        """Flows that start, or have lost a path, can fill a queue. Only the headroom empties it, slowly."""
        self._beyond_grants.append((managed.sent_bps - managed.paced_bps).clip(0))
        # What they send beyond their grants for good, as on trickles, must not hide other traffic for good.
        surge_bps = self._beyond_grants[-1] - np.mean(self._beyond_grants, 0)
        overrun = (managed.sent_bps > capacity_bps) & (surge_bps > _OVERRUN * capacity_bps + _NOISE_BPS)
        self._draining_polls = np.where(overrun, _LONG, self._draining_polls - 1)
        return self._draining_polls > 0

    def _notice_acknowledgements(self, samples: Floats, capacity_bps: Floats, managed: Managed) -> None:
        def show(share: float, polls: int) -> Bools:
            least_bps = np.maximum(share * capacity_bps, _NOISE_BPS)
            likely = (least_bps < samples) & (samples < _ACKNOWLEDGEMENTS * capacity_bps)
            return np.asarray(likely.sum(0) >= polls)

        seen, busy = show(_SEEN, _LONG - _SHORT), managed.paced_bps > capacity_bps / 2
        if (seen & busy).sum() >= max(2, _WIDESPREAD * busy.sum()):
            seen |= busy
        seen |= (self._wide_polls > 0) & show(_UNSEEN, _SHORT)
        self._wide_polls = np.where(seen, 3 * _LONG, self._wide_polls - 1)

    def _hold_to_share(
        self, pressed: Bools, capacity_bps: Floats, managed: Managed, highest_bps: Floats, settings: Settings
    ) -> None:
        share_bps = settings.unmanaged_share * capacity_bps
        left_bps = np.maximum((1 - settings.headroom) * capacity_bps - managed.paced_bps, share_bps)
        held = np.isfinite(self.limit_bps) & (highest_bps > share_bps / 2)
        held = (held | (pressed & (self.unmanaged_bps >= share_bps))) & (managed.paced_bps > 0)
        moved = np.abs(self.limit_bps - left_bps) > 0.05 * left_bps
        self.limit_bps = np.where(held, np.where(moved, left_bps, self.limit_bps), np.inf)
