"""The agent's I/O with Linux.

Managed packets take a detour through a veth pair of the agent's own. Other traffic never enters it, and the
interface keeps its queueing discipline, limits and offloads.

    routing ─► mark by flow ─► interface ─────────────────────────────► its own qdisc ─► wire
               (marker)         │ marked                             ▲
                                └─► veth: a queue a flow ─► veth: tag by path
                                    (pacer)                 (splitter)

Tagging comes last, on single packets that are sure to be sent, so neither drops nor segmentation offload
can skew the split. The kernel removes the nftables rules when the agent's process ends, however it ends.
"""
