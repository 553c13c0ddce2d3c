import pickroute as pr


def by_aisle(warehouse: pr.Warehouse, picks: list[tuple[int, float]]) -> list[int]:
    """A policy returns the picks' indices in visiting order."""
    return sorted(range(len(picks)), key=lambda i: picks[i])


def one_each(instance: pr.Instance) -> list[list[int]]:
    """A method returns batches of order indices."""
    return [[order] for order in range(instance.orders)]
