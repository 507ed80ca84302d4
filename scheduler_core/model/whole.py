"""Whether an instance's costs are whole numbers, for which every claim must be exact."""

import numpy as np

from scheduler_core.model.instance import Instance


def has_whole_costs(instance: Instance) -> bool:
    """Whether every table entry, `mismatch_cost`, `short_seat_cost`, `drop_cost` and weight is whole."""
    single_costs = [
        instance.mismatch_cost,
        instance.short_seat_cost,
        *(lecture.drop_cost for lecture in instance.lectures if lecture.drop_cost),
        *(rule.weight for rule in instance.rules if rule.weight),
    ]
    return all(cost % 1 == 0 for cost in single_costs) and all(
        np.array_equal(table.values, np.rint(table.values)) for table in instance.costs.values()
    )
