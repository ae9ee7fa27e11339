from django.apps import AppConfig


class MappedConfig(AppConfig):
    name = "tests.apps.mapped"

    def ready(self):
        """Register with modeltranslation in three languages, and not in all of Django's hundred."""
        from modeltranslation.settings import AVAILABLE_LANGUAGES as languages
        from modeltranslation.translator import translator

        everything, languages[:] = languages[:], ["sv", "en", "fi"]
        translator.register(self.get_model("Poster"), fields=["title"])
        languages[:] = everything
