"""A librarian's decisions, made without the admin's pages."""

from django_oaipmh.models import Rule, Set
from django_oaipmh.publishing import editing
from django_oaipmh.publishing.setup import Setup


class Librarian:
    def __init__(self, repository):
        self.repository = repository

    def save(self, spec, *rules, model="library.book", **fields):
        """Make or change a set. A rule is a path, an operator and maybe a value."""
        names = ("path", "operator", "value")
        if rules:
            fields["rules"] = [
                Rule(label=model, **dict(zip(names, r, strict=False))) for r in rules
            ]
        return editing.save_set(Setup.open(self.repository), spec, **fields)

    def pick(self, spec, *objects, change=editing.pick):
        setup = Setup.open(self.repository)
        [binding] = (each for each in setup.all_bindings if each.model is type(objects[0]))
        return change(self.save(spec), binding.state, map(binding.key.of, objects))

    def unpick(self, spec, *objects):
        return self.pick(spec, *objects, change=editing.unpick)

    def delete(self, spec):
        setup = Setup.open(self.repository)
        with editing.curating(setup):
            Set.objects.get(repository_id=setup.id, spec=spec).delete()
