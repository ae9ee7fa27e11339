def edit(row, **fields):
    for name, value in fields.items():
        setattr(row, name, value)
    row.save()


def statuses(records):
    return sorted((record.identifier, record.deleted) for record in records)
