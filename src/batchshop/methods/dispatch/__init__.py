"""The bookkeeping beneath the dispatcher, whose rule is in `methods/batc.py`.

On the thesis's shop the rule needs these:

    state     the policy, and the records of a run
    survey    what is worked out once for a shop
    clock     when a stage next chooses, and for which machine
    blocks    the order in which stages are dispatched
    starting  the record that a batch has started
    ranking   short sorted lists, and a heap
    loading   what a machine can take now
    measures  the objective of a pass

Extended shops add `carrying` and `placing` (how waiting limits and buffers are kept), and `waits`
(what those limits are). `formula` calls a user's index. `pruning` only saves time, and changes no
schedule.
"""
